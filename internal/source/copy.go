package source

import (
	"cmp"
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Copy commits the files of another revision, by default the latest. A package that does not
// exist is created, with the title, description and url of the origin, and with protected
// sources if the origin's are protected or hidden. A link that is copied onto its target catches up with it.
func (s *Service) Copy(ctx context.Context, actor account.User, target Target, from Ref) (t *Tree, err error) {
	c, origin, err := s.copying(ctx, s.db, actor, target, from)
	if err != nil {
		return nil, err
	}
	if !origin.linksTo(target) {
		return s.commit(ctx, actor, c)
	}
	err = s.db.Update(ctx, func(tx *db.Tx) (err error) {
		if t, err = s.commitIn(ctx, tx, actor, c); err != nil {
			return err
		}
		return s.catchUp(ctx, tx, actor, origin)
	})
	return t, err
}

func (t *Tree) linksTo(target Target) bool {
	return t.Link != nil && t.Link.Project == target.Project && t.Link.Package == target.Package
}

// catchUp leaves a link, whose expansion its target has just taken, with no changes of its own. Or
// else they would be made twice, or conflict with the target's next. A link that is pinned, has
// changed since, or is not actor's to change stays as it is.
func (s *Service) catchUp(ctx context.Context, tx *db.Tx, actor account.User, copied *Tree) error {
	target := Target{Project: copied.Package.Project.Name, Package: copied.Package.Name, Comment: "Copied to the link's target"}
	pkg, err := s.writable(ctx, tx, actor, target)
	if err != nil {
		return ignoreFault(err)
	}
	head, err := s.tree(ctx, tx, pkg, Upload)
	if err != nil || head.SrcMD5 != copied.Link.LSrcMD5 || copied.Link.Rev != "" {
		return err
	}
	h, err := s.linkOf(ctx, head)
	if err != nil {
		return err
	}
	base, err := s.follow(ctx, tx, h, "")
	if err == nil {
		base, err = s.expand(ctx, tx, base, "")
	}
	if err != nil {
		return err
	}
	link, files := *h.link, base.Files
	link.BaseRev, link.MissingOK = base.SrcMD5, ""
	if !link.IsBranch() {
		link.BaseRev, link.Patches, files = "", nil, nil
	}
	f, err := s.linkFile(ctx, &link)
	if files = with(files, f); err != nil || sameFiles(files, head.Files) {
		return err
	}
	_, err = s.commitIn(ctx, tx, actor, change{Target: target, files: exactly(files)})
	return err
}

// CopyIn is Copy as part of a larger action. Resolve from beforehand, so that a link's merges
// are not made while tx holds up other writers.
func (s *Service) CopyIn(ctx context.Context, tx *db.Tx, actor account.User, target Target, from Ref) (*Tree, error) {
	c, _, err := s.copying(ctx, tx, actor, target, from)
	if err != nil {
		return nil, err
	}
	return s.commitIn(ctx, tx, actor, c)
}

// CopyResolved is CopyIn for a tree that actor has resolved in tx, whatever has become of its package since.
func (s *Service) CopyResolved(ctx context.Context, tx *db.Tx, actor account.User, target Target, from *Tree) (*Tree, error) {
	c, _, err := s.copyingTree(ctx, tx, actor, target, from, "")
	if err != nil {
		return nil, err
	}
	return s.commitIn(ctx, tx, actor, c)
}

// copying returns the change that makes a copy, and the tree that is copied.
func (s *Service) copying(ctx context.Context, q db.Querier, actor account.User, target Target, from Ref) (change, *Tree, error) {
	from.Rev = cmp.Or(from.Rev, Latest)
	t, err := s.Resolve(ctx, q, actor, from)
	if err != nil {
		return change{}, nil, err
	}
	return s.copyingTree(ctx, q, actor, target, t, from.LinkRev)
}

func (s *Service) copyingTree(ctx context.Context, q db.Querier, actor account.User, target Target, t *Tree, linkRev string) (_ change, _ *Tree, err error) {
	// A link that is copied onto its target would lead to itself.
	if t.isLink() && t.linksTo(target) {
		target.KeepLink = true
		if t, err = s.expand(ctx, q, t, linkRev); err != nil {
			return change{}, nil, err
		}
	}
	into, err := s.projects.CheckRead(ctx, q, actor, target.Project)
	if err != nil {
		return change{}, nil, err
	}
	meta, origin := target.bareMeta(), t.Package
	meta.Title, meta.Description, meta.URL = origin.Meta.Title, origin.Meta.Description, origin.Meta.URL
	if origin.Place().Protects(obsxml.SourceAccess) || origin.Project.Hidden() && !into.Hidden() {
		meta.SourceAccess = obsxml.Disabled()
	}
	return change{Target: target, files: exactly(t.Files), create: meta, anyLink: true}, t, nil
}
