// Package compress reads compressed streams of unknown kind and origin, in bounded memory.
package compress

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"
	"github.com/ulikunitz/xz/lzma"
)

// MaxWindow is the largest dictionary or window that a stream may ask for. It admits
// "xz -9" and "zstd --ultra -22".
const MaxWindow = 128 << 20

// Format is a kind of compression.
type Format string

// The formats that NewReader reads.
const (
	None  Format = "none"
	Gzip  Format = "gzip"
	XZ    Format = "xz"
	LZMA  Format = "lzma"
	Zstd  Format = "zstd"
	Bzip2 Format = "bzip2"
)

// SniffLen is how many bytes Sniff looks at.
const SniffLen = 14

// Sniff names the compression of a stream that starts with head.
func Sniff(head []byte) Format {
	has := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case has("\x1f\x8b"):
		return Gzip
	case has("\xfd7zXZ\x00"):
		return XZ
	case has("\x28\xb5\x2f\xfd"), len(head) >= 4 && head[0]&0xf0 == 0x50 && string(head[1:4]) == "\x2a\x4d\x18":
		return Zstd // the second is a skippable frame, which pzstd writes first
	case has("BZh") && len(head) >= 10 && (string(head[4:10]) == "1AY&SY" || string(head[4:10]) == "\x17rE8P\x90"):
		return Bzip2
	case has("\x5d\x00") && len(head) >= SniffLen && head[13] == 0 && binary.LittleEndian.Uint32(head[1:]) != 0:
		return LZMA // it has no magic number; these are the properties that every tool writes
	}
	return None
}

// NewReader returns the decompressed content of r, or r's own if it is not compressed.
// Closing the result frees the decoder and leaves r open. The amount of output is not
// bounded: see LimitReader.
func NewReader(r io.Reader) (io.ReadCloser, error) {
	br := bufio.NewReaderSize(r, 32<<10)
	head, err := br.Peek(SniffLen)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	format := Sniff(head)
	if format == None {
		return io.NopCloser(br), nil
	}
	d := &decoder{format: format}
	switch format {
	case Gzip:
		d.r, err = gzip.NewReader(br)
	case XZ:
		d.r, err = xz.NewReader(br, MaxWindow)
	case Bzip2:
		d.r, err = bzip2.NewReader(br), nil
	case LZMA:
		d.r, err = lzma.ReaderConfig{DictCap: MaxWindow}.NewReader(br)
	case Zstd:
		var z *zstd.Decoder
		z, err = zstd.NewReader(br, zstd.WithDecoderConcurrency(1),
			zstd.WithDecoderMaxWindow(MaxWindow), zstd.WithDecoderMaxMemory(MaxWindow))
		d.r, d.free = z, z.Close
	}
	if err != nil {
		return nil, d.wrap(err)
	}
	return d, nil
}

// decoder names the format in the errors of r.
type decoder struct {
	format Format
	r      io.Reader
	free   func()
}

func (d *decoder) Read(p []byte) (int, error) {
	n, err := d.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = d.wrap(err)
	}
	return n, err
}

func (d *decoder) wrap(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, xz.ErrBuf) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("cannot decompress %s data: %w", d.format, err)
}

func (d *decoder) Close() error {
	if d.free != nil {
		d.free()
	}
	return nil
}
