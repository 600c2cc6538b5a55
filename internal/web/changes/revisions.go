package changes

import (
	"cmp"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const revisionsPerPage = 50

var (
	revisionsTemplate = ui.Parse(files, "revisions.html")
	rdiffTemplate     = ui.Parse(files, "rdiff.html")
)

type revisionsPage struct {
	ui.PlacePage
	Revisions []source.Revision
	Paging    *ui.Pager
	// Link is nil unless the latest revision is one.
	Link *obsxml.LinkInfo
}

// Summary returns the first line of a revision's comment.
func (*revisionsPage) Summary(comment string) string {
	first, _, _ := strings.Cut(strings.TrimSpace(comment), "\n")
	return ui.Shorten(160, first)
}

func showRevisions(c *ui.Call) (err error) {
	p := &revisionsPage{}
	if p.PlacePage, err = c.Place("revisions"); err != nil {
		return err
	}
	if p.Paging, err = c.Pager(revisionsPerPage); err != nil {
		return err
	}
	var total int
	if p.Revisions, total, err = c.Sources.RevisionPage(c.Ctx, c.Actor, p.Project, p.Package, p.Paging.Offset, p.Paging.Size); err != nil {
		return err
	}
	p.Paging.Of(total)
	head, err := c.Sources.Tree(c.Ctx, c.Actor, source.Ref{Project: p.Project, Package: p.Package, Rev: source.Latest})
	if err != nil {
		return err
	}
	p.Link = head.Link
	return c.Render(revisionsTemplate, p)
}

type rdiffPage struct {
	ui.PlacePage
	Shown Shown
	// Stored is the new side as it was committed.
	Stored *source.Tree
	// Own says that the old side is the revision before.
	Own bool
	// Unexpanded says why links are compared as they are stored.
	Unexpanded string
}

func showDiff(c *ui.Call) (err error) {
	p := &rdiffPage{}
	if p.PlacePage, err = c.Place("revisions"); err != nil {
		return err
	}
	ref := source.Ref{Project: p.Project, Package: p.Package, Rev: cmp.Or(c.Param("rev"), source.Latest), LinkRev: c.Param("linkrev")}
	if p.Stored, err = c.Sources.Tree(c.Ctx, c.Actor, ref); err != nil {
		return err
	}
	old := source.Ref{Project: c.Param("oproject"), Package: c.Param("opackage"), Rev: c.Param("orev"), LinkRev: c.Param("olinkrev")}
	p.Own = old.Project == "" && old.Package == "" && old.Rev == ""
	ref.Expand = c.Param("expand") == "" || c.Flag("expand")
	compare := func(o source.DiffOptions) (*source.Diff, error) { return p.compare(ref, old, o) }
	if c.Flag("raw") {
		return Download(c, compare, p.Package)
	}
	if p.Shown, err = NewSheet(c).Show(Part{Compare: compare}); err != nil {
		return err
	}
	p.Title = "Diff · " + p.Package + " · " + p.Project
	return c.Render(rdiffTemplate, p)
}

// compare takes links as they are stored if one of them cannot be expanded.
func (p *rdiffPage) compare(ref, old source.Ref, o source.DiffOptions) (d *source.Diff, err error) {
	c, link := p.Call, p.Stored.Link
	o.Old = old
	if old.Project == "" && old.Package == "" {
		// What the target has done in the meantime is no change of this package's.
		o.Old.LinkRev = cmp.Or(old.LinkRev, source.SameLinkRev)
	}
	if ref.Expand && link != nil && old == (source.Ref{Project: link.Project, Package: link.Package}) {
		d, err = c.Sources.LinkDiff(c.Ctx, c.Actor, ref, o)
	} else {
		d, err = c.Sources.Diff(c.Ctx, c.Actor, ref, o)
	}
	if !ref.Expand || fault.KindOf(err) == 0 {
		return d, err
	}
	p.Unexpanded, ref.Expand = ui.Sentence(err.Error()), false
	return c.Sources.Diff(c.Ctx, c.Actor, ref, o)
}
