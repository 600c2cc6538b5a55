package mirror

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp"
	"github.com/ProtonMail/go-crypto/openpgp/armor"
	"github.com/ProtonMail/go-crypto/openpgp/clearsign"
	"github.com/ProtonMail/go-crypto/openpgp/packet"
)

const (
	inRelease  = "dists/sid/InRelease"
	packagesGz = "dists/sid/main/binary-amd64/Packages.gz"
)

// archive is a mirror on loopback, with a key of its own.
type archive struct {
	*httptest.Server
	t   *testing.T
	key *openpgp.Entity
	// release is the text of the last InRelease.
	release []byte

	mu       sync.Mutex
	files    map[string][]byte
	handlers map[string]http.HandlerFunc
	asked    map[string]int
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newArchive(t *testing.T) *archive {
	a := &archive{t: t, files: map[string][]byte{}, handlers: map[string]http.HandlerFunc{}, asked: map[string]int{}}
	a.key = must(openpgp.NewEntity("Archive", "", "", &packet.Config{Algorithm: packet.PubKeyAlgoEdDSA}))
	a.Server = httptest.NewServer(a)
	t.Cleanup(a.Close)
	return a
}

func (a *archive) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name := r.URL.Path[1:]
	a.mu.Lock()
	a.asked[name]++
	handler, data := a.handlers[name], a.files[name]
	a.mu.Unlock()
	switch {
	case handler != nil:
		handler(w, r)
	case data == nil:
		http.NotFound(w, r)
	default:
		_, _ = w.Write(data)
	}
}

func (a *archive) intercept(name string, handler http.HandlerFunc) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.handlers[name] = handler
}

func (a *archive) edit(name string, data []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.files[name] = data
}

func (a *archive) file(name string) []byte {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.files[name]
}

func (a *archive) requests(name string) int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.asked[name]
}

func written(wrap func(io.Writer) (io.WriteCloser, error), data []byte) []byte {
	var out bytes.Buffer
	w := must(wrap(&out))
	must(w.Write(data))
	must(0, w.Close())
	return out.Bytes()
}

func gzipped(text string) []byte {
	return written(func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil }, []byte(text))
}

func (a *archive) clearsign(text []byte) []byte {
	return written(func(w io.Writer) (io.WriteCloser, error) { return clearsign.Encode(w, a.key.PrivateKey, nil) }, text)
}

func (a *archive) publicKey() string {
	var key bytes.Buffer
	must(0, a.key.Serialize(&key))
	return string(written(func(w io.Writer) (io.WriteCloser, error) { return armor.Encode(w, openpgp.PublicKeyType, nil) }, key.Bytes()))
}

// editSigned serves a file with its detached signature.
func (a *archive) editSigned(name, extension string, data []byte) {
	var signature bytes.Buffer
	must(0, openpgp.ArmoredDetachSign(&signature, a.key, bytes.NewReader(data), nil))
	a.edit(name, data)
	a.edit(name+extension, signature.Bytes())
}

func (a *archive) debian() origin {
	return origin{RepoType: "deb", URL: a.URL + "/sid/main", PubKey: a.publicKey()}
}

func content(name string) string { return "content of " + name }

func stanza(name string) string {
	return fmt.Sprintf("Package: %s\nVersion: 1\nArchitecture: amd64\nFilename: pool/%[1]s.deb\nSize: %d\nSHA256: %x\n\n",
		name, len(content(name)), sha256.Sum256([]byte(content(name))))
}

// publishDebian replaces all that the archive serves. fields are added to its InRelease.
func (a *archive) publishDebian(date time.Time, fields string, names ...string) {
	var index strings.Builder
	for _, name := range names {
		index.WriteString(stanza(name))
	}
	a.publishIndex(date, fields, index.String())
	for _, name := range names {
		a.edit("pool/"+name+".deb", []byte(content(name)))
	}
}

func (a *archive) publishIndex(date time.Time, fields, index string) {
	packages := gzipped(index)
	a.release = fmt.Appendf(nil, "Suite: sid\nCodename: sid\nDate: %s\n%sSHA256:\n %x %d main/binary-amd64/Packages.gz\n",
		date.UTC().Format(time.RFC1123), fields, sha256.Sum256(packages), len(packages))
	a.mu.Lock()
	defer a.mu.Unlock()
	clear(a.handlers)
	a.files = map[string][]byte{inRelease: a.clearsign(a.release), packagesGz: packages}
}

func unavailable(w http.ResponseWriter, _ *http.Request) {
	w.WriteHeader(http.StatusServiceUnavailable)
}

func cutShort(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Length", "10")
	fmt.Fprint(w, "con")
}

func endless(w http.ResponseWriter, _ *http.Request) {
	for block := make([]byte, 1<<16); ; {
		if _, err := w.Write(block); err != nil {
			return
		}
	}
}

func sending(text string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, text) }
}
