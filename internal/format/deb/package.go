package deb

import (
	"archive/tar"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"
)

// Package is a binary package that was read to its end.
type Package struct {
	Header
	Files []File
}

// File is one entry of a package's data archive.
type File struct {
	// Path is absolute and clean.
	Path        string
	Mode        fs.FileMode
	Size        int64
	User, Group string
	// Link is the target of a symbolic link or, where Mode is regular, of a hard link.
	Link string
	// SHA256 is set for regular files other than hard links.
	SHA256 string
}

// Read reads a whole package in one pass, without holding its files in memory.
func Read(r io.Reader) (*Package, error) {
	whole, size := sha256.New(), new(counter)
	r = io.TeeReader(r, io.MultiWriter(whole, size))
	a, err := Open(r)
	if err != nil {
		return nil, err
	}
	p := &Package{Header: a.Header}
	id := newContentID(&a.Header)
	buf := make([]byte, 32<<10)
	err = a.Walk(func(h *tar.Header, content io.Reader) error {
		f := File{
			Path: path.Clean("/" + h.Name), Mode: h.FileInfo().Mode(), Size: h.Size,
			User: strings.Clone(h.Uname), Group: strings.Clone(h.Gname), Link: strings.Clone(h.Linkname),
		}
		var essence string
		if h.Typeflag == tar.TypeReg || h.Typeflag == tar.TypeGNUSparse {
			sum := sha256.New()
			essence = changelogEssence(f.Path, io.TeeReader(content, sum))
			if _, err := io.CopyBuffer(sum, content, buf); err != nil {
				return fmt.Errorf("%.200q: %w", h.Name, err)
			}
			f.SHA256 = hex.EncodeToString(sum.Sum(nil))
		}
		id.addFile(&f, h, essence)
		p.Files = append(p.Files, f)
		return nil
	})
	if err != nil {
		return nil, err
	}
	if _, err := io.Copy(io.Discard, r); err != nil {
		return nil, err
	}
	p.Binary.Size, p.Binary.Digest = int64(*size), "sha256:"+hex.EncodeToString(whole.Sum(nil))
	p.Binary.Content = id.sum()
	return p, nil
}

type counter int64

func (c *counter) Write(p []byte) (int, error) {
	*c += counter(len(p))
	return len(p), nil
}
