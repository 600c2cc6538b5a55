package api

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/search"
)

func (s *server) searchRoutes() []route {
	return slices.Concat(
		searchRoute("project", "Find the meta of projects.", s.searchProjects),
		searchRoute("project/id", "Find the names of projects.", s.searchProjectNames),
		searchRoute("package", "Find the meta of packages.", s.searchPackages),
		searchRoute("package/id", "Find the names of packages.", s.searchPackageNames),
		searchRoute("person", "Find accounts.", s.searchPeople),
		searchRoute("published/binary/id", "Find published binaries.", s.searchBinaries),
		s.releasedRoutes(),
		s.ownerRoutes(),
	)
}

// searchRoute returns the GET and the POST of one search.
func searchRoute(kind, summary string, handle func(*call, search.Query) error) []route {
	get := route{pattern: "GET /search/" + kind, summary: summary, params: "match limit offset", handle: func(c *call) error {
		query, err := c.searchQuery()
		if err != nil {
			return err
		}
		if strings.TrimSpace(query.Match) == "" && !strings.HasSuffix(kind, "/id") {
			return fault.Invalid("empty_match", "the parameter match is required: * matches all")
		}
		return handle(c, query)
	}}
	post := get
	post.pattern, post.reads = "POST /search/"+kind, true
	return []route{get, post}
}

// searchQuery reads the parameters of a search. A POST may bring match as a form, since a
// predicate can be too long for a URL.
func (c *call) searchQuery() (query search.Query, err error) {
	if query.Offset, err = c.number("offset", 0); err != nil {
		return query, err
	}
	if query.Limit, err = c.number("limit", 0); err != nil {
		return query, err
	}
	query.Match = c.param("match")
	body, err := c.readBody()
	if err != nil || len(body) == 0 {
		return query, err
	}
	form, err := url.ParseQuery(string(body))
	if err != nil || len(form) != 1 || len(form["match"]) != 1 || c.query.Has("match") {
		return query, fault.Invalid("invalid_parameter", "the body of a search must be match=PREDICATE, URL-encoded, in place of that parameter")
	}
	query.Match = form.Get("match")
	return query, nil
}

// searchResults is a <collection>. Each item names its own element.
type searchResults[T any] struct {
	XMLName xml.Name `xml:"collection"`
	Matches int64    `xml:"matches,attr"`
	Items   []T
}

// sendResults answers with a document for each item of a page.
func sendResults[T, D any](c *call, page search.Page[T], document func(T) D) error {
	results := searchResults[D]{Matches: page.Matches, Items: make([]D, len(page.Items))}
	for i, item := range page.Items {
		results.Items[i] = document(item)
	}
	return c.xml(results)
}

// sendMeta answers with the stored documents, which spares parsing them.
func sendMeta(c *call, page search.Page[search.Found]) error {
	if len(page.Items) == 0 {
		return sendResults(c, page, foundName)
	}
	var body bytes.Buffer
	fmt.Fprintf(&body, "<collection matches=\"%d\">\n", page.Matches)
	for _, found := range page.Items {
		// In a stored document only a tag ends in >, so no text is indented.
		body.WriteString("  " + strings.ReplaceAll(strings.TrimSpace(found.MetaXML), ">\n", ">\n  ") + "\n")
	}
	body.WriteString("</collection>\n")
	return c.send(http.StatusOK, xmlType, body.Bytes())
}

type foundNameDocument struct {
	XMLName xml.Name
	Project string `xml:"project,attr,omitempty"`
	Name    string `xml:"name,attr"`
}

func foundName(f search.Found) foundNameDocument {
	if f.Package == "" {
		return foundNameDocument{XMLName: xml.Name{Local: "project"}, Name: f.Project}
	}
	return foundNameDocument{xml.Name{Local: "package"}, f.Project, f.Package}
}

func (s *server) searchProjects(c *call, query search.Query) error {
	page, err := s.Search.Projects(c.ctx, c.actor, query, true)
	if err != nil {
		return err
	}
	return sendMeta(c, page)
}

func (s *server) searchProjectNames(c *call, query search.Query) error {
	page, err := s.Search.Projects(c.ctx, c.actor, query, false)
	if err != nil {
		return err
	}
	return sendResults(c, page, foundName)
}

func (s *server) searchPackages(c *call, query search.Query) error {
	page, err := s.Search.Packages(c.ctx, c.actor, query, true)
	if err != nil {
		return err
	}
	return sendMeta(c, page)
}

func (s *server) searchPackageNames(c *call, query search.Query) error {
	page, err := s.Search.Packages(c.ctx, c.actor, query, false)
	if err != nil {
		return err
	}
	return sendResults(c, page, foundName)
}

type foundPersonDocument struct {
	XMLName    xml.Name `xml:"person"`
	Login      string   `xml:"login"`
	Email      string   `xml:"email"`
	RealName   string   `xml:"realname"`
	State      string   `xml:"state"`
	GlobalRole string   `xml:"globalrole,omitempty"`
}

func (s *server) searchPeople(c *call, query search.Query) error {
	page, err := s.Search.People(c.ctx, c.actor, query)
	if err != nil {
		return err
	}
	return sendResults(c, page, func(p search.Person) foundPersonDocument {
		doc := foundPersonDocument{Login: p.Login, Email: p.Email, RealName: p.RealName, State: p.State}
		if p.Admin {
			doc.GlobalRole = adminRole
		}
		return doc
	})
}

type foundBinaryDocument struct {
	XMLName    xml.Name `xml:"binary"`
	Name       string   `xml:"name,attr"`
	Project    string   `xml:"project,attr"`
	Package    string   `xml:"package,attr"`
	Repository string   `xml:"repository,attr"`
	Version    string   `xml:"version,attr"`
	Release    string   `xml:"release,attr,omitempty"`
	Arch       string   `xml:"arch,attr"`
	FileName   string   `xml:"filename,attr"`
	FilePath   string   `xml:"filepath,attr"`
	Type       string   `xml:"type,attr"`
}

func (s *server) searchBinaries(c *call, query search.Query) error {
	page, err := s.Search.Binaries(c.ctx, c.actor, query)
	if err != nil {
		return err
	}
	return sendResults(c, page, func(b search.Binary) foundBinaryDocument {
		return foundBinaryDocument{
			Name: b.Name, Project: b.Project, Package: b.Package, Repository: b.Repository,
			Version: b.Version, Release: b.Release, Arch: b.Arch, Type: b.Type(),
			FileName: path.Base(b.Path), FilePath: strings.ReplaceAll(b.Project, ":", ":/") + "/" + b.Repository + "/" + b.Path,
		}
	})
}
