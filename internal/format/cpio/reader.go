package cpio

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"time"
)

// Reader reads the entries of an archive in turn. It does not buffer.
type Reader struct {
	// Stripped describes an entry of rpm's stripped format, which has only the index of
	// a file in the package's header. If it is nil, such entries are refused.
	Stripped func(index uint32) (*Header, error)

	r      io.Reader
	offset int64
	// left is what remains of the current entry's content.
	left int64
	// owed is the entry's checksum less the bytes read, if it has one.
	owed   uint32
	summed bool
	err    error
	buf    [numFields * fieldSize]byte
}

// NewReader returns a reader of the archive in r.
func NewReader(r io.Reader) *Reader { return &Reader{r: r} }

// Next moves to the next entry. It returns io.EOF at the archive's trailer, and
// io.ErrUnexpectedEOF, wrapped, if the input ends without one.
func (r *Reader) Next() (*Header, error) {
	if r.left > 0 {
		_, _ = io.Copy(io.Discard, r) // Read keeps its error
	}
	if r.err != nil {
		return nil, r.err
	}
	h, err := r.next()
	switch {
	case err != nil:
		return nil, r.fail(err)
	case h == nil:
		r.err = io.EOF
		return nil, r.err
	}
	r.left = h.Size
	return h, nil
}

func (r *Reader) fail(err error) error {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	r.err = fmt.Errorf("cpio archive at byte %d: %w", r.offset, err)
	return r.err
}

// next returns no header for the trailer.
func (r *Reader) next() (*Header, error) {
	magic := r.buf[:padding(r.offset)+int64(len(magicPlain))]
	if err := r.fill(magic); err != nil {
		return nil, err
	}
	magic = magic[len(magic)-len(magicPlain):]
	r.summed = string(magic) == magicChecksum
	switch {
	case r.summed || string(magic) == magicPlain:
		return r.fullHeader()
	case string(magic) == magicStripped && r.Stripped != nil:
		return r.strippedHeader()
	}
	return nil, fmt.Errorf("%q is not the start of a newc entry", magic)
}

func (r *Reader) fullHeader() (*Header, error) {
	var f [numFields]uint32
	if err := r.fields(f[:]); err != nil {
		return nil, err
	}
	size := int64(f[fNameSize])
	if size > MaxName+1 {
		return nil, fmt.Errorf("a name is longer than %d bytes", MaxName)
	}
	name := make([]byte, size+padding(r.offset+size))
	if err := r.fill(name); err != nil {
		return nil, err
	}
	// Some writers count the padding as part of the name.
	name, _, ended := bytes.Cut(name[:size], []byte{0})
	if !ended || len(name) == 0 {
		return nil, errors.New("a name is empty or has no end")
	}
	if string(name) == trailer {
		return nil, nil
	}
	h := &Header{
		Name: string(name), Mode: FileMode(f[fMode]), Size: int64(f[fSize]), ModTime: time.Unix(int64(f[fModTime]), 0).UTC(),
		UID: f[fUID], GID: f[fGID], Inode: f[fInode], Links: f[fLinks],
	}
	r.owed, r.summed = f[fChecksum], r.summed && h.Mode.IsRegular()
	return h, nil
}

func (r *Reader) strippedHeader() (*Header, error) {
	var index [1]uint32
	if err := r.fields(index[:]); err != nil {
		return nil, err
	}
	if err := r.fill(r.buf[:padding(r.offset)]); err != nil || index[0] == 1<<32-1 {
		return nil, err
	}
	return r.Stripped(index[0])
}

func (r *Reader) fields(values []uint32) error {
	text := r.buf[:len(values)*fieldSize]
	if err := r.fill(text); err != nil {
		return err
	}
	for i := range values {
		var value [4]byte
		field := text[i*fieldSize:][:fieldSize]
		if _, err := hex.Decode(value[:], field); err != nil {
			return fmt.Errorf("%q is not a hex number", field)
		}
		values[i] = binary.BigEndian.Uint32(value[:])
	}
	return nil
}

func (r *Reader) fill(p []byte) error {
	n, err := io.ReadFull(r.r, p)
	r.offset += int64(n)
	return err
}

// Read reads the current entry's content.
func (r *Reader) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	} else if r.left <= 0 {
		return 0, io.EOF
	}
	n, err := r.r.Read(p[:min(int64(len(p)), r.left)])
	r.offset += int64(n)
	r.left -= int64(n)
	if r.summed {
		for _, b := range p[:n] {
			r.owed -= uint32(b)
		}
	}
	switch {
	case err != nil && (r.left > 0 || !errors.Is(err, io.EOF)):
		return n, r.fail(err)
	case r.left == 0 && r.summed && r.owed != 0:
		return n, r.fail(errors.New("an entry does not match its checksum"))
	}
	return n, nil
}
