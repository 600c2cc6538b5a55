package buildlog

import (
	"cmp"
	"errors"
	"html/template"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/web/builds"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var logTemplate = ui.Parse(files, "log.html")

type logPage struct {
	builds.Page
	// Build is nil while there is no log.
	Build *reader
	// Newer is the unit's latest build, if that is another.
	Newer int64
	// Comparable says that a build before this one succeeded.
	Comparable bool
	// ErrorLine is 0 unless the build went wrong at a known line, which is ErrorText.
	ErrorLine int
	ErrorText template.HTML

	Sections []section
	// Focus is the line to bring into view, or 0.
	Focus int
	// Next is the line from which to follow the log, or 0.
	Next int
}

func showLog(c *ui.Call) (err error) {
	id, idErr := c.Number("build")
	wanted, lineErr := c.Number("line")
	if err := cmp.Or(idErr, lineErr); err != nil {
		return err
	}
	p := &logPage{}
	if p.Page, err = builds.UnitPage(c, "Log"); err != nil {
		return err
	}
	p.Wide = true
	latest, err := c.Builds.Log(c.Ctx, c.Actor, p.Row.Ref, build.Which{})
	if refused, ok := errors.AsType[*fault.Error](err); err != nil && (!ok || refused.Code != "no_logfile") {
		return err
	}
	if latest == nil && id == 0 {
		return c.Render(logTemplate, p)
	}
	if latest != nil && id != 0 && latest.ID > id {
		p.Newer = latest.ID
	}
	if p.Build, err = open(c.Ctx, c, id); err != nil {
		return err
	}
	if err := p.loadOutcome(c); err != nil {
		return err
	}
	if !c.Live() {
		if err := p.loadLines(c, int(wanted)); err != nil {
			return err
		}
	}
	return c.Render(logTemplate, p)
}

func (p *logPage) loadOutcome(c *ui.Call) error {
	r := p.Build
	good, err := r.LastGood(c.Ctx)
	if p.Comparable, p.ErrorLine = good != nil, r.firstError(); err != nil || p.ErrorLine == 0 {
		return err
	}
	lines, err := r.read(c.Ctx, r.Log, p.ErrorLine, p.ErrorLine, window)
	if err == nil {
		p.ErrorText = safe([]byte(ui.Shorten(300, strings.TrimSpace(string(plain(lines[0].text))))))
	}
	return err
}

func (p *logPage) loadLines(c *ui.Call, wanted int) error {
	r := p.Build
	if wanted > r.lines {
		return fault.NotFound("unknown_line", "the log of build %d has only %s", r.ID, ui.Count(int64(r.lines), "line", "lines"))
	}
	p.Focus = cmp.Or(wanted, p.ErrorLine)
	read, err := r.around(c.Ctx, p.Focus)
	if err != nil {
		return err
	}
	if r.Running() && (len(read) == 0 || read[len(read)-1].number == r.lines) {
		p.Next = r.next()
	}
	p.Sections = r.sections(1, r.lines, read)
	for i := range p.Sections {
		s := &p.Sections[i]
		// The last two, as the very last is only the verdict.
		s.Open = c.Flag("unfold") || s.Failed || p.Focus != 0 && i == r.phaseOf(p.Focus) || wanted == 0 && i >= len(p.Sections)-2
	}
	return nil
}

// Awaited reports whether another build is about to start, to which the script then goes on.
func (p *logPage) Awaited() bool {
	return p.Build == nil || !p.Build.Running() && p.Newer == 0 && (p.Row.Code.Pending() && p.Row.Code != "finished" || p.Row.Outdated)
}

// Took returns the seconds of a build that has ended.
func (r *reader) Took() int64 { return r.Ended - r.Started }

// sendLines answers with what fills a gap: the first or the last of some lines.
func sendLines(c *ui.Call) error {
	id, idErr := c.Number("build")
	from, fromErr := c.Number("from")
	to, toErr := c.Number("to")
	if err := cmp.Or(idErr, fromErr, toErr); err != nil {
		return err
	}
	r, err := open(c.Ctx, c, id)
	if err != nil {
		return err
	}
	if from < 1 || from > to || to > int64(r.lines) {
		return fault.Invalid("invalid_parameter", "from and to must be lines of the log, which has %d", r.lines)
	}
	start, end := int(from), int(to)
	if c.Flag("last") {
		start, end = end, start
	}
	read, err := r.read(c.Ctx, r.Log, start, end, window)
	if err != nil {
		return err
	}
	return c.Send("text/html; charset=utf-8", []byte(r.body(int(from), int(to), read)))
}

func downloadLog(c *ui.Call) error {
	id, err := c.Number("build")
	if err != nil {
		return err
	}
	ref := builds.RefOf(c)
	log, err := c.Builds.Log(c.Ctx, c.Actor, ref, build.Which{ID: id})
	if err != nil {
		return err
	}
	c.Attach(strings.Join([]string{ref.Unit, ref.Repository, ref.Arch, strconv.FormatInt(log.ID, 10)}, "-") + ".log")
	c.W.Header().Set("Content-Length", strconv.FormatInt(log.Size(), 10))
	return log.Copy(c.Ctx, c.W, 0, log.Size())
}
