package mirror

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"strings"
)

// algorithms lists the checksums that indexes use. A strong one names a file whichever mirror
// it comes from.
var algorithms = map[string]struct {
	new    func() hash.Hash
	digits int
	strong bool
}{
	"md5":    {md5.New, 32, false},
	"sha1":   {sha1.New, 40, false},
	"sha224": {sha256.New224, 56, true},
	"sha256": {sha256.New, 64, true},
	"sha384": {sha512.New384, 96, true},
	"sha512": {sha512.New, 128, true},
}

func checkDigest(digest string) error {
	name, sum, _ := strings.Cut(digest, ":")
	if a, ok := algorithms[name]; !ok || len(sum) != a.digits || strings.Trim(sum, "0123456789abcdef") != "" {
		return fmt.Errorf("%.150q is not a known kind of checksum", digest)
	}
	return nil
}

// scoped returns the name under which a package is kept. A weak digest, or none, gets "@" and
// a hash of the file's address appended, so that it can stand for no file from elsewhere, nor
// for one whose signature was not checked with the same keys.
func (o origin) scoped(digest, address string, size int64) string {
	if name, _, _ := strings.Cut(digest, ":"); algorithms[name].strong {
		return digest
	}
	scope := fmt.Appendf(nil, "%d %q", size, address)
	if o.signsPackages() {
		scope = append(scope, o.PubKey...)
	}
	return fmt.Sprintf("%s@%x", digest, sha256.Sum256(scope))
}

// expected is what an index says of a file. Size and digest are zero where it does not say.
type expected struct {
	address string
	size    int64
	digest  string
}

// checkedReader fails, in place of ending, unless it has read the expected file.
type checkedReader struct {
	io.ReadCloser
	want  expected
	limit int64
	hash  hash.Hash
	read  int64
}

func (r *checkedReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	if r.read += int64(n); r.read > r.limit {
		return 0, corrupt(r.want.address, fmt.Errorf("longer than %d bytes", r.limit))
	}
	if r.hash != nil {
		r.hash.Write(p[:n])
	}
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return n, unreachable(r.want.address, errors.New("the transfer was cut short"))
	case errors.Is(err, io.EOF):
		return n, r.atEnd()
	case err != nil:
		return n, unreachable(r.want.address, err)
	}
	return n, nil
}

func (r *checkedReader) atEnd() error {
	if r.read < r.want.size {
		return corrupt(r.want.address, fmt.Errorf("shorter than %d bytes", r.want.size))
	}
	if _, sum, _ := strings.Cut(r.want.digest, ":"); r.hash != nil && hex.EncodeToString(r.hash.Sum(nil)) != sum {
		return corrupt(r.want.address, fmt.Errorf("its checksum is not %s", r.want.digest))
	}
	return io.EOF
}
