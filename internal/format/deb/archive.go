package deb

import (
	"archive/tar"
	"crypto/md5"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// Limits of one package, after decompression.
const (
	MaxControlArchive = 64 << 20
	MaxDataArchive    = 64 << 30
	MaxFiles          = 1_000_000
	// MaxFileNames bounds the names and link targets of all files together.
	MaxFileNames = 128 << 20
)

// Header is what a package says of itself before its files begin.
type Header struct {
	// Control is the control file. Its Text is what an index repeats.
	Control Stanza
	// Members holds the other files of the control archive by name: maintainer scripts,
	// md5sums, conffiles, shlibs and so on.
	Members map[string][]byte
	// Binary lacks Location, Size, Digest and Content after Open. Read adds the last three.
	Binary pkginfo.Binary
}

// Archive is a package that is being read from start to end.
type Archive struct {
	Header
	ar *arReader
}

// Open reads a .deb, .udeb or .ddeb up to the end of its control archive.
func Open(r io.Reader) (*Archive, error) {
	ar, err := newArReader(r)
	if err != nil {
		return nil, err
	}
	if err := ar.expect("debian-binary"); err != nil {
		return nil, err
	}
	if version, err := io.ReadAll(io.LimitReader(ar, 16)); err != nil {
		return nil, fmt.Errorf("debian-binary: %w", err)
	} else if !strings.HasPrefix(string(version), "2.") {
		return nil, fmt.Errorf("unknown package format %q", trim(string(version)))
	}
	a := &Archive{ar: ar, Header: Header{Members: map[string][]byte{}}}
	sum := md5.New()
	if err := a.walk("control.tar", io.TeeReader(ar, sum), MaxControlArchive, a.addMember); err != nil {
		return nil, err
	}
	if err := a.parseControl(); err != nil {
		return nil, fmt.Errorf("control file: %w", err)
	}
	a.Binary.HeaderMD5 = hex.EncodeToString(sum.Sum(nil))
	return a, nil
}

func (a *Archive) addMember(h *tar.Header, content io.Reader) (err error) {
	if h.Typeflag == tar.TypeReg {
		a.Members[path.Clean(h.Name)], err = io.ReadAll(content)
	}
	return err
}

func (a *Archive) parseControl() (err error) {
	if a.Control, err = ParseStanza(string(a.Members["control"])); err != nil {
		return err
	}
	delete(a.Members, "control")
	if a.Binary, err = a.Control.Binary(); err != nil {
		return err
	}
	// These belong to an index. A package cannot vouch for them.
	a.Binary.Location, a.Binary.Size, a.Binary.Digest = "", 0, ""
	// The three become a file name.
	if name, rest := cutName(a.Binary.Name); name == "" || rest != "" {
		return CheckName(a.Binary.Name)
	}
	if !alnumOr(a.Binary.Arch, "-") {
		return fmt.Errorf("bad architecture %.40q", a.Binary.Arch)
	}
	return CheckVersion(a.Control.Get("Version"))
}

// Walk calls visit for each entry of the data archive, in order, and then verifies the
// compression's checksum. Names are as the package has them, and are not to be trusted.
// It can be called once.
func (a *Archive) Walk(visit func(h *tar.Header, content io.Reader) error) error {
	return a.walk("data.tar", a.ar, MaxDataArchive, visit)
}

// walk moves to the named member, and reads it through r.
func (a *Archive) walk(member string, r io.Reader, limit int64, visit func(*tar.Header, io.Reader) error) error {
	if err := a.ar.expect(member); err != nil {
		return err
	}
	plain, err := compress.NewReader(r)
	if err == nil {
		defer plain.Close()
		err = walkTar(plain, limit, visit)
	}
	if err == nil {
		_, err = io.Copy(io.Discard, r)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", member, err)
	}
	return nil
}

func walkTar(r io.Reader, limit int64, visit func(*tar.Header, io.Reader) error) error {
	r = compress.LimitReader(r, limit)
	tr := tar.NewReader(r)
	// Sizes are added up too, since a sparse file yields more than it takes in the stream.
	for files, names, room := 0, 0, limit; ; files++ {
		h, err := tr.Next()
		if errors.Is(err, io.EOF) {
			_, err = io.Copy(io.Discard, r)
			return err
		} else if err != nil {
			return err
		}
		names += len(h.Name) + len(h.Linkname) + len(h.Uname) + len(h.Gname)
		switch room -= max(h.Size, 0); {
		case room < 0:
			return &compress.LimitError{Limit: limit}
		case files == MaxFiles:
			return fmt.Errorf("more than %d files", MaxFiles)
		case names > MaxFileNames:
			return fmt.Errorf("more than %d bytes of file names", MaxFileNames)
		}
		if err := visit(h, tr); err != nil {
			return err
		}
	}
}
