package api

import (
	"cmp"
	"encoding/xml"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/source"
)

// sourceRoutes are those of /source that concern files.
func (s *server) sourceRoutes() []route {
	const (
		pkg   = " /source/{project}/{package}"
		read  = "rev meta deleted expand linkrev"
		list  = read + " view changes nofilename emptylink lastworking withlinked"
		write = "comment user keeplink"
	)
	return []route{
		{pattern: "GET" + pkg, summary: "List the files of a revision.", params: list, handle: s.listFiles},
		{pattern: "GET /public/source/{project}/{package}", summary: "List the files of a revision, where osc 0.169 asks for them.",
			params: list, handle: s.listFiles},
		{pattern: "GET" + pkg + "/_history", summary: "List the revisions of a package.", params: "rev meta deleted limit", handle: s.sourceHistory},
		{pattern: "GET" + pkg + "/{file}", summary: "Download a source file.", params: read + " view", handle: s.getFile},
		{pattern: "PUT" + pkg + "/{file}", summary: "Add or replace a source file.",
			params: write + " rev", maxBody: source.MaxFileSize, handle: s.putFile},
		{pattern: "DELETE" + pkg + "/{file}", summary: "Remove a source file.", params: write + " rev", handle: s.deleteFile},
		{pattern: "POST" + pkg + "?cmd=commitfilelist", summary: "Commit a list of files, or learn which of them must be sent first.",
			params: write + " withvalidate linkrev repairlink", maxBody: obsxml.MaxSize, handle: s.commitList},
		{pattern: "POST" + pkg + "?cmd=commit", summary: "Commit the upload revision.", params: write + " rev linkrev repairlink", handle: s.commitUpload},
		{pattern: "POST" + pkg + "?cmd=deleteuploadrev", summary: "Drop the upload revision.", handle: s.dropUpload},
		{pattern: "POST" + pkg + "?cmd=copy", summary: "Commit the files of another package or revision.",
			params: write + " oproject opackage orev olinkrev expand linkrev repairlink", handle: s.copySources},
		{pattern: "POST" + pkg + "?cmd=linktobranch", summary: "Make a branch of a link.", params: "comment user linkrev", handle: s.linkToBranch},
		{pattern: "POST" + pkg + "?cmd=showlinked", summary: "List the packages that link to this one.", reads: true, handle: s.showLinked},
		{pattern: "POST" + pkg + "?cmd=getprojectservices", summary: "List the source services that osc is to run before a commit.",
			reads: true, handle: s.projectServices},
	}
}

// sourceRef takes a route without a package to mean the project itself.
func (c *call) sourceRef() source.Ref {
	return source.Ref{
		Project: c.path("project"), Package: cmp.Or(c.path("package"), source.ProjectPackage),
		Rev: c.param("rev"), Meta: c.flag("meta"), Deleted: c.flag("deleted"),
		Expand: c.flag("expand"), LinkRev: c.param("linkrev"), EmptyLink: c.flag("emptylink"), LastWorking: c.flag("lastworking"),
	}
}

func (c *call) sourceTarget() source.Target {
	return source.Target{
		Project: c.path("project"), Package: c.path("package"), Comment: c.param("comment"),
		KeepLink: c.flag("keeplink"), LinkRev: c.param("linkrev"), RepairLink: c.flag("repairlink"),
	}
}

func decimal(n int64) string { return strconv.FormatInt(n, 10) }

// counter leaves out a revision's number where there is none.
func counter(n int64) string {
	if n == 0 {
		return ""
	}
	return decimal(n)
}

func (c *call) listing(t *source.Tree) obsxml.Directory {
	d := obsxml.Directory{Name: c.path("package"), Rev: t.Label(), VRev: counter(t.VRev), SrcMD5: t.SrcMD5}
	if t.Link != nil {
		if d.Link = new(*t.Link); !c.flag("withlinked") {
			d.Link.Linked = nil
		}
		// By this osc 0.169 knows a broken link for a link.
		d.Link.XSrcMD5 = cmp.Or(t.Link.XSrcMD5, t.Attempted)
	}
	for _, f := range t.Files {
		d.Entries = append(d.Entries, obsxml.Entry{Name: f.Name, MD5: f.MD5, Size: decimal(f.Size), MTime: decimal(f.Time)})
	}
	return d
}

func (s *server) listFiles(c *call) error {
	if c.wantsIssues() {
		return s.listIssues(c)
	}
	if c.query.Has("view") && c.param("view") != "info" {
		return c.badParam("view", "info or issues")
	}
	if c.query.Has("view") {
		return s.packageInfo(c)
	}
	t, err := s.Sources.Tree(c.ctx, c.actor, c.sourceRef())
	if err != nil {
		return err
	}
	return c.xml(c.listing(t))
}

// packageInfo describes a link by what it expands to.
func (s *server) packageInfo(c *call) error {
	ref := c.sourceRef()
	t, err := s.Sources.Tree(c.ctx, c.actor, ref)
	if err == nil && t.Link != nil && !t.Expanded && t.Link.Error == "" {
		ref.Expand = true
		t, err = s.Sources.Tree(c.ctx, c.actor, ref)
	}
	if err != nil {
		return err
	}
	info := sourceInfo{Package: c.path("package"), Rev: counter(t.Rev), VRev: counter(t.VRev), SrcMD5: t.SrcMD5, VerifyMD5: source.SrcMD5(t.Files)}
	return c.xml(info.with(t.Link))
}

type sourceInfo struct {
	XMLName   xml.Name        `xml:"sourceinfo"`
	Package   string          `xml:"package,attr"`
	Rev       string          `xml:"rev,attr,omitempty"`
	VRev      string          `xml:"vrev,attr,omitempty"`
	SrcMD5    string          `xml:"srcmd5,attr,omitempty"`
	LSrcMD5   string          `xml:"lsrcmd5,attr,omitempty"`
	VerifyMD5 string          `xml:"verifymd5,attr,omitempty"`
	Error     string          `xml:"error,omitempty"`
	Linked    []obsxml.Linked `xml:"linked"`
}

func (i sourceInfo) with(link *obsxml.LinkInfo) sourceInfo {
	if link != nil {
		i.LSrcMD5, i.Error, i.Linked = link.LSrcMD5, link.Error, link.Linked
	}
	return i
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
		doc.Infos = append(doc.Infos, sourceInfo{
			Package: h.Name, Rev: counter(h.Rev), VRev: counter(h.VRev), SrcMD5: h.SrcMD5, VerifyMD5: h.VerifyMD5(), Error: h.Problem,
		}.with(h.Link))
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
	Request int64    `xml:"requestid,omitempty"`
}

func describeRevision(r source.Revision) revisionDocument {
	return revisionDocument{
		Rev: decimal(r.Rev), VRev: r.VRev, SrcMD5: r.SrcMD5, Version: r.Version, Time: r.Time, User: r.User, Comment: r.Comment, Request: r.Request,
	}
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
	if c.query.Has("view") {
		return s.blame(c, c.sourceRef(), c.path("file"))
	}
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

func (s *server) showLinked(c *call) error {
	linkers, err := s.Sources.Linked(c.ctx, c.actor, c.path("project"), c.path("package"))
	if err != nil {
		return err
	}
	type linker struct {
		Name    string `xml:"name,attr"`
		Project string `xml:"project,attr"`
	}
	var doc struct {
		XMLName  xml.Name `xml:"collection"`
		Packages []linker `xml:"package"`
	}
	for _, l := range linkers {
		doc.Packages = append(doc.Packages, linker{l.Package, l.Project})
	}
	return c.xml(doc)
}
