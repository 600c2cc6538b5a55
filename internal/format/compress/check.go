package compress

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// MaxCheck is how much decompressed data Check reads before it lets an archive pass.
const MaxCheck = 16 << 30

var (
	compressedExts = []string{".gz", ".xz", ".lzma", ".zst", ".bz2"}
	shortTarExts   = []string{".tgz", ".txz", ".tzst", ".tbz", ".tbz2", ".crate"}
)

// Check reads the file called name to its end, and says how it is corrupt. It judges what
// the name announces: tar archives, compressed files, and zip archives if r is a file.
// Any other file passes, as does what lies beyond this package's limits.
func Check(name string, r io.Reader) error {
	lower := strings.ToLower(name)
	ext := path.Ext(lower)
	compressed := slices.Contains(compressedExts, ext)
	var err error
	switch {
	case ext == ".zip":
		err = checkZip(r)
	case ext == ".tar", slices.Contains(shortTarExts, ext), compressed && strings.HasSuffix(lower, ".tar"+ext):
		err = checkStream(r, checkTar)
	case compressed:
		err = checkCompressed(r)
	}
	if err == nil || overLimit(err) {
		return nil
	}
	return fmt.Errorf("%s is corrupt: %w", name, err)
}

func checkCompressed(r io.Reader) error {
	br := bufio.NewReader(r)
	if head, _ := br.Peek(SniffLen); Sniff(head) == None {
		return errors.New("it is not compressed")
	}
	return checkStream(br, drain)
}

func checkStream(r io.Reader, check func(io.Reader) error) error {
	plain, err := NewReader(r)
	if err != nil {
		return err
	}
	defer plain.Close()
	return check(LimitReader(plain, MaxCheck))
}

func checkTar(r io.Reader) error {
	br := bufio.NewReader(r)
	if _, err := br.Peek(1); errors.Is(err, io.EOF) {
		return errors.New("it is empty")
	} else if err != nil {
		return err
	}
	for tr := tar.NewReader(br); ; {
		if _, err := tr.Next(); errors.Is(err, io.EOF) {
			return drain(br) // the compression's checksum comes last
		} else if err != nil {
			return err
		}
	}
}

func checkZip(r io.Reader) error {
	f, ok := r.(interface {
		io.ReaderAt
		Stat() (fs.FileInfo, error)
	})
	if !ok {
		return nil
	}
	info, err := f.Stat()
	if err != nil {
		return err
	}
	zr, err := zip.NewReader(f, info.Size())
	if err != nil {
		return err
	}
	budget := &limitReader{limit: MaxCheck, left: MaxCheck}
	for _, member := range zr.File {
		content, err := member.Open()
		if errors.Is(err, zip.ErrAlgorithm) {
			continue
		}
		if err == nil {
			budget.r = content
			err = errors.Join(drain(budget), content.Close())
		}
		if err != nil {
			return fmt.Errorf("%q: %w", member.Name, err)
		}
	}
	return nil
}

func drain(r io.Reader) error {
	_, err := io.Copy(io.Discard, r)
	return err
}
