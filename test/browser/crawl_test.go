package browser_test

import (
	"bytes"
	"compress/gzip"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/packhouse-build/packhouse/internal/fixture/showcase"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web"
	"github.com/packhouse-build/packhouse/internal/web/ui"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

// markup would get out of a text, an attribute, a textarea, a title or Markdown.
const markup = ` "'></textarea></title><x-mark onmark=1>[a](javascript:alert(1))`

// unlinked are the pages that no other leads to, or only one that a crawl may pass over.
var unlinked = []string{
	"/robots.txt", "/session/new", "/session/oidc", "/session/oidc/callback", "/search?search_text=plum", "/talk?project=orchard", "/request/show/1/actions",
	"/download/package?project=orchard&package=plum&bcolor=004&fcolor=fff&acolor=ff0&hcolor=0ff", "/download/package.iframe?project=orchard&package=plum",
	"/repositories/", "/repositories/orchard/standard/", "/package/binaries/orchard/plum/standard", "/package/linking/orchard/plum",
	"/package/log_lines/orchard/pear/standard/x86_64?from=1&to=9", "/package/log_events/orchard/pear/standard/x86_64",
}

// visitsEach is how many addresses of one kind a visitor follows.
const visitsEach = 3

// crawler follows every kind of link that pages show to one visitor.
type crawler struct {
	*webtest.Visitor
	t     *testing.T
	login string
	pages *pages
}

// pages knows the routes, and keeps a sample of each.
type pages struct {
	mux     *http.ServeMux
	routes  map[string]ui.Route
	samples map[string]sample
}

type sample struct {
	login, address string
	page           *webtest.Page
}

func newPages() *pages {
	p := &pages{http.NewServeMux(), map[string]ui.Route{}, map[string]sample{}}
	for _, area := range web.Areas {
		for _, route := range area.Routes {
			p.mux.Handle(route.Pattern, http.NotFoundHandler())
			p.routes[route.Pattern] = route
		}
	}
	return p
}

func (p *pages) pattern(method string, u *url.URL) string {
	_, pattern := p.mux.Handler(&http.Request{Method: method, URL: u})
	return pattern
}

func isPage(p *webtest.Page) bool {
	return strings.HasPrefix(p.Header.Get("Content-Type"), "text/html")
}

func (c *crawler) crawl() {
	queue, seen, visits := append([]string{"/"}, unlinked...), map[string]bool{}, map[string]int{}
	for ; len(queue) > 0; queue = queue[1:] {
		u, _ := url.Parse(queue[0])
		pattern := c.pages.pattern(http.MethodGet, u)
		kind := pattern + strings.Join(slices.Sorted(maps.Keys(u.Query())), " ")
		if visits[kind]++; pattern == "" || visits[kind] > visitsEach && !strings.Contains(pattern, "/show/") && !strings.Contains(pattern, "/why/") {
			continue
		}
		page := c.Try(queue[0])
		if c.inspect(page); page.Status != http.StatusOK {
			c.t.Errorf("%s is linked to, and has status %d: %.300s", queue[0], page.Status, page.Text())
			continue
		}
		if known := c.pages.samples[pattern].page; page.URL.Path == u.Path && (known == nil || len(page.HTML) > len(known.HTML)) || known == nil {
			c.pages.samples[pattern] = sample{c.login, queue[0], page}
		}
		if strings.Contains(page.HTML, "data-live=") && visits[kind] == 1 {
			c.checkText(queue[0]+", live", c.Listen(page.URL.RequestURI()).Await("event: part"))
		}
		for _, link := range links(page) {
			if !seen[link] {
				seen[link], queue = true, append(queue, link)
			}
		}
	}
}

// links returns the addresses of the site that a page leads to.
func links(page *webtest.Page) (found []string) {
	for _, n := range webtest.Elements(page.Root, "a", "img", "link") {
		for _, name := range []string{"href", "src"} {
			if value, ok := webtest.Attribute(n, name); ok {
				if u, err := page.URL.Parse(value); err == nil && u.Host == page.URL.Host {
					found = append(found, u.RequestURI())
				}
			}
		}
	}
	return found
}

func (c *crawler) checkText(where, text string) {
	c.t.Helper()
	if i := strings.Index(strings.ToLower(text), showcase.Hidden); i >= 0 && c.login != "Admin" {
		c.t.Errorf("%s tells of the hidden project: %.200s", where, text[max(0, i-100):])
	}
	if i := strings.IndexAny(text, "\x1b"); i >= 0 {
		c.t.Errorf("%s has a terminal escape: %.200q", where, text[max(0, i-100):])
	}
	root, err := html.Parse(strings.NewReader(text))
	if err != nil {
		c.t.Fatal(err)
	}
	for n := range root.Descendants() {
		bad := n.Type == html.ElementNode && (n.Data == "x-mark" || n.Data == "style" || n.Data == "script" && n.FirstChild != nil)
		for _, a := range n.Attr {
			bad = bad || strings.HasPrefix(a.Key, "on") || a.Key == "style" || a.Key == "href" && strings.HasPrefix(a.Val, "javascript:")
		}
		if bad {
			c.t.Errorf("%s has <%s %v>", where, n.Data, n.Attr)
		}
	}
}

func (c *crawler) inspect(page *webtest.Page) {
	c.t.Helper()
	where, policy := page.URL.RequestURI(), page.Header.Get("Content-Security-Policy")
	if page.Status >= 500 {
		c.t.Errorf("%s has status %d", where, page.Status)
	}
	if !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") || page.Header.Get("X-Content-Type-Options") != "nosniff" {
		c.t.Errorf("%s has the headers %v", where, page.Header)
	}
	if strings.Contains(policy, "sandbox") && !isPage(page) {
		return
	}
	c.checkText(where, page.HTML)
	var packed bytes.Buffer
	z, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	_, _ = z.Write([]byte(page.HTML))
	if z.Close(); packed.Len() > 150_000 {
		c.t.Errorf("%s weighs %d bytes", where, packed.Len())
	}
}

// tryParameters puts markup into each parameter of each page.
func (c *crawler) tryParameters() {
	for pattern, s := range c.pages.samples {
		for name := range strings.FieldsSeq(c.pages.routes[pattern].Params + " unknown") {
			c.inspect(c.Try(ui.Query(s.address, name, markup)))
		}
	}
}

// tryForms sends each form that has fields to type in, with what no service accepts.
func (c *crawler) tryForms() (tried int) {
	const typed = markup + "\a"
	done := map[string]bool{}
	for _, pattern := range slices.Sorted(maps.Keys(c.pages.samples)) {
		page := c.Try(c.pages.samples[pattern].address)
		for _, form := range webtest.Elements(page.Root, "form") {
			action, _ := webtest.Attribute(form, "action")
			target, _ := page.URL.Parse(action)
			post, buttons := c.pages.pattern(http.MethodPost, target), webtest.Elements(form, "button")
			if method, _ := webtest.Attribute(form, "method"); method != "post" || len(buttons) == 0 || done[post] {
				continue
			}
			f, names := page.FormOf(buttons[0]), map[string]bool{}
			for _, field := range webtest.Elements(form, "input", "textarea") {
				name, _ := webtest.Attribute(field, "name")
				if kind, _ := webtest.Attribute(field, "type"); name != "" && slices.Contains([]string{"", "text", "email", "url"}, kind) {
					f.Set(name, typed)
					names[name] = true
				}
			}
			fields := len(names)
			if fields == 0 {
				continue
			}
			done[post] = true
			answer := f.Try()
			if c.inspect(answer); answer.Status >= 400 && (strings.Count(answer.HTML, "onmark=1&gt;[a](javascript:alert(1))\a") < fields || strings.Contains(answer.HTML, "What you typed")) {
				c.t.Errorf("%s on %s is refused, and does not keep its %d fields: %.300s", post, pattern, fields, answer.Text())
			}
		}
	}
	return len(done)
}

func count(s *site.Site, t *testing.T) (events int) {
	s.Check(s.DB.Row(t.Context(), `SELECT COUNT(*) FROM events`).Scan(&events))
	return events
}

// crawlAll returns a sample of each page.
func crawlAll(t *testing.T, s *site.Site) *pages {
	all := newPages()
	before := count(s, t)
	for _, login := range []string{"", "bob", "alice", "Admin"} {
		t.Run("as "+login, func(t *testing.T) { (&crawler{webtest.Visit(t, s, login), t, login, all}).crawl() })
	}
	(&crawler{webtest.Visit(t, s, "Admin"), t, "Admin", all}).tryParameters()
	if after := count(s, t); after != before {
		t.Errorf("reading pages made %d changes", after-before)
	}
	for pattern := range all.routes {
		if _, visited := all.samples[pattern]; !visited && strings.HasPrefix(pattern, "GET ") {
			t.Errorf("no page leads to %s", pattern)
		}
	}
	return all
}
