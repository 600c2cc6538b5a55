package source

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// MaxLinkDepth bounds the links of one chain.
const MaxLinkDepth = 50

// hop is one link of a chain.
type hop struct {
	*Tree
	link *obsxml.SourceLink
	// to is what the link names, which may be seen through a project link.
	to obsxml.Linked
	// owner is the project that has it in that case.
	owner string
}

// linkOf reads the link of a tree that is one.
func (s *Service) linkOf(ctx context.Context, t *Tree) (hop, error) {
	f, _ := Find(t.Files, obsxml.LinkFile)
	link, ok := s.links.Get(f.Blob)
	if !ok {
		if f.Size > obsxml.MaxLinkSize {
			return hop{}, fault.TooLarge("too_large", "%s is larger than %d bytes", f.Name, obsxml.MaxLinkSize)
		}
		data, err := blob.ReadAll(ctx, s.blobs, f.Blob)
		if err != nil {
			return hop{}, err
		}
		if link, err = obsxml.ParseLink(data); err != nil {
			return hop{}, err
		}
		if f.Size < 4<<10 {
			s.links.Add(f.Blob, link)
		}
	}
	to := obsxml.Linked{Project: cmp.Or(link.Project, t.Package.Project.Name), Package: cmp.Or(link.Package, t.Package.Name)}
	return hop{Tree: t, link: link, to: to}, nil
}

// target returns the package that a link leads to. Nobody's rights count here but those of all
// who can read the link, so one expansion serves them all, and the build too. A hidden target
// is like one that does not exist.
func (s *Service) target(ctx context.Context, q db.Querier, h hop) (*project.Package, error) {
	here := h.Package.Place()
	missing := fault.NotFound("unknown_package", "the link's target %s does not exist, or is hidden from some who can read the link", h.to)
	named, err := s.projects.ByName(ctx, q, h.to.Project)
	var pkg *project.Package
	if err == nil {
		pkg, err = s.projects.Visible(ctx, q, named, h.to.Package)
	}
	if fault.KindOf(err) == fault.KindNotFound {
		return nil, missing
	} else if err != nil {
		return nil, err
	}
	for _, p := range []*project.Project{named, pkg.Project} {
		if ok, err := s.projects.Flows(ctx, q, obsxml.Access, project.Place{Project: p}, here); !ok {
			return nil, cmp.Or(err, missing)
		}
	}
	if ok, err := s.projects.Flows(ctx, q, obsxml.SourceAccess, pkg.Place(), here); !ok {
		return nil, cmp.Or(err, fault.Forbidden("source_access_no_permission",
			"the sources of %s are protected from some who can read the link: disable sourceaccess for %s, and give it no other readers", h.to, h.Package))
	}
	return pkg, nil
}

// follow returns the unexpanded revision that a link leads to. linkRev overrides the link's own.
func (s *Service) follow(ctx context.Context, q db.Querier, h hop, linkRev string) (*Tree, error) {
	if linkRev == Base {
		linkRev = h.link.BaseRev
	}
	pkg, err := s.target(ctx, q, h)
	switch gone := fault.KindOf(err) == fault.KindNotFound; {
	case gone && h.link.Optional():
		return emptyTree(), nil
	case gone && h.link.IsBranch() && linkRev != "" && linkRev == h.link.BaseRev:
		// Merged with its own base, a branch gives its own files, and nothing of the target's.
		if files, failure := keptBase(ctx, q, h); fault.KindOf(failure) == 0 {
			return &Tree{Revision: Revision{SrcMD5: linkRev}, Files: files}, failure
		}
		return nil, err
	case err != nil:
		return nil, err
	}
	rev := cmp.Or(linkRev, h.link.Rev, Latest)
	if rev == Upload {
		return nil, unknownRevision(rev)
	}
	t, err := s.tree(ctx, q, pkg, rev)
	if fault.KindOf(err) == fault.KindNotFound && rev == h.link.BaseRev {
		// The name may have come to mean another package since.
		t = &Tree{Revision: Revision{SrcMD5: rev}, Package: pkg}
		t.Files, err = keptBase(ctx, q, h)
	}
	if fault.KindOf(err) != 0 {
		err = fmt.Errorf("%s: %w", h.to, err)
	}
	return t, err
}

// chain follows links from t, and returns them with the tree at their end. With an error, the
// links are those that could be read.
func (s *Service) chain(ctx context.Context, q db.Querier, t *Tree, linkRev string) (hops []hop, end *Tree, err error) {
	for ; t.isLink(); linkRev = "" {
		if slices.ContainsFunc(hops, func(h hop) bool { return h.Package.ID == t.Package.ID && h.SrcMD5 == t.SrcMD5 }) {
			return hops, nil, fault.Invalid("link_loop", "circular package link: %s leads back to itself", t.Package)
		}
		if len(hops) == MaxLinkDepth {
			return hops, nil, fault.Invalid("link_loop", "the chain has more than %d links", MaxLinkDepth)
		}
		h, err := s.linkOf(ctx, t)
		if err != nil {
			return hops, nil, within(t, hops, err)
		}
		hops = append(hops, h)
		if t, err = s.follow(ctx, q, h, linkRev); err != nil {
			return hops, nil, err
		}
		if t.Package != nil && t.Package.Project.Name != h.to.Project {
			hops[len(hops)-1].owner = t.Package.Project.Name
		}
	}
	return hops, t, nil
}

// within names the package that a fault is in, unless it is the first of the chain.
func within(t *Tree, before []hop, err error) error {
	if len(before) == 0 || fault.KindOf(err) == 0 {
		return err
	}
	return fmt.Errorf("%s: %w", t.Package, err)
}

// expandedVRev counts the commits along a chain, as the links' cicount and vrev say.
func expandedVRev(hops []hop, end *Tree) int64 {
	var (
		count, before = hops[0].VRev, int64(0)
		settled       bool
	)
	for i, h := range hops {
		theirs := end.VRev
		if i+1 < len(hops) {
			theirs = hops[i+1].VRev
		}
		if h.link.VRev != "" {
			theirs, _ = strconv.ParseInt(h.link.VRev, 10, 64) // ParseLink has checked it
		}
		if h.link.CiCount == "copy" {
			count = before
		}
		before = count
		if settled = settled || h.link.CiCount == "local"; !settled {
			count += theirs
		}
		if h.link.VRev != "" {
			before, settled = count, true
		}
	}
	return count
}

func (h hop) info() *obsxml.LinkInfo {
	return &obsxml.LinkInfo{Project: h.to.Project, Package: h.to.Package, Rev: h.link.Rev, BaseRev: h.link.BaseRev, MissingOK: h.link.MissingOK}
}

// describe gives a tree that is a link its Link. What is wrong with the link is part of that.
func (s *Service) describe(ctx context.Context, q db.Querier, t *Tree, linkRev string) error {
	expanded, err := s.expand(ctx, q, t, linkRev)
	if broken, ok := errors.AsType[*brokenLink](err); ok {
		t.Link, t.Attempted = broken.info, broken.attempted
		return nil
	} else if err != nil {
		return err
	}
	t.Link = new(*expanded.Link)
	t.Link.XSrcMD5 = expanded.SrcMD5
	return nil
}

// emptied returns a link with no files and no patches of its own.
func (s *Service) emptied(ctx context.Context, t *Tree) (*Tree, error) {
	h, err := s.linkOf(ctx, t)
	if err != nil {
		return nil, err
	}
	link := *h.link
	link.Patches = nil
	f, err := s.linkFile(ctx, &link)
	empty := *t
	empty.Files = []File{f}
	empty.SrcMD5 = SrcMD5(empty.Files)
	return &empty, err
}

func (s *Service) linkFile(ctx context.Context, link *obsxml.SourceLink) (File, error) {
	text, err := obsxml.Encode(link)
	if err != nil {
		return File{}, err
	}
	// The bytes are hashed, and this is how OBS writes no steps.
	text = bytes.Replace(text, []byte("<patches/>"), []byte("<patches>\n  </patches>"), 1)
	return s.made(ctx, obsxml.LinkFile, text)
}

// baseOf returns the base of a package's latest link as a revision of the package's own, which
// is how osc asks for it to compare a working copy with.
func (s *Service) baseOf(ctx context.Context, q db.Querier, pkg *project.Package, srcmd5 string) (*Tree, error) {
	head, err := s.tree(ctx, q, pkg, Latest)
	if err != nil || !head.isLink() {
		return nil, cmp.Or(err, unknownRevision(srcmd5))
	}
	t := &Tree{Revision: Revision{SrcMD5: srcmd5, Version: UnknownVersion}, Package: pkg}
	h, err := s.linkOf(ctx, head)
	if err == nil {
		_, err = s.target(ctx, q, h)
	}
	if err != nil || h.link.BaseRev != srcmd5 {
		return nil, cmp.Or(ignoreFault(err), unknownRevision(srcmd5))
	}
	t.Files, err = s.base(ctx, q, h)
	return t, err
}

// maxLookBack bounds the revisions of a target that a broken link is tried against.
const maxLookBack = 50

// lastWorking returns what a broken link expands to with the latest revision of its target that
// suits it, or "" if there is none.
func (s *Service) lastWorking(ctx context.Context, q db.Querier, t *Tree) (string, error) {
	hops, _, err := s.chain(ctx, q, t, "")
	if err != nil || hops[0].link.Rev != "" {
		return "", ignoreFault(err)
	}
	head, err := s.follow(ctx, q, hops[0], Latest)
	if err != nil {
		return "", ignoreFault(err)
	}
	for rev := head.Rev - 1; rev > max(head.Rev-maxLookBack, 0); rev-- {
		if expanded, err := s.expand(ctx, q, t, strconv.FormatInt(rev, 10)); err == nil {
			return expanded.SrcMD5, nil
		} else if ignoreFault(err) != nil {
			return "", err
		}
	}
	return "", nil
}

func ignoreFault(err error) error {
	if fault.KindOf(err) != 0 {
		return nil
	}
	return err
}
