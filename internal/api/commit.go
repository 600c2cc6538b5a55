package api

import (
	"cmp"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/source"
)

// storeOnly is the "revision" to which osc sends the content for a commit.
const storeOnly = "repository"

// revised answers with the revision that a change has made.
func (c *call) revised(t *source.Tree, err error) error {
	switch {
	case err != nil:
		return err
	case t.Pending:
		return c.xml(revisionDocument{Rev: source.Upload, SrcMD5: t.SrcMD5})
	}
	return c.xml(describeRevision(t.Revision))
}

func (s *server) putFile(c *call) error {
	switch rev := c.param("rev"); rev {
	case "", source.Upload:
		return c.revised(s.Sources.PutFile(c.ctx, c.actor, c.sourceTarget(), c.path("file"), c.body, rev == source.Upload))
	case storeOnly:
		if err := s.Sources.Store(c.ctx, c.actor, c.sourceTarget(), c.path("file"), c.body); err != nil {
			return err
		}
		return c.xml(revisionDocument{Rev: storeOnly, SrcMD5: source.EmptyMD5})
	}
	return c.badParam("rev", "upload or repository")
}

func (s *server) deleteFile(c *call) error {
	rev := c.param("rev")
	if rev != "" && rev != source.Upload {
		return c.badParam("rev", source.Upload)
	}
	return c.revised(s.Sources.DeleteFile(c.ctx, c.actor, c.sourceTarget(), c.path("file"), rev == source.Upload))
}

func (s *server) commitList(c *call) error {
	var list obsxml.Directory
	if err := c.readXML(&list); err != nil {
		return err
	}
	t, missing, err := s.Sources.CommitList(c.ctx, c.actor, c.sourceTarget(), list.Entries, c.flag("withvalidate"))
	switch {
	case err != nil:
		return err
	case len(missing) > 0:
		return c.xml(obsxml.Directory{Name: c.path("package"), Error: "missing", Entries: missing})
	}
	return c.xml(c.listing(t))
}

func (s *server) commitUpload(c *call) error {
	if cmp.Or(c.param("rev"), source.Upload) != source.Upload {
		return c.badParam("rev", source.Upload)
	}
	return c.revised(s.Sources.CommitUpload(c.ctx, c.actor, c.sourceTarget()))
}

func (s *server) dropUpload(c *call) error {
	return c.done(s.Sources.DropUpload(c.ctx, c.actor, c.sourceTarget()))
}

func (s *server) copySources(c *call) error {
	from := source.Ref{Project: c.param("oproject"), Package: c.param("opackage"), Rev: c.param("orev")}
	if from == (source.Ref{}) && !c.flag("expand") {
		return fault.Invalid("missing_parameter", "a copy needs oproject, opackage, orev or expand")
	}
	to := c.sourceTarget()
	from.Expand, from.LinkRev = c.flag("expand"), c.param("olinkrev")
	from.Project, from.Package = cmp.Or(from.Project, to.Project), cmp.Or(from.Package, to.Package)
	return c.revised(s.Sources.Copy(c.ctx, c.actor, to, from))
}

func (s *server) linkToBranch(c *call) error {
	return c.revised(s.Sources.LinkToBranch(c.ctx, c.actor, c.sourceTarget()))
}
