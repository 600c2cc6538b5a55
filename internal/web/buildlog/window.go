package buildlog

import (
	"cmp"
	"context"
	"fmt"
	"html/template"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/web/builds"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// A window is how much of a log one answer has, and leadIn how much of it comes before a line that is asked for.
var (
	window = budget{1500, 160 << 10}
	leadIn = budget{200, 32 << 10}
)

// reader is the log of one build, with its index.
type reader struct {
	*build.Log
	*index
	ref build.Ref
}

// open returns the log of the unit in the route's pattern. An id of 0 is its latest build.
func open(ctx context.Context, c *ui.Call, id int64) (*reader, error) {
	log, err := c.Builds.Log(ctx, c.Actor, builds.RefOf(c), build.Which{ID: id})
	if err != nil {
		return nil, err
	}
	return readerOf(ctx, c, log)
}

func readerOf(ctx context.Context, c *ui.Call, log *build.Log) (*reader, error) {
	ix, err := indexOf(ctx, c.Builds, log)
	return &reader{log, ix, builds.RefOf(c)}, err
}

// Link returns the address of a page about the build, with more parameters.
func (r *reader) Link(page string, pairs ...any) string {
	return ui.Query(builds.To(page, r.ref), append(pairs, "build", r.ID)...)
}

// LineLink returns the address of a line.
func (r *reader) LineLink(number int) string {
	return fmt.Sprintf("%s#L%d", r.Link("live_build_log", "line", number), number)
}

// Running reports whether the log may still grow.
func (r *reader) Running() bool { return r.Code == plan.Building }

// Good reports whether the build succeeded.
func (r *reader) Good() bool { return r.Code == plan.Succeeded || r.Code == build.Unchanged }

// firstError returns the line to look at in a build that went wrong, or 0.
func (r *reader) firstError() int {
	if r.Running() || r.Good() {
		return 0
	}
	return r.culprit()
}

// around returns a window that has a line, or with none the log's end.
func (r *reader) around(ctx context.Context, number int) ([]line, error) {
	tail, err := r.read(ctx, r.Log, r.lines, 1, window)
	if err != nil || number == 0 || len(tail) == 0 || tail[0].number == 1 || tail[0].number+leadIn.lines < number {
		return tail, err
	}
	before, err := r.read(ctx, r.Log, number, 1, leadIn)
	if err != nil {
		return nil, err
	}
	return r.read(ctx, r.Log, before[0].number, r.lines, window)
}

// section is a phase as it is shown.
type section struct {
	Number int
	Title  string
	// Lines and Seconds are those of the whole phase.
	Lines, Seconds int
	Open, Failed   bool
	Body           template.HTML
}

// sections returns the phases that have the lines from one to another, with those of them that were read.
func (r *reader) sections(from, to int, read []line) (all []section) {
	culprit := r.firstError()
	for i := r.phaseOf(from - 1); i < len(r.phases) && r.phases[i].first <= to; i++ {
		p, last := r.phases[i], r.lastOf(i)
		all = append(all, section{
			Number: i, Title: cmp.Or(p.title, "Output"), Lines: last - p.first + 1, Seconds: p.ended - max(p.began, 0),
			Failed: culprit != 0 && culprit <= last, Body: r.body(max(from, p.first), min(to, last), read),
		})
	}
	return all
}

// body returns the lines from one to another, with links in place of those that were not read.
func (r *reader) body(from, to int, read []line) template.HTML {
	var out strings.Builder
	page := template.HTMLEscapeString(r.Link("live_build_log"))
	start, _ := slices.BinarySearchFunc(read, from, func(l line, number int) int { return l.number - number })
	for _, l := range read[start:] {
		if l.number > to {
			break
		}
		r.gap(&out, from, l.number-1)
		class := ""
		if isError(plain(l.text)) {
			class = ` class="log-error"`
		}
		fmt.Fprintf(&out, `<div id="L%d"%s><a href="%s&amp;line=%[1]d#L%[1]d" rel="nofollow" tabindex="-1">%[1]d</a><span>`, l.number, class, page)
		if writeHTML(&out, l.text); l.cut {
			out.WriteString(` <span class="sy-odd">The line goes on in the raw log</span>`)
		}
		out.WriteString("</span></div>\n")
		from = l.number + 1
	}
	r.gap(&out, from, to)
	return template.HTML(out.String())
}

// gap stands for lines. Its links lead to pages that have them, or tell the script where to get them.
func (r *reader) gap(out *strings.Builder, from, to int) {
	if from > to {
		return
	}
	link := func(text string, line int, last bool) {
		fmt.Fprintf(out, ` <a href="%s" data-lines="%s" rel="nofollow">%s</a>`,
			template.HTMLEscapeString(r.LineLink(line)), template.HTMLEscapeString(r.Link("log_lines", "from", from, "to", to, "last", last)), text)
	}
	fmt.Fprintf(out, `<p class="log-gap">%s`, ui.Count(int64(to-from+1), "more line", "more lines"))
	if to-from < window.lines {
		link("Show", from, false)
	} else {
		link("Show the first", from, false)
		link("Show the last", to, true)
	}
	out.WriteString("</p>\n")
}
