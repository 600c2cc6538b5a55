package deb

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// Magic starts every Debian package.
const Magic = "!<arch>\n"

// maxMembers bounds the members that may be skipped in a package.
const maxMembers = 32

// arReader reads the members of an ar archive in order. Reading it reads the current one.
type arReader struct {
	r         io.Reader
	left, pad int64
	members   int
}

func newArReader(r io.Reader) (*arReader, error) {
	var magic [len(Magic)]byte
	if _, err := io.ReadFull(r, magic[:]); err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, err
	}
	if string(magic[:]) != Magic {
		return nil, errors.New("not a Debian package")
	}
	return &arReader{r: r}, nil
}

// expect moves to the next member, whose name must start with prefix. Names that start
// with an underscore are additions to the format, and are skipped.
func (a *arReader) expect(prefix string) error {
	for {
		name, err := a.next()
		switch {
		case errors.Is(err, io.EOF):
			return fmt.Errorf("the package ends before its %s", prefix)
		case err != nil:
			return fmt.Errorf("cannot find %s: %w", prefix, err)
		case strings.HasPrefix(name, prefix):
			return nil
		case !strings.HasPrefix(name, "_"):
			return fmt.Errorf("the package has %q in place of %s", name, prefix)
		}
	}
}

func (a *arReader) next() (name string, err error) {
	if a.members++; a.members > maxMembers {
		return "", fmt.Errorf("more than %d members", maxMembers)
	}
	if _, err := io.CopyN(io.Discard, a.r, a.left+a.pad); err != nil {
		return "", err
	}
	var header [60]byte
	if _, err := io.ReadFull(a.r, header[:]); err != nil {
		return "", err
	}
	size, err := strconv.ParseUint(trim(string(header[48:58])), 10, 63)
	if err != nil || string(header[58:]) != "`\n" {
		return "", errors.New("bad member header")
	}
	a.left, a.pad = int64(size), int64(size%2)
	return strings.TrimRight(string(header[:16]), " /"), nil
}

func (a *arReader) Read(p []byte) (int, error) {
	if a.left == 0 {
		return 0, io.EOF
	}
	n, err := a.r.Read(p[:min(int64(len(p)), a.left)])
	if a.left -= int64(n); a.left > 0 && errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}
