package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/specedit"
	"github.com/packhouse-build/packhouse/internal/textdiff"
)

// MaxLinkWork bounds the bytes that are read to merge and patch the files of one link.
const MaxLinkWork = 64 << 20

// workbench is a set of files that a link is changing.
type workbench struct {
	*Service
	files map[string]File
	left  int64
}

func (s *Service) newWorkbench(files []File) *workbench {
	w := &workbench{s, make(map[string]File, len(files)), MaxLinkWork}
	for _, f := range files {
		w.files[f.Name] = f
	}
	return w
}

func (w *workbench) list() []File { return slices.SortedFunc(maps.Values(w.files), byName) }

func (w *workbench) read(ctx context.Context, f File) ([]byte, error) {
	if f.Size == 0 {
		return []byte{}, nil
	}
	if w.left -= f.Size; f.Size > textdiff.MaxSize || w.left < 0 {
		return nil, fault.TooLarge("too_large", "%s is too large to merge or patch: the limits are %d bytes a file and %d a link",
			f.Name, textdiff.MaxSize, MaxLinkWork)
	}
	return blob.ReadAll(ctx, w.blobs, f.Blob)
}

func (w *workbench) write(ctx context.Context, name string, content []byte) (err error) {
	if name == obsxml.LinkFile {
		return fault.Invalid("expand_error", "a patch cannot make a %s", name)
	}
	w.files[name], err = w.made(ctx, name, content)
	return err
}

// apply returns what a link makes of its expanded target.
func (s *Service) apply(ctx context.Context, q db.Querier, h hop, target *Tree) ([]File, error) {
	own := without(h.Files, obsxml.LinkFile)
	for _, step := range h.link.Steps() {
		if _, ok := Find(h.Files, step.Name); !ok && (step.Kind() == obsxml.StepApply || step.Kind() == obsxml.StepAdd) {
			return nil, fault.Invalid("expand_error", "the patch %s does not exist", step.Name)
		}
		if step.Kind() == obsxml.StepApply {
			own = without(own, step.Name)
		}
	}
	w := s.newWorkbench(with(target.Files, own...))
	for _, step := range h.link.Steps() {
		var err error
		switch step.Kind() {
		case obsxml.StepBranch:
			err = w.mergeBranch(ctx, q, h, own, target)
		case obsxml.StepDelete:
			delete(w.files, step.Name)
		case obsxml.StepApply:
			patch, _ := Find(h.Files, step.Name)
			err = w.patch(ctx, patch)
		default:
			err = w.editSpecs(ctx, step)
		}
		if err != nil {
			return nil, err
		}
	}
	return w.list(), checkCount(len(w.files))
}

// keptBase returns the copy that noteLink has made of a link's base.
func keptBase(ctx context.Context, q db.Querier, h hop) (files []File, err error) {
	err = q.Row(ctx, `SELECT files FROM source_bases JOIN source_trees USING (package, srcmd5) WHERE package = $1 AND srcmd5 = $2`,
		h.Package.ID, h.link.BaseRev).Scan(db.JSON(&files))
	if errors.Is(err, db.ErrNoRows) {
		err = unknownRevision(h.link.BaseRev)
	}
	return files, err
}

// base returns the files of a branch's base: its own copy of them, or else the target's.
func (s *Service) base(ctx context.Context, q db.Querier, h hop) ([]File, error) {
	if !isMD5(h.link.BaseRev) {
		return nil, fault.Invalid("expand_error", "a branch needs a baserev that is a srcmd5")
	}
	files, err := keptBase(ctx, q, h)
	if fault.KindOf(err) != fault.KindNotFound {
		return files, err
	}
	t, err := s.follow(ctx, q, h, Base)
	switch {
	case err != nil:
		return nil, err
	case t.SrcMD5 != h.link.BaseRev:
		return nil, unknownRevision(h.link.BaseRev)
	case t.isLink():
		return nil, fault.Invalid("expand_error", "the baserev %s is a link, and not its expansion", t.SrcMD5)
	}
	return t.Files, nil
}

// mergeBranch gives each file what the branch and its target have made of their base.
func (w *workbench) mergeBranch(ctx context.Context, q db.Querier, h hop, own []File, target *Tree) error {
	base, err := w.base(ctx, q, h)
	if err != nil {
		return err
	}
	for _, f := range w.list() {
		was, _ := Find(base, f.Name)
		ours, _ := Find(own, f.Name)
		theirs, _ := Find(target.Files, f.Name)
		switch {
		case ours.Blob == was.Blob:
			f = theirs
		case theirs.Blob == was.Blob || theirs.Blob == ours.Blob:
			f = ours
		default:
			if err := w.mergeFile(ctx, f.Name, was, ours, theirs); err != nil {
				return err
			}
			continue
		}
		if f.Blob == "" {
			delete(w.files, cmp.Or(ours.Name, theirs.Name))
		} else {
			w.files[f.Name] = f
		}
	}
	return nil
}

// mergeFile takes the base's, the branch's and the target's, which all differ.
func (w *workbench) mergeFile(ctx context.Context, name string, sides ...File) error {
	conflict := fault.Conflict("conflict", "conflict in file %s", name)
	var texts [3][]byte
	for i, f := range sides {
		if f.Blob == "" || f.Size > textdiff.MaxSize {
			return conflict
		}
		var err error
		if texts[i], err = w.read(ctx, f); err != nil {
			return err
		}
	}
	merge := textdiff.Merge
	if path.Ext(name) == ".changes" {
		merge = textdiff.MergeChanges
	}
	merged, clean := merge(texts[0], texts[1], texts[2])
	if !clean {
		return conflict
	}
	return w.write(ctx, name, merged)
}

func (w *workbench) patch(ctx context.Context, patch File) error {
	text, err := w.read(ctx, patch)
	if err != nil {
		return err
	}
	changed, err := textdiff.Patch(text, textdiff.BaseNames, func(name string) ([]byte, bool, error) {
		f, ok := w.files[name]
		content, err := w.read(ctx, f)
		return content, ok, err
	})
	if err != nil {
		return fmt.Errorf("could not apply patch '%s': %w", patch.Name, err)
	}
	for _, name := range slices.Sorted(maps.Keys(changed)) {
		if changed[name] == nil {
			delete(w.files, name)
		} else if err := w.write(ctx, name, changed[name]); err != nil {
			return err
		}
	}
	return nil
}

// editSpecs takes a topadd or an add step.
func (w *workbench) editSpecs(ctx context.Context, step obsxml.Step) error {
	for _, f := range w.list() {
		if path.Ext(f.Name) != ".spec" {
			continue
		}
		text, err := w.read(ctx, f)
		if err != nil {
			return err
		}
		if step.Kind() == obsxml.StepTopAdd {
			text = specedit.AddAtTop(text, step.Text)
		} else if text, err = specedit.AddPatch(text, specedit.Patch{File: step.Name, After: step.After, Strip: step.Strip, Dir: step.Dir}); err != nil {
			return fault.Invalid("expand_error", "could not add patch '%s' to %s: %w", step.Name, f.Name, err)
		}
		if err := w.write(ctx, f.Name, text); err != nil {
			return err
		}
	}
	return nil
}
