package cpio

import (
	"errors"
	"fmt"
	"io"
	"strings"
)

// Writer writes an archive. It does not buffer.
type Writer struct {
	w      io.Writer
	offset int64
	// name and left are the current entry's, and what it lacks of its content.
	name string
	left int64
	err  error
}

// NewWriter returns a writer of an archive to w.
func NewWriter(w io.Writer) *Writer { return &Writer{w: w} }

// WriteHeader starts an entry, whose h.Size bytes must then be written.
func (w *Writer) WriteHeader(h *Header) error {
	switch {
	case h.Name == "" || h.Name == trailer || len(h.Name) > MaxName || strings.Contains(h.Name, "\x00"):
		return fmt.Errorf("a cpio entry cannot be named %.100q", h.Name)
	case h.Size < 0 || h.Size > MaxSize:
		return fmt.Errorf("%q has %d bytes, and a cpio entry holds at most %d", h.Name, h.Size, int64(MaxSize))
	}
	return w.start(h.Name, [numFields]uint32{
		fInode: h.Inode, fMode: UnixMode(h.Mode), fUID: h.UID, fGID: h.GID, fLinks: max(h.Links, 1),
		fModTime: uint32(min(max(h.ModTime.Unix(), 0), 1<<32-1)), fSize: uint32(h.Size),
	})
}

// Add writes a regular file of mode 0644 with the first size bytes of content.
func (w *Writer) Add(name string, size int64, content io.Reader) error {
	if err := w.WriteHeader(&Header{Name: name, Mode: 0o644, Size: size}); err != nil {
		return err
	}
	if _, err := io.Copy(w, io.LimitReader(content, size)); err != nil {
		return err
	}
	return w.complete()
}

func (w *Writer) complete() error {
	if w.err == nil && w.left > 0 {
		return fmt.Errorf("cpio entry %q lacks %d bytes", w.name, w.left)
	}
	return w.err
}

func (w *Writer) start(name string, fields [numFields]uint32) error {
	if err := w.complete(); err != nil {
		return err
	}
	fields[fNameSize] = uint32(len(name) + 1)
	b := append(make([]byte, padding(w.offset), 128+len(name)), magicPlain...)
	for _, f := range fields {
		b = fmt.Appendf(b, "%08x", f)
	}
	b = append(append(b, name...), 0)
	b = append(b, make([]byte, padding(w.offset+int64(len(b))))...)
	w.name, w.left = name, int64(fields[fSize])
	_, err := w.write(b)
	return err
}

// Write adds to the current entry's content.
func (w *Writer) Write(p []byte) (int, error) {
	if w.err != nil {
		return 0, w.err
	} else if int64(len(p)) > w.left {
		return 0, fmt.Errorf("cpio entry %q is longer than its header says", w.name)
	}
	n, err := w.write(p)
	w.left -= int64(n)
	return n, err
}

func (w *Writer) write(p []byte) (n int, err error) {
	n, w.err = w.w.Write(p)
	w.offset += int64(n)
	return n, w.err
}

// Close writes the trailer. It leaves the underlying writer open.
func (w *Writer) Close() error {
	if err := w.start(trailer, [numFields]uint32{fLinks: 1}); err != nil {
		return err
	}
	w.err = errors.New("the cpio archive is closed")
	return nil
}
