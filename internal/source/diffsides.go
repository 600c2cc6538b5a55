package source

import (
	"cmp"
	"context"
	"errors"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// SameLinkRev as the LinkRev of a diff's old side expands it against the same revision of the
// target as the new side, so that the target's own changes do not show.
const SameLinkRev = "linkrev"

// diffSides returns a Diff that has only its two trees.
func (s *Service) diffSides(ctx context.Context, actor account.User, ref Ref, o DiffOptions) (d *Diff, err error) {
	d = &Diff{OldRef: o.Old, NewRef: ref}
	if d.New, err = s.Tree(ctx, actor, ref); o.MissingOK && codeOf(err) == "unknown_package" {
		d.New = emptyTree()
	} else if err != nil {
		return nil, err
	}
	old, link := &d.OldRef, d.New.Link
	if old.Project == "" && old.Package == "" && old.Rev == "" && !d.New.Pending {
		old.Rev, old.LinkRev = strconv.FormatInt(max(d.New.Rev-1, 0), 10), cmp.Or(old.LinkRev, SameLinkRev)
	}
	old.Project, old.Package, old.Expand = cmp.Or(old.Project, ref.Project), cmp.Or(old.Package, ref.Package), old.Expand || ref.Expand
	if link != nil && old.Rev == "" && ref.LinkRev != "" && link.Project == old.Project && link.Package == old.Package {
		old.Rev = link.SrcMD5 // who names a revision of the target wants to compare with that one
	}
	old.Rev = cmp.Or(old.Rev, Latest)
	if err := s.oldSide(ctx, actor, d, o.MissingOK); err != nil {
		return nil, err
	}
	if ref.Expand || d.New.isLink() == d.Old.isLink() || d.New.Package == nil || d.Old.Package == nil || ref.Rev == "0" || old.Rev == "0" {
		return d, nil
	}
	// The file _link says little beside a whole tree, so a link on one side is expanded if it can be.
	ref.Expand = true
	expanded, err := s.diffSides(ctx, actor, ref, o)
	if fault.KindOf(err) != 0 {
		return d, nil
	}
	return expanded, err
}

func (s *Service) oldSide(ctx context.Context, actor account.User, d *Diff, missingOK bool) (err error) {
	old := &d.OldRef
	if old.LinkRev == SameLinkRev {
		old.LinkRev = ""
		if now := d.New.Link; now != nil && now.Error == "" {
			t, err := s.Tree(ctx, actor, Ref{Project: old.Project, Package: old.Package, Rev: old.Rev, Deleted: old.Deleted})
			if err == nil && t.Link != nil && t.Link.Project == now.Project && t.Link.Package == now.Package {
				old.LinkRev = now.SrcMD5
			}
		}
	}
	d.Old, err = s.Tree(ctx, actor, *old)
	if code := codeOf(err); missingOK && (code == "unknown_package" || code == "unknown_project") {
		d.Old, err = emptyTree(), nil
	}
	return err
}

func codeOf(err error) string {
	if refusal, ok := errors.AsType[*fault.Error](err); ok {
		return refusal.Code
	}
	return ""
}

// LinkDiff compares what a link stands for with its target. It heeds neither o.Old nor o.MissingOK.
func (s *Service) LinkDiff(ctx context.Context, actor account.User, ref Ref, o DiffOptions) (d *Diff, err error) {
	ref.Expand = true
	d = &Diff{NewRef: ref}
	if d.New, err = s.Tree(ctx, actor, ref); err != nil {
		return nil, err
	}
	if d.New.Link == nil {
		return nil, fault.Invalid("not_a_link", "%s/%s is not a link", ref.Project, ref.Package)
	}
	if d.OldRef, d.Old, err = s.linkTarget(ctx, actor, d.New); err != nil {
		return nil, err
	}
	return d, s.compareTrees(ctx, d, o)
}

// linkTarget returns the tree that an expansion was made from.
func (s *Service) linkTarget(ctx context.Context, actor account.User, t *Tree) (Ref, *Tree, error) {
	ref := Ref{Project: t.Link.Project, Package: t.Link.Package, Rev: t.Link.SrcMD5}
	if ref.Rev == EmptyMD5 {
		return ref, emptyTree(), nil
	}
	target, err := s.Tree(ctx, actor, ref)
	return ref, target, err
}
