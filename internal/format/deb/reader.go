package deb

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
)

// Limits of one stanza.
const (
	MaxStanza = 8 << 20
	MaxFields = 1000
)

const (
	beginMessage   = "-----BEGIN PGP SIGNED MESSAGE-----"
	beginSignature = "-----BEGIN PGP SIGNATURE-----"
)

// Reader reads the stanzas of a control file, one at a time. It allows CRLF, a byte order
// mark, comments and a clear signature. It does not verify the signature, and reads
// nothing after it.
type Reader struct {
	r       *bufio.Reader
	long    []byte // a line that does not fit r's buffer
	text    []byte
	fields  []span
	line    int
	started bool // something other than blank lines was read
	signed  bool
	err     error
}

// NewReader returns a Reader of r, which is not compressed.
func NewReader(r io.Reader) *Reader { return newReader(r, 64<<10) }

func newReader(r io.Reader, size int) *Reader {
	return &Reader{r: bufio.NewReaderSize(r, min(size, 64<<10))}
}

// Stanzas yields the stanzas of r. An error ends the sequence.
func Stanzas(r io.Reader) iter.Seq2[Stanza, error] {
	return func(yield func(Stanza, error) bool) {
		for reader := NewReader(r); ; {
			s, err := reader.Next()
			if errors.Is(err, io.EOF) || !yield(s, err) || err != nil {
				return
			}
		}
	}
}

func first(r *Reader) (Stanza, error) {
	s, err := r.Next()
	if errors.Is(err, io.EOF) {
		err = errors.New("no fields")
	}
	return s, err
}

// Next returns the next stanza, or io.EOF after the last. Errors name the line.
func (r *Reader) Next() (Stanza, error) {
	r.text, r.fields = r.text[:0], r.fields[:0]
	start := 0
	for r.err == nil {
		line, err := r.contentLine()
		if err == nil && isBlank(line) {
			if start != 0 {
				break
			}
			continue
		}
		if err == nil && line[0] != '#' {
			if start == 0 {
				start = r.line
			}
			err = r.add(line)
		}
		if r.err = err; err != nil && !errors.Is(err, io.EOF) {
			r.err = fmt.Errorf("line %d: %w", r.line, err)
		}
	}
	if r.err != nil && (start == 0 || !errors.Is(r.err, io.EOF)) {
		return Stanza{}, r.err
	}
	return Stanza{text: string(r.text), fields: slices.Clone(r.fields), line: start}, nil
}

// add appends a line that is not blank to the stanza being read.
func (r *Reader) add(line []byte) error {
	if len(r.text)+len(line) >= MaxStanza {
		return fmt.Errorf("the stanza is longer than %d bytes", MaxStanza)
	}
	if line[0] != ' ' && line[0] != '\t' { // apt reads a new field after other kinds of space
		if err := r.startField(line); err != nil {
			return err
		}
	} else if len(r.fields) == 0 {
		return errors.New("an indented line continues no field")
	}
	r.text = append(append(r.text, line...), '\n')
	r.fields[len(r.fields)-1].end = int32(len(r.text))
	return nil
}

func (r *Reader) startField(line []byte) error {
	n := 0
	for n < len(line) && line[n] != ':' && line[n] > ' ' {
		n++
	}
	colon := n
	for colon < len(line) && isSpace(line[colon]) {
		colon++
	}
	if n == 0 || colon == len(line) || line[colon] != ':' || line[0] == '-' {
		return fmt.Errorf("%.60q is not of the form \"Field: value\"", line)
	}
	if len(r.fields) == MaxFields {
		return fmt.Errorf("the stanza has more than %d fields", MaxFields)
	}
	for _, f := range r.fields {
		if int(f.colon-f.start) == n && r.text[f.start]|0x20 == line[0]|0x20 && bytes.EqualFold(r.text[f.start:f.colon], line[:n]) {
			return fmt.Errorf("duplicate field %.60q", line[:n])
		}
	}
	r.fields = append(r.fields, span{start: int32(len(r.text)), colon: int32(len(r.text) + n)})
	return nil
}

// contentLine returns the next line with the signature's framing taken off.
func (r *Reader) contentLine() ([]byte, error) {
	line, err := r.rawLine()
	if err == nil && !r.started && !isBlank(line) {
		r.started = true
		if r.signed = string(bytes.TrimSpace(line)) == beginMessage; r.signed {
			for err == nil && !isBlank(line) { // the armor's own headers
				line, err = r.rawLine()
			}
		}
	}
	switch {
	case !r.signed:
		return line, err
	case errors.Is(err, io.EOF):
		return nil, errors.New("the signed message has no signature")
	case bytes.HasPrefix(line, []byte(beginSignature)):
		return nil, io.EOF
	}
	return bytes.TrimPrefix(line, []byte("- ")), err
}

// rawLine returns the next line without its ending. It is valid until the next call.
func (r *Reader) rawLine() ([]byte, error) {
	line, err := r.r.ReadSlice('\n')
	if len(line) > 0 {
		r.line++
	}
	if err != nil {
		if line, err = r.restOfLine(line, err); err != nil {
			return nil, err
		}
	}
	for n := len(line); n > 0 && (line[n-1] == '\n' || line[n-1] == '\r'); n-- {
		line = line[:n-1]
	}
	if r.line == 1 {
		if bytes.HasPrefix(line, []byte("\xff\xfe")) || bytes.HasPrefix(line, []byte("\xfe\xff")) {
			return nil, errors.New("the text is UTF-16, not UTF-8")
		}
		line = bytes.TrimPrefix(line, []byte("\ufeff"))
	}
	return line, nil
}

// restOfLine completes a line that overflowed the buffer or has no newline.
func (r *Reader) restOfLine(part []byte, err error) ([]byte, error) {
	r.long = append(r.long[:0], part...)
	for errors.Is(err, bufio.ErrBufferFull) {
		if len(r.long) > MaxStanza {
			return nil, fmt.Errorf("the line is longer than %d bytes", MaxStanza)
		}
		part, err = r.r.ReadSlice('\n')
		r.long = append(r.long, part...)
	}
	if errors.Is(err, io.EOF) && len(r.long) > 0 {
		err = nil
	}
	return r.long, err
}

func isBlank(line []byte) bool {
	for _, c := range line {
		if !isSpace(c) {
			return false
		}
	}
	return true
}
