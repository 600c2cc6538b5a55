package source

import (
	"archive/tar"
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/cpio"
)

// Limits on an archive that a diff looks into.
const (
	MaxMembers = 100_000
	// MaxMemberNames bounds the bytes of all names, and of a zip archive's directory.
	MaxMemberNames = 16 << 20
	// MaxUnpacked bounds the bytes of all members.
	MaxUnpacked int64 = 2 << 30
)

var archiveExts = []string{
	".tar", ".tgz", ".tbz", ".tbz2", ".txz", ".tzst", ".crate", ".gem", ".livebuild", ".zip", ".jar", ".whl", ".cpio", ".obscpio",
}

func isArchive(name string) bool {
	_, kind := fileKind(name)
	return kind == ".tar"
}

// member is an entry of an archive other than a directory. Nothing is ever written under its name.
type member struct {
	name    string
	size    int64
	content io.Reader
}

// special stands for a member without content by a line that describes it.
func special(name, format string, args ...any) member {
	text := "(" + fmt.Sprintf(format, args...) + ")\n"
	return member{name, int64(len(text)), strings.NewReader(text)}
}

// eachMember visits the members of a tar, cpio or zip archive in their order, within the limits.
func eachMember(ctx context.Context, archive io.ReadSeeker, size int64, visit func(member) error) error {
	members, names, room := 0, 0, MaxUnpacked
	bounded := func(m member) error {
		switch members, names = members+1, names+len(m.name); {
		case members > MaxMembers:
			return fmt.Errorf("it has more than %d members", MaxMembers)
		case names > MaxMemberNames:
			return errNames
		case m.size < 0 || m.size > room:
			return fmt.Errorf("it holds more than %d bytes", MaxUnpacked)
		}
		room, m.content = room-m.size, untilDone{ctx, m.content}
		return visit(m)
	}
	plain, err := compress.NewReader(untilDone{ctx, archive})
	if err != nil {
		return err
	}
	defer plain.Close()
	magic, err := io.ReadAll(io.LimitReader(plain, 6))
	if err != nil {
		return err
	}
	// Headers and padding get as much room again as the members have.
	stream := untilDone{ctx, compress.LimitReader(io.MultiReader(strings.NewReader(string(magic)), plain), 2*MaxUnpacked)}
	switch start := string(magic); {
	case strings.HasPrefix(start, "PK\x03\x04"), strings.HasPrefix(start, "PK\x05\x06"):
		return eachInZip(&seekingReader{ctx, archive, MaxMemberNames}, size, bounded)
	case start == "070701":
		return eachInCpio(cpio.NewReader(stream), bounded)
	}
	return eachInTar(tar.NewReader(stream), bounded)
}

var errNames = fmt.Errorf("its list of members has more than %d bytes", MaxMemberNames)

func eachInTar(r *tar.Reader, visit func(member) error) error {
	for {
		h, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		switch h.Typeflag {
		case tar.TypeDir, tar.TypeXGlobalHeader:
		case tar.TypeSymlink:
			err = visit(special(h.Name, "symlink to %s", h.Linkname))
		case tar.TypeLink:
			// The target's top directory would make the link differ in every version.
			err = visit(special(h.Name, "hard link to %s", h.Linkname[strings.IndexByte(h.Linkname, '/')+1:]))
		case tar.TypeChar, tar.TypeBlock, tar.TypeFifo:
			err = visit(special(h.Name, "special file"))
		default:
			err = visit(member{h.Name, h.Size, r})
		}
		if err != nil {
			return err
		}
	}
}

func eachInCpio(r *cpio.Reader, visit func(member) error) error {
	for {
		h, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && !h.Mode.IsDir() {
			err = visit(withMode(member{h.Name, h.Size, r}, h.Mode))
		}
		if err != nil {
			return err
		}
	}
}

// withMode tells a symbolic link, whose content is its target, from a file with that content.
func withMode(m member, mode fs.FileMode) member {
	if mode&fs.ModeSymlink != 0 {
		m.content = io.MultiReader(strings.NewReader("(symlink to "), m.content, strings.NewReader(")\n"))
	}
	return m
}

func eachInZip(file *seekingReader, size int64, visit func(member) error) error {
	r, err := zip.NewReader(file, size)
	if err != nil {
		return err
	}
	file.room = 2 * MaxUnpacked
	for _, f := range r.File {
		if strings.HasSuffix(f.Name, "/") {
			continue
		}
		content, err := f.Open()
		if err != nil {
			return err
		}
		err = visit(withMode(member{f.Name, int64(f.UncompressedSize64), content}, f.Mode()))
		if err := errors.Join(err, content.Close()); err != nil {
			return err
		}
	}
	return nil
}

// seekingReader is an io.ReaderAt for one goroutine. It reads at most room bytes, since package
// zip holds all of a directory in memory.
type seekingReader struct {
	ctx  context.Context
	file io.ReadSeeker
	room int64
}

func (s *seekingReader) ReadAt(p []byte, offset int64) (int, error) {
	if s.room -= int64(len(p)); s.room < 0 {
		return 0, errNames
	}
	if offset < 0 {
		return 0, zip.ErrFormat
	}
	if _, err := s.file.Seek(offset, io.SeekStart); err != nil {
		return 0, zip.ErrFormat
	}
	n, err := io.ReadFull(untilDone{s.ctx, s.file}, p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	return n, err
}
