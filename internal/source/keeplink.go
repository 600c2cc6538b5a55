package source

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/textdiff"
)

// keepLink returns the files with which the link in head expands to wanted. That is wanted
// itself if head is no link, or wanted is one.
func (s *Service) keepLink(ctx context.Context, q db.Querier, head *Tree, wanted []File, t Target) ([]File, error) {
	if _, isLink := Find(wanted, obsxml.LinkFile); isLink || !head.isLink() {
		return wanted, nil
	}
	// What could not be expanded cannot have been the basis of wanted.
	if !t.RepairLink {
		if _, err := s.expand(ctx, q, head, t.LinkRev); err != nil {
			return nil, err
		}
	}
	h, err := s.linkOf(ctx, head)
	if err != nil {
		return nil, err
	}
	target, err := s.follow(ctx, q, h, t.LinkRev)
	if err != nil {
		return nil, broken([]hop{h}, "", err)
	}
	if target, err = s.expand(ctx, q, target, ""); err != nil {
		return nil, err
	}
	h.link = new(*h.link)
	if h.link.BaseRev = target.SrcMD5; target.Package != nil {
		h.link.MissingOK = ""
	}
	if h.link.IsBranch() {
		return s.withLink(ctx, wanted, h.link, obsxml.NewStep(obsxml.StepBranch, ""))
	}
	files, err := s.reduce(ctx, q, h, target, wanted)
	if fault.KindOf(err) == 0 {
		return files, err
	}
	// Whole files always do, though they hide the target's later changes.
	return s.override(ctx, h.link, target.Files, wanted)
}

// withLink returns files and a link that has just those steps.
func (s *Service) withLink(ctx context.Context, files []File, link *obsxml.SourceLink, steps ...obsxml.Step) ([]File, error) {
	changed := *link
	changed.Patches = &obsxml.Patches{Steps: steps}
	if len(steps) > obsxml.MaxLinkPatches {
		return nil, fault.TooLarge("too_large", "a link has at most %d patches: make it a branch with osc linktobranch", obsxml.MaxLinkPatches)
	}
	f, err := s.linkFile(ctx, &changed)
	return with(files, f), err
}

func (s *Service) override(ctx context.Context, link *obsxml.SourceLink, target, wanted []File) ([]File, error) {
	var (
		own   []File
		steps []obsxml.Step
	)
	for _, f := range with(target, wanted...) {
		if _, ok := Find(wanted, f.Name); !ok {
			steps = append(steps, obsxml.NewStep(obsxml.StepDelete, f.Name))
		} else if theirs, _ := Find(target, f.Name); theirs.Blob != f.Blob {
			own = append(own, f)
		}
	}
	return s.withLink(ctx, own, link, steps...)
}

// reduce expresses wanted as a plain link does in OBS. The link's steps stay, but for the
// patches and deletions at their end, which are made anew. A text file of the target's is
// patched, so that the target's later changes to it come through. A fault says that it cannot be done.
func (s *Service) reduce(ctx context.Context, q db.Querier, h hop, target *Tree, wanted []File) ([]File, error) {
	steps, own := slices.Clone(h.link.Steps()), without(h.Files, obsxml.LinkFile)
	for len(steps) > 0 {
		last := steps[len(steps)-1]
		if last.Kind() == obsxml.StepApply {
			own = without(own, last.Name)
		} else if last.Kind() != obsxml.StepDelete {
			break
		}
		steps = steps[:len(steps)-1]
	}
	before, err := s.tryLink(ctx, q, h, own, steps, target)
	if err != nil {
		return nil, err
	}
	var patch bytes.Buffer
	reader := s.newWorkbench(nil)
	for _, f := range with(before, wanted...) {
		old, had := Find(before, f.Name)
		_, stays := Find(wanted, f.Name)
		local, _ := Find(own, f.Name)
		theirs, inTarget := Find(target.Files, f.Name)
		switch {
		case !stays:
			if own = without(own, f.Name); inTarget || local.Blob != old.Blob {
				steps = append(steps, obsxml.NewStep(obsxml.StepDelete, f.Name))
			}
		case old.Blob == f.Blob:
		case local.Blob == old.Blob && theirs.Blob == f.Blob:
			own = without(own, f.Name)
		default:
			if had && local.Blob != old.Blob && reader.diff(ctx, &patch, old, f) {
				continue
			}
			own = with(own, f)
		}
	}
	if patch.Len() > 0 {
		f, err := s.made(ctx, freePatchName(slices.Concat(own, wanted, target.Files)), patch.Bytes())
		if err != nil {
			return nil, err
		}
		own, steps = with(own, f), append(steps, obsxml.NewStep(obsxml.StepApply, f.Name))
	}
	if after, err := s.tryLink(ctx, q, h, own, steps, target); err != nil || !sameFiles(after, wanted) {
		return nil, cmp.Or(err, fault.Conflict("conflict", "the link's patches do not give the files"))
	}
	return s.withLink(ctx, own, h.link, steps...)
}

// tryLink returns what h would expand to with other files and steps.
func (s *Service) tryLink(ctx context.Context, q db.Querier, h hop, own []File, steps []obsxml.Step, target *Tree) ([]File, error) {
	h.Tree, h.link = &Tree{Package: h.Package, Files: own}, &obsxml.SourceLink{Patches: &obsxml.Patches{Steps: steps}}
	return s.apply(ctx, q, h, target)
}

// diff adds a change to patch, and reports whether it could.
func (w *workbench) diff(ctx context.Context, patch *bytes.Buffer, before, after File) bool {
	var texts [2][]byte
	for i, f := range []File{before, after} {
		var err error
		if texts[i], err = w.read(ctx, f); err != nil || textdiff.IsBinary(texts[i]) || !textdiff.Fits(texts[i]) {
			return false
		}
	}
	fmt.Fprintf(patch, "--- %s.orig\n+++ %[1]s\n%s", after.Name, textdiff.Hunks(texts[0], texts[1]))
	return true
}

func freePatchName(taken []File) string {
	name := "project.diff"
	for n := 1; slices.ContainsFunc(taken, func(f File) bool { return f.Name == name }); n++ {
		name = "project" + strconv.Itoa(n) + ".diff"
	}
	return name
}
