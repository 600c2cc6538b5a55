package rpm

import (
	"bufio"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/cpio"
)

// MaxPayload bounds a payload after decompression.
const MaxPayload = 64 << 30

// maxTrailing bounds what may follow the archive's trailer, which some writers pad.
const maxTrailing = 1 << 20

// Member is a file of a payload.
type Member struct {
	File
	// HardLink is the path of an earlier member that this one is another name for.
	HardLink string
}

// Visitor is called for a member. Only a regular file that is no hard link has content,
// which need not be read.
type Visitor func(m *Member, content io.Reader) error

// Walk reads the payload from where Read left off, and calls visit once for each file
// that is not a ghost. No path has a ".." in it. Directories that the package does not own
// are not visited, and neither is a directory sure to come before its files.
//
// Walk fails if the payload and the header disagree. It checks a file's digest after
// visiting it, and no other digest: see Verify.
func (p *Package) Walk(payload io.Reader, visit Visitor) error {
	return p.walk(payload, io.Discard, visit)
}

// walk also copies the decompressed payload to plain.
func (p *Package) walk(payload io.Reader, plain io.Writer, visit Visitor) error {
	w, err := p.newWalker(visit)
	if err != nil {
		return err
	}
	r, err := compress.NewReader(payload)
	if err == nil {
		defer r.Close()
		err = w.run(bufio.NewReaderSize(io.TeeReader(compress.LimitReader(r, MaxPayload), plain), 32<<10))
	}
	if err != nil {
		return fmt.Errorf("payload: %w", err)
	}
	return nil
}

// walker matches the entries of an archive with the files of a header.
type walker struct {
	files  []File
	byName map[string]int
	seen   []bool
	links  map[inode]*linkSet
	visit  Visitor
	sum    hash.Hash
	buf    []byte
}

type inode struct{ device, number uint32 }

// linkSet is the names of one regular file.
type linkSet struct {
	// last is the index of the name that has the content in a stripped archive.
	last int
	// holder is the name that came with the content, and waiting are those that came before it.
	holder  *File
	waiting []*File
}

// inode is zero for a file that cannot be a hard link.
func (f *File) inode() inode {
	if !f.Mode.IsRegular() || f.Flags&FileGhost != 0 || f.Inode == 0 {
		return inode{}
	}
	return inode{f.Device, f.Inode}
}

// archiveName drops what differs between a path in a header and in archives of all ages.
func archiveName(path string) string {
	return strings.TrimPrefix(strings.TrimPrefix(path, "./"), "/")
}

func (p *Package) newWalker(visit Visitor) (*walker, error) {
	if format := p.Header.String(TagPayloadFormat); format != "" && format != "cpio" {
		return nil, fmt.Errorf("unknown payload format %.40q", format)
	}
	algorithm, err := p.FileDigestAlgorithm()
	if err != nil {
		return nil, err
	}
	files := p.Files()
	w := &walker{
		files: files, byName: make(map[string]int, len(files)), seen: make([]bool, len(files)),
		links: map[inode]*linkSet{}, visit: visit, sum: algorithm.New(), buf: make([]byte, 32<<10),
	}
	for i := range files {
		f := &files[i]
		if strings.Contains("/"+f.Path+"/", "/../") {
			return nil, fmt.Errorf("the path %.200q leads upwards", f.Path)
		}
		w.byName[archiveName(f.Path)] = i
		if id := f.inode(); id != (inode{}) {
			w.links[id] = &linkSet{last: i}
		}
	}
	if len(w.byName) < len(files) {
		return nil, errors.New("the header lists a path twice")
	}
	return w, nil
}

func (w *walker) run(r io.Reader) error {
	archive := cpio.NewReader(r)
	archive.Stripped = w.stripped
	for {
		h, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if err := w.entry(h, archive); err != nil {
			return fmt.Errorf("%.200q: %w", h.Name, err)
		}
	}
	for i := range w.files {
		f := &w.files[i]
		if set := w.links[f.inode()]; !w.seen[i] && f.Flags&FileGhost == 0 || set != nil && set.holder == nil {
			return fmt.Errorf("%.200q is missing", f.Path)
		}
	}
	// Reading to the end has the decompressor verify its own checksum.
	if _, err := io.Copy(io.Discard, compress.LimitReader(r, maxTrailing)); err != nil {
		return fmt.Errorf("after the last file: %w", err)
	}
	return nil
}

func (w *walker) stripped(index uint32) (*cpio.Header, error) {
	if int64(index) >= int64(len(w.files)) {
		return nil, fmt.Errorf("the header has no file %d", index)
	}
	f := &w.files[index]
	h := &cpio.Header{Name: f.Path}
	if set := w.links[f.inode()]; f.Mode.Type() == fs.ModeSymlink || f.Mode.IsRegular() && (set == nil || set.last == int(index)) {
		h.Size = f.Size
	}
	return h, nil
}

func (w *walker) entry(h *cpio.Header, content io.Reader) error {
	i, ok := w.byName[archiveName(h.Name)]
	if !ok {
		return errors.New("it is not in the header")
	} else if w.seen[i] {
		return errors.New("it occurs twice")
	}
	w.seen[i] = true
	f := &w.files[i]
	set := w.links[f.inode()]
	switch {
	case f.Flags&FileGhost != 0: // rpm before 4.11 packed some
		return nil
	case !f.Mode.IsRegular():
		return w.visit(&Member{File: *f}, strings.NewReader(""))
	case set != nil && h.Size == 0 && set.holder != nil:
		return w.link(f, set.holder)
	case set != nil && h.Size == 0 && f.Size > 0:
		set.waiting = append(set.waiting, f)
		return nil
	case h.Size != f.Size:
		return fmt.Errorf("it has %d bytes, and %d in the header", h.Size, f.Size)
	}
	if err := w.regular(f, content); err != nil || set == nil || set.holder != nil {
		return err
	}
	set.holder = f
	for _, name := range set.waiting {
		if err := w.link(name, f); err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) regular(f *File, content io.Reader) error {
	w.sum.Reset()
	if err := w.visit(&Member{File: *f}, io.TeeReader(content, w.sum)); err != nil {
		return err
	}
	if _, err := io.CopyBuffer(w.sum, content, w.buf); err != nil {
		return err
	}
	if f.Digest != "" && !strings.EqualFold(f.Digest, hex.EncodeToString(w.sum.Sum(nil))) {
		return errors.New("it does not match its digest")
	}
	return nil
}

func (w *walker) link(f, holder *File) error {
	if f.Digest != holder.Digest || f.Size != holder.Size {
		return fmt.Errorf("the hard links %.200q and %.200q differ", f.Path, holder.Path)
	}
	return w.visit(&Member{File: *f, HardLink: holder.Path}, strings.NewReader(""))
}
