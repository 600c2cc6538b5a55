// Package obsxml reads and writes the XML documents of OBS's API, and checks the names in
// them. Its errors are refusals, fit to show to the caller.
package obsxml

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/packhouse-build/packhouse/internal/fault"
)

// Limits on a document.
const (
	MaxSize  = 4 << 20
	MaxDepth = 32
)

// Decode reads a document into the struct that v points to. An element, attribute or text
// that the struct has no field for is an error, and so is a second element for one field.
func Decode(data []byte, v any) error { return decode(data, v, shapeOf(reflect.TypeOf(v))) }

// DecodeLax is Decode, but passes over what the struct has no field for.
func DecodeLax(data []byte, v any) error { return decode(data, v, nil) }

func decode(data []byte, v any, root *shape) error {
	if len(data) > MaxSize {
		return fault.TooLarge("too_large", "the XML document is larger than %d bytes", MaxSize)
	}
	// A byte-order mark says UTF-8 or UTF-16. Without one, the bytes stay as they are.
	data, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err == nil {
		err = (&checker{root: root}).check(newDecoder(data))
	}
	if err == nil {
		err = newDecoder(data).Decode(v)
	}
	if err != nil {
		return invalid("%.400s", err)
	}
	return nil
}

func invalid(format string, args ...any) error {
	return fault.Invalid("validation_failed", format, args...)
}

func newDecoder(data []byte) *xml.Decoder {
	d := xml.NewDecoder(bytes.NewReader(data))
	d.CharsetReader = func(charset string, r io.Reader) (io.Reader, error) {
		switch strings.ToLower(charset) {
		case "utf8", "ascii", "us-ascii", "utf-16":
			return r, nil
		case "iso-8859-1", "iso8859-1", "latin1", "latin-1":
			return charmap.ISO8859_1.NewDecoder().Reader(r), nil
		case "windows-1252", "cp1252":
			return charmap.Windows1252.NewDecoder().Reader(r), nil
		}
		return nil, errors.New("only UTF-8, UTF-16, ISO-8859-1 and windows-1252 are read")
	}
	return d
}

// checker walks a whole document before any of it is decoded.
type checker struct {
	// root is nil if any shape will do.
	root              *shape
	open              []openElement
	started, declared bool
}

type openElement struct {
	name  string
	shape *shape
	seen  map[string]bool
}

func (c *checker) check(d *xml.Decoder) error {
	for {
		token, err := d.Token()
		switch {
		case errors.Is(err, io.EOF) && c.started:
			return nil
		case errors.Is(err, io.EOF):
			return errors.New("the XML document is empty")
		case err != nil:
			return err
		}
		if err := c.token(token); err != nil {
			line, _ := d.InputPos()
			return fmt.Errorf("line %d: %w", line, err)
		}
	}
}

func (c *checker) token(token xml.Token) error {
	switch t := token.(type) {
	case xml.Directive:
		return errors.New("a DTD is not allowed")
	case xml.ProcInst:
		// A late declaration would change the encoding halfway.
		if t.Target == "xml" && (c.started || c.declared) {
			return errors.New("the XML declaration must come first")
		}
		c.declared = c.declared || t.Target == "xml"
	case xml.StartElement:
		return c.start(t)
	case xml.EndElement:
		c.open = c.open[:len(c.open)-1]
	case xml.CharData:
		text := bytes.TrimSpace(t)
		if len(text) == 0 {
			return nil
		}
		if len(c.open) == 0 {
			return fmt.Errorf("text %.30q outside the XML document", text)
		}
		if e := c.open[len(c.open)-1]; e.shape != nil && !e.shape.text {
			return fmt.Errorf("stray text %.30q in <%s>", text, e.name)
		}
	}
	return nil
}

func (c *checker) start(t xml.StartElement) (err error) {
	e := openElement{name: t.Name.Local, shape: c.root}
	switch {
	case len(c.open) == MaxDepth:
		return fmt.Errorf("elements are nested more than %d deep", MaxDepth)
	case len(c.open) > 0:
		if e.shape, err = c.open[len(c.open)-1].admit(e.name); err != nil {
			return err
		}
	case c.started:
		return fmt.Errorf("<%.60s> follows the end of the document", e.name)
	case c.root != nil && c.root.name != "" && c.root.name != e.name:
		return fmt.Errorf("expected <%s>, not <%.60s>", c.root.name, e.name)
	}
	c.started = true
	c.open = append(c.open, e)
	if e.shape == nil {
		return nil
	}
	for i, a := range t.Attr {
		if !e.shape.attributes[a.Name.Local] || a.Name.Space != "" {
			return fmt.Errorf("unknown attribute %.60q in <%s>", a.Name.Local, e.name)
		}
		for _, earlier := range t.Attr[:i] {
			if earlier.Name == a.Name {
				return fmt.Errorf("attribute %q is given twice in <%s>", a.Name.Local, e.name)
			}
		}
	}
	return nil
}

// admit returns the shape of a child element, if e may have it.
func (e *openElement) admit(name string) (*shape, error) {
	if e.shape == nil {
		return nil, nil
	}
	child, ok := e.shape.children[name]
	switch {
	case !ok && e.shape.others != nil:
		return e.shape.others, nil
	case !ok && unsupported[e.name+"/"+name] != "":
		return nil, fmt.Errorf("<%s> in <%s> is refused: Packhouse has no %s", name, e.name, unsupported[e.name+"/"+name])
	case !ok:
		return nil, fmt.Errorf("unknown element <%.60s> in <%s>", name, e.name)
	case child.repeated:
	case e.seen[name]:
		return nil, fmt.Errorf("<%s> is given twice in <%s>", name, e.name)
	case e.seen == nil:
		e.seen = map[string]bool{name: true}
	default:
		e.seen[name] = true
	}
	return child.shape, nil
}
