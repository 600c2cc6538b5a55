package rpm

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// Limits of one header.
const (
	MaxTags          = 4096
	MaxHeaderSize    = 128 << 20
	MaxSignatureSize = 64 << 20
	// MaxValues bounds the strings or numbers of one tag.
	MaxValues = 4_000_000
)

const (
	headerMagic = "\x8e\xad\xe8\x01\x00\x00\x00\x00"
	introSize   = 16
	entrySize   = 16
)

var bigEndian = binary.BigEndian

// Type is the type of an entry's values.
type Type uint32

// The types.
const (
	TypeChar Type = iota + 1
	TypeInt8
	TypeInt16
	TypeInt32
	TypeInt64
	TypeString
	TypeBinary
	TypeStrings
	// TypeTranslated has one string for each language of TagHeaderI18NTable, English first.
	TypeTranslated
)

// width returns the size of a value, which is also its alignment, or 0 for strings.
func (t Type) width() int {
	switch t {
	case TypeChar, TypeInt8, TypeBinary:
		return 1
	case TypeInt16, TypeInt32, TypeInt64:
		return 1 << (t - TypeInt8)
	}
	return 0
}

func (t Type) isNumber() bool { return TypeChar <= t && t <= TypeInt64 }
func (t Type) isText() bool   { return t == TypeString || t == TypeStrings || t == TypeTranslated }

// Entry is a tag with its values as they are stored.
type Entry struct {
	Tag   Tag
	Type  Type
	Count int
	Data  []byte
}

// Header is a signature header or a main header. Its accessors return nothing for a tag
// that is absent or of another type.
type Header struct {
	raw     []byte
	entries []Entry
}

// readHeader reads a header and no byte more. Memory follows the bytes that arrive, not
// the size that is claimed.
func readHeader(r io.Reader, limit int64) (*Header, error) {
	raw := make([]byte, introSize)
	if _, err := io.ReadFull(r, raw); err != nil {
		return nil, truncated(err)
	}
	if string(raw[:4]) != headerMagic[:4] {
		return nil, errors.New("wrong magic number")
	}
	tags := int64(bigEndian.Uint32(raw[8:]))
	size := introSize + tags*entrySize + int64(bigEndian.Uint32(raw[12:]))
	if tags > MaxTags {
		return nil, fmt.Errorf("%d tags, more than the limit of %d", tags, MaxTags)
	} else if size > limit {
		return nil, fmt.Errorf("%d bytes, more than the limit of %d", size, limit)
	}
	for have := len(raw); have < int(size); have = len(raw) {
		more := min(int(size)-have, max(have, 256<<10))
		raw = slices.Grow(raw, more)[:have+more]
		if _, err := io.ReadFull(r, raw[have:]); err != nil {
			return nil, truncated(err)
		}
	}
	h := &Header{raw: raw, entries: make([]Entry, tags)}
	return h, h.index()
}

func truncated(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (h *Header) index() error {
	store := h.raw[introSize+len(h.entries)*entrySize:]
	room := len(store)
	for i := range h.entries {
		e, err := parseEntry(h.raw[introSize+i*entrySize:], store)
		if err != nil {
			return fmt.Errorf("tag %d: %w", e.Tag, err)
		}
		// Shared bytes would let a small header stand for a huge one.
		if room -= len(e.Data); room < 0 {
			return fmt.Errorf("tag %d: its data overlaps another's", e.Tag)
		}
		h.entries[i] = e
	}
	slices.SortFunc(h.entries, byTag)
	for i := 1; i < len(h.entries); i++ {
		if tag := h.entries[i].Tag; tag == h.entries[i-1].Tag {
			return fmt.Errorf("tag %d occurs twice", tag)
		}
	}
	return nil
}

func byTag(a, b Entry) int { return cmp.Compare(a.Tag, b.Tag) }

func parseEntry(b, store []byte) (Entry, error) {
	e := Entry{Tag: Tag(bigEndian.Uint32(b)), Type: Type(bigEndian.Uint32(b[4:]))}
	offset, count := int64(bigEndian.Uint32(b[8:])), int64(bigEndian.Uint32(b[12:]))
	width := int64(e.Type.width())
	switch {
	case e.Type < TypeChar || e.Type > TypeTranslated:
		return e, fmt.Errorf("unknown type %d", e.Type)
	case count == 0 || e.Type == TypeString && count != 1:
		return e, fmt.Errorf("it cannot have %d values", count)
	case count > MaxValues && e.Type != TypeBinary:
		return e, fmt.Errorf("%d values, more than the limit of %d", count, MaxValues)
	case offset+count*width > int64(len(store)):
		return e, errors.New("its data lies outside the header")
	case width > 1 && offset%width != 0:
		return e, errors.New("its data is not aligned")
	}
	data, size := store[offset:], int(count*width)
	for n := count; width == 0 && n > 0; n-- {
		end := bytes.IndexByte(data[size:], 0)
		if end < 0 {
			return e, errors.New("a string has no end")
		}
		size += end + 1
	}
	e.Count, e.Data = int(count), data[:size:size]
	return e, nil
}

// Raw returns the header as it is in the file, which is what digests and signatures cover.
// The caller must not change it.
func (h *Header) Raw() []byte { return h.raw }

// Entries returns the entries in the order of their tags. The caller must not change their data.
func (h *Header) Entries() []Entry { return slices.Clone(h.entries) }

func (h *Header) entry(tag Tag) Entry {
	if i, ok := slices.BinarySearchFunc(h.entries, Entry{Tag: tag}, byTag); ok {
		return h.entries[i]
	}
	return Entry{}
}

// Has reports whether the header has a tag.
func (h *Header) Has(tag Tag) bool { return h.entry(tag).Count > 0 }

// String returns a tag's first string, which for a translated one is the English.
func (h *Header) String(tag Tag) string {
	e := h.entry(tag)
	if !e.Type.isText() {
		return ""
	}
	return string(e.Data[:bytes.IndexByte(e.Data, 0)])
}

// Strings returns a tag's strings. Old packages have text that is not UTF-8.
func (h *Header) Strings(tag Tag) []string {
	e := h.entry(tag)
	if !e.Type.isText() {
		return nil
	}
	return strings.Split(string(e.Data[:len(e.Data)-1]), "\x00")
}

// Int returns a tag's first number, or 0.
func (h *Header) Int(tag Tag) int64 { return h.entry(tag).number(0) }

// Ints returns a tag's numbers, of whatever width.
func (h *Header) Ints(tag Tag) []int64 {
	e := h.entry(tag)
	if !e.Type.isNumber() {
		return nil
	}
	values := make([]int64, e.Count)
	for i := range values {
		values[i] = e.number(i)
	}
	return values
}

// Bytes returns a binary tag's value. The caller must not change it.
func (h *Header) Bytes(tag Tag) []byte {
	if e := h.entry(tag); e.Type == TypeBinary {
		return e.Data
	}
	return nil
}

// number returns the i-th number, or 0 if there is none.
func (e Entry) number(i int) (n int64) {
	if !e.Type.isNumber() || i >= e.Count {
		return 0
	}
	width := e.Type.width()
	for _, b := range e.Data[i*width:][:width] {
		n = n<<8 | int64(b)
	}
	return n
}

// checkColumns verifies that the tags of a table, where present, have a value for each of its rows.
func (h *Header) checkColumns(rows int, text, numbers []Tag) error {
	for i, tag := range slices.Concat(text, numbers) {
		switch e := h.entry(tag); {
		case e.Count == 0:
		case i < len(text) && !e.Type.isText(), i >= len(text) && !e.Type.isNumber():
			return fmt.Errorf("%s has the wrong type", tag)
		case e.Count != rows:
			return fmt.Errorf("%s has %d values instead of %d", tag, e.Count, rows)
		}
	}
	return nil
}

// at returns a column's value, which is zero if the header lacks the column.
func at[T any](column []T, i int64) (value T) {
	if 0 <= i && i < int64(len(column)) {
		return column[i]
	}
	return value
}
