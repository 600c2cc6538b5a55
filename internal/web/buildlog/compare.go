package buildlog

import (
	"cmp"
	"context"
	"html/template"
	"slices"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/web/builds"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// compared is how much of each log is.
var compared = budget{30_000, 2 << 20}

const (
	changesPerPage, maxRootChanges = 500, 500
	// maxChange is how many characters of a line are shown.
	maxChange = 1000
)

var compareTemplate = ui.Parse(files, "compare.html")

type comparePage struct {
	builds.Page
	// Before is nil if there is nothing to compare with.
	Build, Before *reader
	// Root has the first of RootCount changes.
	Root      []build.Change
	RootCount int

	Changes []change
	Moved   int
	// First and Last are the lines that were compared, and 0 if that is all of both logs.
	First, Last int
	Pager       *ui.Pager
}

func showComparison(c *ui.Call) (err error) {
	id, idErr := c.Number("build")
	with, withErr := c.Number("with")
	pager, pagerErr := c.Pager(changesPerPage)
	if err := cmp.Or(idErr, withErr, pagerErr); err != nil {
		return err
	}
	p := &comparePage{Pager: pager}
	if p.Page, err = builds.UnitPage(c, "Comparison"); err != nil {
		return err
	}
	if p.Build, err = open(c.Ctx, c, id); err != nil {
		return err
	}
	if p.Before, err = counterpart(c, p.Build, with); err != nil {
		return err
	}
	if p.Before != nil {
		if err := p.compare(c.Ctx); err != nil {
			return err
		}
	}
	return c.Render(compareTemplate, p)
}

// counterpart returns the build of a number, or with none the last good one before r, or nil.
func counterpart(c *ui.Call, r *reader, id int64) (*reader, error) {
	if id != 0 {
		return open(c.Ctx, c, id)
	}
	good, err := r.LastGood(c.Ctx)
	if good == nil {
		return nil, err
	}
	return readerOf(c.Ctx, c, good)
}

func (p *comparePage) compare(ctx context.Context) error {
	root, err := p.Build.RootChanges(ctx, p.Before.Log)
	if err != nil {
		return err
	}
	p.Root, p.RootCount = root[:min(len(root), maxRootChanges)], len(root)
	sides, err := p.read(ctx, 1, 1)
	if err != nil {
		return err
	}
	whole := len(sides[0].lines) == p.Before.lines && len(sides[1].lines) == p.Build.lines
	if focus := cmp.Or(p.Build.firstError(), p.Build.lines); !whole && len(sides[1].lines) < focus {
		// What leads up to the failure matters most.
		lead, err := p.Build.read(ctx, p.Build.Log, focus, 1, budget{compared.lines / 2, compared.bytes / 2})
		if err != nil {
			return err
		}
		if sides, err = p.read(ctx, samePlace(p.Before.index, p.Build.index, lead[0].number), lead[0].number); err != nil {
			return err
		}
	}
	if lines := sides[1].lines; !whole && len(lines) > 0 {
		p.First, p.Last = lines[0].number, lines[len(lines)-1].number
	}
	changes, moved := difference(sides)
	p.Changes, p.Moved = ui.Cut(p.Pager, changes), moved
	return nil
}

// read returns both logs, each from a line on.
func (p *comparePage) read(ctx context.Context, starts ...int) (sides [2]side, err error) {
	for i, r := range []*reader{p.Before, p.Build} {
		sides[i].version = r.Version
		if sides[i].lines, err = r.read(ctx, r.Log, starts[i], r.lines, compared); err != nil {
			break
		}
	}
	return sides, err
}

// samePlace returns the line of one log that is as far into its phase as a line of another is.
func samePlace(in, other *index, line int) int {
	theirs := other.phases[other.phaseOf(line)]
	if i := slices.IndexFunc(in.phases, func(p phase) bool { return p.title == theirs.title }); i >= 0 {
		return in.phases[i].first + line - theirs.first
	}
	return line
}

// Number returns that of the line, in the log that has it.
func (c change) Number() int { return c.line.number }

// IsError reports whether the line looks like one.
func (c change) IsError() bool { return isError(plain(c.line.text)) }

// HTML returns the line.
func (c change) HTML() template.HTML {
	return safe([]byte(ui.Shorten(maxChange, string(plain(c.line.text)))))
}
