// Package splice writes an index as chunks that are compressed on their own, so that its next
// version copies the chunks that have not changed. The result is an ordinary file: one gzip
// member, or a sequence of zstd frames.
package splice

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zstd"
)

// Codec is a compression. Its value is its file name extension.
type Codec string

// The codecs.
const (
	Plain Codec = ""
	Gzip  Codec = ".gz"
	Zstd  Codec = ".zst"
)

// Chunk describes a part of a file.
type Chunk struct {
	// Size is that of the compressed bytes. TextSize and CRC are those of the text.
	Size     int64  `json:"s"`
	TextSize int64  `json:"t"`
	CRC      uint32 `json:"c"`
}

// Piece is a chunk with its compressed bytes.
type Piece struct {
	Chunk
	data []byte
}

// Layout says where a file has its chunks.
type Layout struct {
	// Start is the offset of the first chunk. The others follow without gaps.
	Start  int64   `json:"start"`
	Chunks []Chunk `json:"chunks"`
	// TextSize is the size of the whole file once it is decompressed.
	TextSize int64 `json:"text"`
}

// The constructors fail only for bad options, and writing to a buffer never does.
var (
	deflaters   = sync.Pool{New: func() any { w, _ := flate.NewWriter(nil, 6); return w }}
	zstdEncoder = sync.OnceValue(func() *zstd.Encoder { e, _ := zstd.NewWriter(nil); return e })
)

// Compress makes a piece of text, which must not change afterwards.
func (c Codec) Compress(text []byte) Piece {
	data := text
	switch {
	case len(text) == 0:
	case c == Zstd:
		data = zstdEncoder().EncodeAll(text, nil)
	case c == Gzip:
		var out bytes.Buffer
		w := deflaters.Get().(*flate.Writer)
		defer deflaters.Put(w)
		w.Reset(&out)
		_, _ = w.Write(text)
		_ = w.Flush() // ends on a byte boundary, and leaves the stream open
		data = out.Bytes()
	}
	return Piece{Chunk{int64(len(data)), int64(len(text)), crc32.ChecksumIEEE(text)}, data}
}

// File is the next version of an index.
type File struct {
	Codec Codec
	// Head and Tail are the text before and after the chunks.
	Head, Tail []byte
	// Fresh has an element for each chunk. Where it is nil, the chunk of that number is copied
	// from Previous, which has the same codec, and whose layout is PreviousLayout.
	Fresh          []*Piece
	Previous       io.ReadSeeker
	PreviousLayout Layout
}

// Join returns the content of f, and its layout.
func (f File) Join() (io.Reader, Layout) {
	var parts []io.Reader
	var whole Chunk
	add := func(c Chunk, content io.Reader) {
		parts = append(parts, content)
		whole = Chunk{whole.Size + c.Size, whole.TextSize + c.TextSize, joinCRC(whole.CRC, c.CRC, c.TextSize)}
	}
	addPiece := func(p Piece) { add(p.Chunk, bytes.NewReader(p.data)) }

	if f.Codec == Gzip {
		addPiece(Piece{Chunk{Size: 10}, []byte{0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff}})
	}
	addPiece(f.Codec.Compress(f.Head))
	layout := Layout{Start: whole.Size, Chunks: make([]Chunk, len(f.Fresh))}
	offset := f.PreviousLayout.Start
	for i, piece := range f.Fresh {
		if i < len(f.PreviousLayout.Chunks) {
			layout.Chunks[i] = f.PreviousLayout.Chunks[i]
		}
		old := layout.Chunks[i]
		if piece == nil {
			add(old, &section{file: f.Previous, offset: offset, left: old.Size})
		} else {
			layout.Chunks[i] = piece.Chunk
			addPiece(*piece)
		}
		offset += old.Size
	}
	addPiece(f.Codec.Compress(f.Tail))
	if f.Codec == Gzip {
		end := binary.LittleEndian.AppendUint32([]byte{3, 0}, whole.CRC) // after an empty final block
		addPiece(Piece{data: binary.LittleEndian.AppendUint32(end, uint32(whole.TextSize))})
	}
	layout.TextSize = whole.TextSize
	return io.MultiReader(parts...), layout
}

// section reads a range of a file that it shares with the sections before and after it.
type section struct {
	file         io.ReadSeeker
	offset, left int64
	started      bool
}

func (s *section) Read(p []byte) (int, error) {
	if s.left == 0 {
		return 0, io.EOF
	}
	if !s.started {
		if _, err := s.file.Seek(s.offset, io.SeekStart); err != nil {
			return 0, err
		}
		s.started = true
	}
	n, err := s.file.Read(p[:min(int64(len(p)), s.left)])
	if s.left -= int64(n); errors.Is(err, io.EOF) && s.left > 0 {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// joinCRC returns the CRC-32 of two texts in a row. Appending n bytes multiplies the first
// text's remainder by x to the power of 8n.
func joinCRC(first, second uint32, secondSize int64) uint32 {
	const xToThe8 = 1 << (31 - 8)
	for n, power := secondSize, uint32(xToThe8); n > 0; n, power = n>>1, multiply(power, power) {
		if n&1 == 1 {
			first = multiply(first, power)
		}
	}
	return first ^ second
}

// multiply works modulo the CRC-32 polynomial, with the lowest power in the highest bit.
func multiply(a, b uint32) (product uint32) {
	for ; a != 0; a <<= 1 {
		product ^= b * (a >> 31)
		b = b>>1 ^ crc32.IEEE*(b&1)
	}
	return product
}
