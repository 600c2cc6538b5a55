package rpm

import (
	"slices"
	"strings"
)

// TextEntry returns an entry of one of the three string types.
func TextEntry(tag Tag, typ Type, values ...string) Entry {
	return Entry{tag, typ, len(values), []byte(strings.Join(values, "\x00") + "\x00")}
}

// NumberEntry returns an entry of one of the integer types.
func NumberEntry(tag Tag, typ Type, values ...int64) Entry {
	e := Entry{Tag: tag, Type: typ, Count: len(values)}
	for _, v := range values {
		for i := typ.width() - 1; i >= 0; i-- {
			e.Data = append(e.Data, byte(v>>(8*i)))
		}
	}
	return e
}

// BinaryEntry returns an entry of bytes.
func BinaryEntry(tag Tag, data []byte) Entry { return Entry{tag, TypeBinary, len(data), data} }

// EncodeHeader returns a header of the entries that have values. Its region tag is
// TagHeaderImmutable for a main header, TagHeaderSignatures for a signature header, or 0
// for none, as in format 3.
func EncodeHeader(region Tag, entries []Entry) []byte {
	entries = slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool { return e.Count == 0 })
	slices.SortFunc(entries, byTag)
	var index, store []byte
	for _, e := range entries {
		for width := e.Type.width(); width > 1 && len(store)%width != 0; {
			store = append(store, 0)
		}
		index = appendIndex(index, e, len(store))
		store = append(store, e.Data...)
	}
	if region != 0 {
		// The region's entry is the first, and its data the last: an entry that points
		// back over the whole index.
		e := Entry{Tag: region, Type: TypeBinary, Count: entrySize}
		index = append(appendIndex(nil, e, len(store)), index...)
		store = appendIndex(store, e, -len(index))
	}
	intro := bigEndian.AppendUint32([]byte(headerMagic), uint32(len(index)/entrySize))
	return slices.Concat(bigEndian.AppendUint32(intro, uint32(len(store))), index, store)
}

func appendIndex(b []byte, e Entry, offset int) []byte {
	for _, n := range []uint32{uint32(e.Tag), uint32(e.Type), uint32(offset), uint32(e.Count)} {
		b = bigEndian.AppendUint32(b, n)
	}
	return b
}
