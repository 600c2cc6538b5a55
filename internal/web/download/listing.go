package download

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const entriesPerPage = 500

// SpareClients leaves to pages only those directories of repositories that a browser asks for.
// Package managers and downloads go straight to api: they must not wait for a page's turn, nor
// have a path such as apt's "/./InRelease" redirected.
func SpareClients(pages, api http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		browsing := strings.HasSuffix(r.URL.Path, "/") && strings.HasPrefix(r.Header.Get("Accept"), "text/html") && r.Header.Get("Authorization") == ""
		if strings.HasPrefix(r.URL.Path, publish.URLPrefix+"/") && !browsing {
			api.ServeHTTP(w, r)
		} else {
			pages.ServeHTTP(w, r)
		}
	})
}

var listingTemplate = ui.Parse(files, "listing.html")

type listingPage struct {
	ui.Page
	publish.Location
	Entries []publish.Entry
	Paging  *ui.Pager
	// Up is the address of the directory above, and Owner the project if this is one's.
	Up, Owner string
}

// Link begins with a dot, or a name such as "home:" would read as a scheme.
func (*listingPage) Link(e publish.Entry) string {
	if e.Dir {
		return "./" + url.PathEscape(e.Name) + "/"
	}
	return "./" + url.PathEscape(e.Name)
}

func showListing(c *ui.Call) (err error) {
	if !strings.HasSuffix(c.R.URL.Path, "/") {
		return ui.ErrNotAPage
	}
	where := strings.TrimSuffix(c.Path("path"), "/")
	p := &listingPage{Page: ui.Page{Title: "Index of /" + where, Heading: "Repositories"}, Location: publish.Locate(where)}
	if p.Paging, err = c.Pager(entriesPerPage); err != nil {
		return err
	}
	entries, err := c.Publisher.List(c.Ctx, c.Actor, p.Location)
	if err != nil {
		return err
	}
	sought := strings.ToLower(strings.TrimSpace(c.Param("q")))
	entries = slices.DeleteFunc(entries, func(e publish.Entry) bool { return !strings.Contains(strings.ToLower(e.Name), sought) })
	p.Entries = ui.Cut(p.Paging, entries)
	address := publish.URLPrefix
	for part := range strings.FieldsFuncSeq(where, func(r rune) bool { return r == '/' }) {
		p.Up, p.Crumbs = address+"/", append(p.Crumbs, ui.Link{Text: p.Heading, URL: address + "/"})
		p.Heading, address = part, ui.URL(address, part)
	}
	if !strings.HasSuffix(p.Project, ":") {
		p.Owner = p.Project
	}
	return c.Render(listingTemplate, p)
}
