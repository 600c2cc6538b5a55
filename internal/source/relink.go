package source

import (
	"cmp"
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Origin is what a package is made a branch of.
type Origin struct {
	// Ref's Rev, if any, pins the branch to that revision. Expand is implied.
	Ref
	// MissingOK lets it be a package that does not exist yet.
	MissingOK bool
	// Content, if set, is an expanded tree whose files the branch is to have, in place of the origin's.
	Content *Tree
}

// Rebranch makes a package, which exists, a branch of the origin as that is now.
func (s *Service) Rebranch(ctx context.Context, tx *db.Tx, actor account.User, target Target, o Origin) (*Tree, error) {
	link := &obsxml.SourceLink{Rev: o.Rev}
	if o.Project != target.Project {
		link.Project = o.Project
	}
	if o.Package != target.Package {
		link.Package = o.Package
	}
	o.Rev, o.Expand = cmp.Or(o.Rev, Latest), true
	base, err := s.Resolve(ctx, tx, actor, o.Ref)
	if fault.KindOf(err) == fault.KindNotFound && o.MissingOK {
		base, link.MissingOK = emptyTree(), "true"
	} else if err != nil {
		return nil, err
	}
	// A number would follow a link's own target, or mean something else in a package made anew.
	if link.BaseRev = base.SrcMD5; link.Rev != "" {
		link.Rev = base.SrcMD5
	}
	files, err := s.withLink(ctx, cmp.Or(o.Content, base).Files, link, obsxml.NewStep(obsxml.StepBranch, ""))
	if err != nil {
		return nil, err
	}
	target.KeepLink = false
	return s.commitIn(ctx, tx, actor, change{Target: target, files: exactly(files)})
}

// Relink commits a link's own files to another package, as a link to a package of its own
// project. That keeps together the packages that are built from one set of sources.
func (s *Service) Relink(ctx context.Context, tx *db.Tx, actor account.User, target Target, from Ref, to string) (*Tree, error) {
	t, err := s.Resolve(ctx, tx, actor, Ref{Project: from.Project, Package: from.Package, Rev: Latest})
	if err != nil {
		return nil, err
	}
	if !t.isLink() {
		return nil, notALink(t)
	}
	h, err := s.linkOf(ctx, t)
	if err != nil {
		return nil, err
	}
	link := *h.link
	link.Project, link.Package, link.Rev, link.VRev = "", to, "", ""
	f, err := s.linkFile(ctx, &link)
	if err != nil {
		return nil, err
	}
	return s.commitIn(ctx, tx, actor, change{Target: target, files: exactly(with(t.Files, f))})
}

func notALink(t *Tree) error { return fault.Invalid("not_a_link", "package %s is no link", t.Package) }

// LinkToBranch makes a branch of a link, with the files that it expands to.
func (s *Service) LinkToBranch(ctx context.Context, actor account.User, target Target) (*Tree, error) {
	return s.commit(ctx, actor, change{Target: target, files: func(q db.Querier, head *Tree) ([]File, error) {
		if !head.isLink() {
			return nil, notALink(head)
		}
		expanded, err := s.expand(ctx, q, head, target.LinkRev)
		if err != nil {
			return nil, err
		}
		h, err := s.linkOf(ctx, head)
		if err != nil {
			return nil, err
		}
		link := *h.link
		link.BaseRev = expanded.Link.SrcMD5
		return s.withLink(ctx, expanded.Files, &link, obsxml.NewStep(obsxml.StepBranch, ""))
	}})
}
