// Package drpm writes delta RPMs, in version 3 of the format that applydeltarpm reads.
//
// A delta has the new package's headers, and says how to put its uncompressed payload together
// from literal bytes and the files of the old package, as installed. The client compresses that
// payload again, and must arrive at the very bytes of the new package.
package drpm

import (
	"bytes"
	"cmp"
	"crypto/md5"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/klauspost/compress/gzip"

	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// MaxPayload bounds each of the two payloads after decompression, since both are held in memory.
const MaxPayload = 64 << 20

var be = binary.BigEndian

// Delta is a delta RPM.
type Delta struct {
	Data []byte
	// Sequence is what a client checks its installed files by, before it downloads Data.
	Sequence string
}

// Make returns the delta from one binary package to another. It fails for packages that no
// client could put together again.
func Make(from, to io.Reader) (*Delta, error) {
	t, err := readTarget(to)
	if err != nil {
		return nil, fmt.Errorf("the new package: %w", err)
	}
	s, err := readSource(from)
	if err != nil {
		return nil, fmt.Errorf("the old package: %w", err)
	}
	body := appendSized([]byte("DLT3"), []byte(s.name+"\x00"))
	body = append(appendSized(body, s.sequence), t.md5...)
	// The zeros are for compression parameters, an uncompressed start, and offset adjustments.
	body = appendNumbers(body, t.size, t.compression, 0, 0, 0)
	body = appendNumbers(appendSized(body, t.lead), t.formatOffset)
	body = deflate(appendScript(body, s, t.payload))

	sum := md5.New()
	sum.Write(t.header)
	sum.Write(body)
	signature := rpm.EncodeHeader(rpm.TagHeaderSignatures, []rpm.Entry{
		rpm.NumberEntry(rpm.SigSize, rpm.TypeInt32, int64(len(t.header)+len(body))), rpm.BinaryEntry(rpm.SigMD5, sum.Sum(nil)),
	})
	data := bytes.Join([][]byte{t.lead[:leadSize], signature, make([]byte, -len(signature)&7), t.header, body}, nil)
	return &Delta{data, fmt.Sprintf("%s-%x", s.name, s.sequence)}, nil
}

// appendScript writes the copies, each followed by literal bytes, in the format's columns.
func appendScript(out []byte, s *source, payload []byte) []byte {
	var copies, literalSizes, jumps, copySizes []int
	var corrections, literals []byte
	var read, written int
	literal := func(end int) {
		copies, literalSizes = append(copies, min(len(copies), 1)), append(literalSizes, end-written)
		literals = append(literals, payload[written:end]...)
	}
	for m := range matches(s, payload) {
		literal(m.target)
		jump := m.source - read
		if jump < 0 {
			jump = 1<<31 | -jump
		}
		jumps, copySizes = append(jumps, jump), append(copySizes, m.size)
		for i, b := range payload[m.target:][:m.size] {
			corrections = append(corrections, b-s.archive[m.source+i])
		}
		read, written = m.source+m.size, m.target+m.size
	}
	literal(len(payload))
	out = appendNumbers(out, len(copies), len(jumps))
	for _, column := range [][]int{copies, literalSizes, jumps, copySizes} {
		out = appendNumbers(out, column...)
	}
	out = be.AppendUint64(out, uint64(len(s.archive)))
	if bytes.Count(corrections, []byte{0}) == len(corrections) {
		out = appendSized(out, nil)
	} else {
		out = appendSized(out, deflate(corrections))
	}
	return append(be.AppendUint64(out, uint64(len(literals))), literals...)
}

func appendNumbers(out []byte, numbers ...int) []byte {
	for _, n := range numbers {
		out = be.AppendUint32(out, uint32(n))
	}
	return out
}

func appendSized(out, data []byte) []byte { return append(appendNumbers(out, len(data)), data...) }

// deflate writes the one gzip header that applydeltarpm takes for corrections.
func deflate(data []byte) []byte {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, 8) // fails only for a wrong level, and a buffer takes all
	_, _ = w.Write(data)
	_ = w.Close()
	copy(out.Bytes(), "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03")
	return out.Bytes()
}

const leadSize = 96

// target is the new package.
type target struct {
	// lead ends with the signature header. header says that the payload's format is drpm, at
	// formatOffset in its store.
	lead, header, payload, md5      []byte
	size, compression, formatOffset int
}

func readTarget(r io.Reader) (*target, error) {
	data, err := io.ReadAll(compress.LimitReader(r, MaxPayload))
	if err != nil {
		return nil, err
	}
	p, err := readBinary(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	sum := md5.Sum(data)
	t := &target{lead: bytes.Clone(data[:p.HeaderStart]), header: bytes.Clone(p.Header.Raw()), md5: sum[:], size: len(data)}
	if t.compression, err = compression(p.Header); err != nil {
		return nil, err
	}
	const row = 16
	store := row + row*int(be.Uint32(t.header[8:]))
	for at := row; at < store; at += row {
		if rpm.Tag(be.Uint32(t.header[at:])) == rpm.TagPayloadFormat {
			t.formatOffset = int(be.Uint32(t.header[at+8:]))
		}
	}
	copy(t.header[min(store+t.formatOffset, len(t.header)):], "drpm")
	payload, err := compress.NewReader(bytes.NewReader(data[p.HeaderEnd:]))
	if err != nil {
		return nil, err
	}
	defer payload.Close()
	t.payload, err = io.ReadAll(compress.LimitReader(payload, MaxPayload))
	return t, err
}

func readBinary(r io.Reader) (*rpm.Package, error) {
	p, err := rpm.Read(r)
	if err == nil && (p.IsSource || p.Format == 6 || p.Header.String(rpm.TagPayloadFormat) != "cpio") {
		err = errors.New("it is no binary package with a cpio payload")
	}
	return p, err
}

// compressors has the format's numbers.
var compressors = map[string]int{"gzip": 1, "bzip2": 2, "lzma": 5, "xz": 6, "zstd": 7}

// compression returns how the client is to compress. It knows levels, but not threads or windows.
func compression(h *rpm.Header) (int, error) {
	name, flags := cmp.Or(h.String(rpm.TagPayloadCompressor), "gzip"), h.String(rpm.TagPayloadFlags)
	level, err := strconv.ParseUint(flags, 10, 8)
	if compressors[name] == 0 || err != nil || level == 0 {
		return 0, fmt.Errorf("a client cannot repeat the compression %.20q with the flags %.20q", name, flags)
	}
	return int(level)<<8 | compressors[name], nil
}
