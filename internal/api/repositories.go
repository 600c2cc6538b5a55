package api

import (
	"bytes"
	"html/template"
	"net/http"
	"net/url"
	"path"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/publish"
)

func (s *server) repositoryRoutes() []route {
	// Download tools add queries of their own, and none can change a file.
	return []route{{pattern: "GET " + publish.URLPrefix + "/{path...}", summary: "Serve published repositories to package managers.", params: "*", auth: authOwn, handle: s.browseRepositories}}
}

// browseRepositories looks at a login only where it matters, so that an open download costs
// none and is not failed by a stale one.
func (s *server) browseRepositories(c *call) error {
	if !strings.HasSuffix(c.r.URL.Path, "/") {
		if err := s.browse(c); fault.KindOf(err) != fault.KindUnauthenticated {
			return err
		}
	}
	grant, err := s.identify(c)
	if err != nil {
		return err
	}
	c.actor = grant.User
	return s.browse(c)
}

func (s *server) browse(c *call) error {
	// apt asks for REPOSITORY/./InRelease.
	where := path.Clean("/" + c.path("path"))
	l := publish.Locate(where[1:])
	if !strings.HasSuffix(c.r.URL.Path, "/") && l.Path != "" {
		if err := s.publishedFile(c, l); fault.KindOf(err) != fault.KindNotFound {
			return err
		}
	}
	entries, err := s.Publisher.List(c.ctx, c.actor, l)
	if err != nil {
		return err
	}
	c.w.Header().Set("Cache-Control", caching(publish.Moving, !c.actor.Anonymous()))
	if !strings.HasSuffix(c.r.URL.Path, "/") {
		c.w.Header().Set("Location", relativeLink(path.Base(c.r.URL.Path))+"/")
		return c.send(http.StatusFound, textType, nil)
	}
	var page bytes.Buffer
	if err := directoryPage.Execute(&page, map[string]any{"Path": where, "Entries": entries}); err != nil {
		return err
	}
	return c.send(http.StatusOK, "text/html; charset=utf-8", page.Bytes())
}

// relativeLink starts with a dot, or a name such as "home:" would read as a scheme.
func relativeLink(name string) string { return "./" + url.PathEscape(name) }

var directoryPage = template.Must(template.New("").Funcs(template.FuncMap{"link": relativeLink}).Parse(`<!DOCTYPE html>
<html lang="en">
<meta name="viewport" content="width=device-width">
<title>Index of {{.Path}}</title>
<h1>Index of {{.Path}}</h1>
<table>
<tr><th>Name<th>Bytes<th>Published (UTC)
{{if ne .Path "/"}}<tr><td><a href="../">../</a>
{{end}}{{range .Entries}}<tr><td>{{if .Dir}}<a href="{{link .Name}}/">{{.Name}}/</a>
{{else}}<a href="{{link .Name}}">{{.Name}}</a><td>{{with .Size}}{{.}}{{end}}<td>{{.Time.UTC.Format "2006-01-02 15:04"}}
{{end}}{{end}}</table>
`))

// A package's path never gets other content, but a withdrawn package should leave caches too.
var cacheControl = map[publish.Role]string{
	publish.Hashed:  "public, max-age=31536000, immutable",
	publish.Package: "public, max-age=86400",
	publish.Moving:  "no-cache",
}

func caching(role publish.Role, private bool) string {
	if private {
		return "private, " + strings.TrimPrefix(cacheControl[role], "public, ")
	}
	return cacheControl[role]
}

// publishedFile sends no Last-Modified: two publications may fall in one second, and apt's
// If-Modified-Since would hide the second.
func (s *server) publishedFile(c *call, l publish.Location) error {
	var client publish.Client
	if c.r.Method == http.MethodGet {
		client = publish.Client{Address: s.ClientAddress(c.r), Agent: c.r.UserAgent()}
	}
	content, err := s.Publisher.OpenFor(c.ctx, c.actor, l, s.Base(c.r), client)
	if err != nil {
		return err
	}
	defer content.Close()
	c.w.Header().Set("Cache-Control", caching(content.Role, content.Private))
	return c.download(path.Base(l.Path), string(content.SHA256), content.ReadSeekCloser)
}
