package source

import (
	"cmp"
	"context"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/textdiff"
)

// LineOrigin is the revision that brought a line.
type LineOrigin struct {
	Project, Package string
	Revision
}

// BlamedLine is a line, with its newline if it has one. Lines of one revision share their Origin.
type BlamedLine struct {
	Text   string
	Origin *LineOrigin
}

// Blame returns each line of a file with the revision since which it is there. If ref is an
// expansion, lines are followed into the link's target, as far as actor may read.
func (s *Service) Blame(ctx context.Context, actor account.User, ref Ref, name string) ([]BlamedLine, error) {
	if ref.Rev = cmp.Or(ref.Rev, Latest); ref.Rev == Upload {
		return nil, fault.Invalid("invalid_revision", "the upload revision has no history")
	}
	t, err := s.Tree(ctx, actor, ref)
	if err != nil {
		return nil, err
	}
	f, ok := Find(t.Files, name)
	if !ok {
		return nil, unknownFile(name)
	}
	b := &blamer{service: s, actor: actor, name: name, expand: ref.Expand || t.Expanded, budget: NewDiffBudget()}
	v := &suspect{ref: ref, tree: t, file: f}
	if ok, err := b.read(ctx, v); !ok {
		return nil, cmp.Or(err, fault.Invalid("cannot_blame", "%s is binary, or has more than %d bytes or %d lines", name, MaxDiffFile, MaxDiffLines))
	}
	b.result = make([]BlamedLine, len(v.lines))
	for i, line := range v.lines {
		b.result[i].Text, v.open = line, append(v.open, openLine{i, i})
	}
	if err = b.trace(ctx, v, 0); ctx.Err() == nil && err != nil && b.budget.Spent() {
		err = fault.TooLarge("cannot_blame", "the history of %s cannot be read within %s", name, MaxDiffTime)
	}
	return b.result, err
}

type blamer struct {
	service *Service
	actor   account.User
	name    string
	expand  bool
	budget  *DiffBudget
	result  []BlamedLine
}

// suspect is the file as one revision has it.
type suspect struct {
	ref   Ref
	tree  *Tree
	file  File
	lines []string
	// open are the lines that may have come with this revision, in order.
	open []openLine
}

// openLine is a line's index in a suspect, and in the result.
type openLine struct{ here, result int }

// read gives v its lines, and tells whether it is a text within the limits.
func (b *blamer) read(ctx context.Context, v *suspect) (bool, error) {
	text, err := b.service.readFileStart(ctx, v.tree, &v.file, false)
	if err != nil || hasNUL(text) || tooLarge(text) {
		return false, err
	}
	v.lines = textdiff.Lines(text)
	return true, nil
}

// trace settles v's open lines. Each revision passes on what the one before it has too, then what
// its link's target has, and keeps the rest.
func (b *blamer) trace(ctx context.Context, v *suspect, depth int) error {
	for len(v.open) > 0 {
		older, err := b.previous(ctx, v)
		if err == nil {
			err = b.pass(ctx, v, older)
		}
		if err == nil && len(v.open) > 0 && v.tree.Expanded && depth < MaxLinkDepth {
			err = b.traceTarget(ctx, v, depth+1)
		}
		if err == nil && len(v.open) > 0 {
			err = b.settle(ctx, v)
		}
		if err != nil {
			return err
		}
		v = older
	}
	return nil
}

// previous returns the revision before v, as it was against its base. It skips broken links.
func (b *blamer) previous(ctx context.Context, v *suspect) (*suspect, error) {
	ref := Ref{Project: v.ref.Project, Package: v.ref.Package, Meta: v.ref.Meta, Deleted: v.ref.Deleted, Expand: b.expand, LinkRev: Base}
	for rev := v.tree.Rev - 1; rev > 0; rev-- {
		if b.budget.Spent() {
			return nil, errBudget
		}
		ref.Rev = strconv.FormatInt(rev, 10)
		if t, err := b.service.Tree(ctx, b.actor, ref); fault.KindOf(err) == 0 {
			return &suspect{ref: ref, tree: t}, err
		}
	}
	return &suspect{tree: emptyTree()}, nil
}

func (b *blamer) traceTarget(ctx context.Context, v *suspect, depth int) error {
	ref, t, err := b.service.linkTarget(ctx, b.actor, v.tree)
	if fault.KindOf(err) != 0 {
		return nil
	}
	target := &suspect{ref: ref, tree: t}
	if err == nil {
		err = b.pass(ctx, v, target)
	}
	if err != nil {
		return err
	}
	return b.trace(ctx, target, depth)
}

// pass moves to older those of v's open lines that it has too.
func (b *blamer) pass(ctx context.Context, v, older *suspect) error {
	var ok bool
	if older.file, ok = Find(older.tree.Files, b.name); !ok {
		return nil
	}
	if older.file.Blob == v.file.Blob {
		older.lines, older.open, v.open = v.lines, v.open, nil
		return nil
	}
	work := func(ctx context.Context) error {
		if ok, err := b.read(ctx, older); !ok {
			return err
		}
		edits, shift, own := textdiff.Compare(older.lines, v.lines), 0, v.open[:0]
		for _, line := range v.open {
			for ; len(edits) > 0 && edits[0].EndB <= line.here; edits = edits[1:] {
				shift = edits[0].EndA - edits[0].EndB
			}
			if len(edits) > 0 && edits[0].B <= line.here {
				own = append(own, line)
			} else {
				older.open = append(older.open, openLine{line.here + shift, line.result})
			}
		}
		v.open = own
		return nil
	}
	if v.file.Size+older.file.Size > smallDiff {
		return b.budget.heavy(ctx, work)
	}
	return work(ctx)
}

// settle gives v's open lines to v.
func (b *blamer) settle(ctx context.Context, v *suspect) (err error) {
	t := v.tree
	if t.Expanded {
		// An expansion has the time of its target, if that is later.
		if t, err = b.service.tree(ctx, b.service.db, t.Package, strconv.FormatInt(t.Rev, 10)); err != nil {
			return err
		}
	}
	origin := &LineOrigin{v.ref.Project, v.ref.Package, t.Revision}
	for _, line := range v.open {
		b.result[line.result].Origin = origin
	}
	return nil
}
