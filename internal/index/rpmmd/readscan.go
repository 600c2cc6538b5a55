package rpmmd

import (
	"bytes"
	"errors"
	"fmt"
	"html"
	"io"
)

// The limits on the XML of an index.
const (
	// MaxToken bounds one tag or one run of text.
	MaxToken = 1 << 20
	// MaxDepth bounds the nesting of elements.
	MaxDepth = 16
)

// tagScanner splits XML into tags without allocating. A distribution's primary file is some
// hundred megabytes, on which encoding/xml spends several times what all the rest costs.
// It checks nesting by depth alone, and leaves namespaces to the prefix.
type tagScanner struct {
	r    io.Reader
	buf  []byte
	rest []byte // the unread part of buf
	// depth counts the open elements, the present one included.
	depth int
	// empty says that the present tag closes itself.
	empty bool

	// These describe the present tag, until the next call.
	name, attrs []byte
	closing     bool
}

func newTagScanner(r io.Reader) *tagScanner {
	return &tagScanner{r: r, buf: make([]byte, MaxToken)}
}

// next moves to the next tag. An element that closes itself gives two. It returns io.EOF only
// outside every element.
func (s *tagScanner) next() error {
	if s.empty {
		s.empty, s.closing = false, true
		return nil
	}
	if s.closing {
		s.depth--
		s.closing = false
	}
	for {
		n, err := s.find(0, "<")
		if errors.Is(err, errCutShort) && s.depth == 0 {
			return io.EOF
		}
		if err != nil {
			return err
		}
		s.rest = s.rest[n:]
		if isTag, err := s.markup(); isTag || err != nil {
			return err
		}
	}
}

// markup consumes the tag, comment, declaration or CDATA section at the start of rest.
func (s *tagScanner) markup() (isTag bool, err error) {
	end, err := s.find(0, ">")
	if err != nil {
		return false, err
	}
	if s.rest[1] == '!' || s.rest[1] == '?' {
		return false, s.skipSpecial()
	}
	for quote := openQuote(s.rest[:end], 0); quote != 0; {
		from := end
		if end, err = s.find(from+1, ">"); err != nil {
			return false, err
		}
		quote = openQuote(s.rest[from:end], quote)
	}
	tag := s.rest[1:end]
	s.rest = s.rest[end+1:]
	if tag, s.closing = bytes.CutPrefix(tag, []byte("/")); !s.closing {
		tag, s.empty = bytes.CutSuffix(tag, []byte("/"))
		s.depth++
	}
	if s.depth == 0 || s.depth > MaxDepth {
		return false, fmt.Errorf("elements are unbalanced, or nested more than %d deep", MaxDepth)
	}
	start, n := 0, 0
	for ; n < len(tag) && tag[n] > ' '; n++ {
		if tag[n] == ':' {
			start = n + 1
		}
	}
	s.name, s.attrs = tag[start:n], tag[n:]
	return true, nil
}

func (s *tagScanner) skipSpecial() error {
	for _, pair := range [][2]string{{"<?", "?>"}, {"<!--", "-->"}, {"<![CDATA[", "]]>"}} {
		if bytes.HasPrefix(s.rest, []byte(pair[0])) {
			n, err := s.find(len(pair[0]), pair[1])
			if err == nil {
				s.rest = s.rest[n+len(pair[1]):]
			}
			return err
		}
	}
	return errors.New("a DTD is not allowed")
}

// openQuote returns the quotation mark that is open after text, given the one open before it.
func openQuote(text []byte, quote byte) byte {
	for _, c := range text {
		if c == quote {
			quote = 0
		} else if quote == 0 && (c == '"' || c == '\'') {
			quote = c
		}
	}
	return quote
}

// find returns the position in rest of the first mark at or after from, reading on as needed.
func (s *tagScanner) find(from int, mark string) (int, error) {
	for {
		if n := bytes.Index(s.rest[from:], []byte(mark)); n >= 0 {
			return from + n, nil
		}
		if len(s.rest) == len(s.buf) {
			return 0, fmt.Errorf("a tag or text is longer than %d bytes", MaxToken)
		}
		from = max(from, len(s.rest)-len(mark)+1)
		kept := copy(s.buf, s.rest)
		n, err := io.ReadAtLeast(s.r, s.buf[kept:], 1)
		s.rest = s.buf[:kept+n]
		if err == io.EOF {
			return 0, errCutShort
		}
		if err != nil {
			return 0, err
		}
	}
}

var errCutShort = errors.New("the XML is cut short")

// text returns the text that follows the present opening tag. Read attributes first.
func (s *tagScanner) text() (string, error) {
	if s.empty {
		return "", nil
	}
	n, err := s.find(0, "<")
	if err != nil {
		return "", err
	}
	return unescapeXML(bytes.TrimSpace(s.rest[:n])), nil
}

// attributes yields the names and still escaped values of the present tag.
func (s *tagScanner) attributes(yield func(name, value []byte) bool) {
	for rest := s.attrs; ; {
		name, after, _ := bytes.Cut(rest, []byte("="))
		after = bytes.TrimSpace(after)
		if len(after) == 0 {
			return
		}
		var value []byte
		value, rest, _ = bytes.Cut(after[1:], after[:1])
		if !yield(bytes.TrimSpace(name), value) {
			return
		}
	}
}

func (s *tagScanner) attribute(want string) string {
	for name, value := range s.attributes {
		if string(name) == want {
			return unescapeXML(value)
		}
	}
	return ""
}

// unescapeXML relies on XML's entities being a subset of HTML's.
func unescapeXML(text []byte) string { return html.UnescapeString(string(text)) }
