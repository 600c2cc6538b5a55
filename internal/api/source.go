package api

import (
	"cmp"
	"encoding/xml"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/source"
)

// sourceRoutes are those of /source that concern files. No package is a link, and so expand,
// linkrev and keeplink ask for what is done anyway.
func (s *server) sourceRoutes() []route {
	const (
		pkg   = " /source/{project}/{package}"
		read  = "rev meta deleted expand linkrev"
		write = "comment user keeplink"
	)
	return []route{
		{pattern: "GET" + pkg, params: read + " view nofilename", handle: s.listFiles},
		{pattern: "GET" + pkg + "/_history", params: "rev meta deleted limit", handle: s.sourceHistory},
		{pattern: "GET" + pkg + "/{file}", params: read, handle: s.getFile},
		{pattern: "PUT" + pkg + "/{file}", params: write + " rev", maxBody: source.MaxFileSize, handle: s.putFile},
		{pattern: "DELETE" + pkg + "/{file}", params: write + " rev", handle: s.deleteFile},
		{pattern: "POST" + pkg + "?cmd=commitfilelist", params: write + " withvalidate linkrev", maxBody: obsxml.MaxSize, handle: s.commitList},
		{pattern: "POST" + pkg + "?cmd=commit", params: write + " rev linkrev", handle: s.commitUpload},
		{pattern: "POST" + pkg + "?cmd=deleteuploadrev", handle: s.dropUpload},
		{pattern: "POST" + pkg + "?cmd=copy", params: write + " oproject opackage orev expand", handle: s.copySources},
		{pattern: "POST" + pkg + "?cmd=getprojectservices", handle: s.projectServices},
		{pattern: "POST" + pkg + "?cmd=diff", handle: s.diffSources,
			params: "rev meta expand linkrev olinkrev oproject opackage orev missingok unified view filelimit tarlimit file* file[]*"},
	}
}

// sourceRef takes a route without a package to mean the project itself.
func (c *call) sourceRef() source.Ref {
	return source.Ref{
		Project: c.path("project"), Package: cmp.Or(c.path("package"), source.ProjectPackage),
		Rev: c.param("rev"), Meta: c.flag("meta"), Deleted: c.flag("deleted"),
	}
}

func (c *call) sourceTarget() source.Target {
	return source.Target{Project: c.path("project"), Package: c.path("package"), Comment: c.param("comment")}
}

func decimal(n int64) string { return strconv.FormatInt(n, 10) }

// counter leaves out a revision's number where there is none.
func counter(n int64) string {
	if n == 0 {
		return ""
	}
	return decimal(n)
}

func listing(name string, t *source.Tree) obsxml.Directory {
	d := obsxml.Directory{Name: name, Rev: t.Label(), VRev: counter(t.VRev), SrcMD5: t.SrcMD5}
	for _, f := range t.Files {
		d.Entries = append(d.Entries, obsxml.Entry{Name: f.Name, MD5: f.MD5, Size: decimal(f.Size), MTime: decimal(f.Time)})
	}
	return d
}

func (s *server) listFiles(c *call) error {
	if c.query.Has("view") && c.param("view") != "info" {
		return c.badParam("view", "info")
	}
	t, err := s.Sources.Tree(c.ctx, c.actor, c.sourceRef())
	if err != nil {
		return err
	}
	if c.query.Has("view") {
		return c.xml(sourceInfo{Package: c.path("package"), Rev: t.Label(), VRev: counter(t.VRev), SrcMD5: t.SrcMD5, VerifyMD5: t.SrcMD5})
	}
	return c.xml(listing(c.path("package"), t))
}

type sourceInfo struct {
	XMLName   xml.Name `xml:"sourceinfo"`
	Package   string   `xml:"package,attr"`
	Rev       string   `xml:"rev,attr,omitempty"`
	VRev      string   `xml:"vrev,attr,omitempty"`
	SrcMD5    string   `xml:"srcmd5,attr,omitempty"`
	VerifyMD5 string   `xml:"verifymd5,attr,omitempty"`
	Error     string   `xml:"error,omitempty"`
}

func (s *server) projectInfo(c *call) error {
	if c.param("view") != "info" {
		return c.badParam("view", "info")
	}
	if c.flag("deleted") || c.flag("expand") {
		return fault.Invalid("invalid_parameter", "view=info does not go with deleted or expand")
	}
	names := c.query["package"]
	heads, err := s.Sources.Info(c.ctx, c.actor, c.path("project"), names)
	if err != nil {
		return err
	}
	var doc struct {
		XMLName xml.Name `xml:"sourceinfolist"`
		Infos   []sourceInfo
	}
	found := map[string]bool{}
	for _, h := range heads {
		found[h.Name] = true
		doc.Infos = append(doc.Infos, sourceInfo{Package: h.Name, Rev: counter(h.Rev), VRev: counter(h.VRev), SrcMD5: h.SrcMD5, VerifyMD5: h.SrcMD5})
	}
	for _, name := range names {
		if !found[name] {
			doc.Infos = append(doc.Infos, sourceInfo{Package: name, Error: "unknown package"})
		}
	}
	return c.xml(doc)
}

type revisionDocument struct {
	XMLName xml.Name `xml:"revision"`
	Rev     string   `xml:"rev,attr"`
	VRev    int64    `xml:"vrev,attr,omitempty"`
	SrcMD5  string   `xml:"srcmd5"`
	Version string   `xml:"version,omitempty"`
	Time    int64    `xml:"time,omitempty"`
	User    string   `xml:"user,omitempty"`
	Comment string   `xml:"comment,omitempty"`
}

func describeRevision(r source.Revision) revisionDocument {
	return revisionDocument{Rev: decimal(r.Rev), VRev: r.VRev, SrcMD5: r.SrcMD5, Version: r.Version, Time: r.Time, User: r.User, Comment: r.Comment}
}

func (s *server) sourceHistory(c *call) error {
	limit, err := c.number("limit", 0)
	if err != nil {
		return err
	}
	ref := c.sourceRef()
	var revisions []source.Revision
	if ref.Rev == "" {
		revisions, err = s.Sources.History(c.ctx, c.actor, ref, limit)
	} else {
		var t *source.Tree
		if t, err = s.Sources.Tree(c.ctx, c.actor, ref); err == nil && t.Rev != 0 {
			revisions = []source.Revision{t.Revision}
		}
	}
	if err != nil {
		return err
	}
	var doc struct {
		XMLName   xml.Name `xml:"revisionlist"`
		Revisions []revisionDocument
	}
	for _, r := range revisions {
		doc.Revisions = append(doc.Revisions, describeRevision(r))
	}
	return c.xml(doc)
}

func (s *server) getFile(c *call) error {
	f, content, err := s.Sources.Open(c.ctx, c.actor, c.sourceRef(), c.path("file"))
	if err != nil {
		return err
	}
	defer content.Close()
	return c.download(f.Name, string(f.Blob), content)
}

// projectServices lists the source services that osc is to run before a commit: none.
func (s *server) projectServices(c *call) error {
	if _, err := s.Sources.Tree(c.ctx, c.actor, c.sourceRef()); err != nil {
		return err
	}
	return c.xml(struct {
		XMLName xml.Name `xml:"services"`
	}{})
}
