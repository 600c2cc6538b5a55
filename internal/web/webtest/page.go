package webtest

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

// Page is an answer.
type Page struct {
	Status int
	Header http.Header
	// URL is where redirects have led.
	URL  *url.URL
	HTML string
	Root *html.Node

	visitor *Visitor
}

// Attribute returns the value of one, and whether n has it.
func Attribute(n *html.Node, name string) (string, bool) {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

func attribute(n *html.Node, name string) string {
	value, _ := Attribute(n, name)
	return value
}

// Elements returns those below n that have one of the names.
func Elements(n *html.Node, names ...string) (found []*html.Node) {
	for e := range n.Descendants() {
		if e.Type == html.ElementNode && slices.Contains(names, e.Data) {
			found = append(found, e)
		}
	}
	return found
}

// RawText returns all text below n as it is.
func RawText(n *html.Node) string {
	var text strings.Builder
	for e := range n.Descendants() {
		if e.Type == html.TextNode {
			text.WriteString(e.Data)
		}
	}
	return text.String()
}

// Text is RawText with single spaces.
func Text(n *html.Node) string { return strings.Join(strings.Fields(RawText(n)), " ") }

// main returns the page without its header and footer.
func (p *Page) main() *html.Node { return append(Elements(p.Root, "main"), p.Root)[0] }

// Text returns what the page says, without its header and footer.
func (p *Page) Text() string { return Text(p.main()) }

// WantStatus ends the test unless the page has that status.
func (p *Page) WantStatus(status int) *Page {
	p.visitor.t.Helper()
	if p.Status != status {
		p.visitor.t.Fatalf("%s has status %d, want %d: %s", p.URL.RequestURI(), p.Status, status, p.Text())
	}
	return p
}

// Want checks that the page's text has each of parts.
func (p *Page) Want(parts ...string) *Page {
	p.visitor.t.Helper()
	site.WantAll(p.visitor.t, p.Text(), parts...)
	return p
}

// WantNone checks that none of parts is in the page, as text or otherwise.
func (p *Page) WantNone(parts ...string) *Page {
	p.visitor.t.Helper()
	for _, part := range parts {
		if strings.Contains(p.HTML, part) || strings.Contains(p.Text(), part) {
			p.visitor.t.Errorf("%s has %q: %s", p.URL.RequestURI(), part, p.Text())
		}
	}
	return p
}

// Click follows the first link whose text or label is that, to a page that has to be there.
func (p *Page) Click(text string) *Page {
	p.visitor.t.Helper()
	return p.visitor.Open(p.resolve(attribute(p.find("a", text), "href")))
}

// find looks first in the page's main part.
func (p *Page) find(element, text string) *html.Node {
	p.visitor.t.Helper()
	for _, n := range append(Elements(p.main(), element), Elements(p.Root, element)...) {
		if Text(n) == text || attribute(n, "aria-label") == text {
			return n
		}
	}
	p.visitor.t.Fatalf("%s has no <%s> %q: %s", p.URL.RequestURI(), element, text, p.Text())
	return nil
}

func (p *Page) resolve(address string) string {
	p.visitor.t.Helper()
	u, err := p.URL.Parse(address)
	if err != nil {
		p.visitor.t.Fatal(err)
	}
	return u.String()
}
