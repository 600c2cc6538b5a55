package builds

import (
	"cmp"
	"html/template"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/web/plot"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const buildsPerPage, maxRows = 50, 500

var historyTemplate = ui.Parse(files, "history.html", "unit.html")

type historyPage struct {
	Page
	Rows []Row
	// More counts the rows that are left out.
	More int
	// All stands for every row.
	All             Row
	Failed, Running bool

	// Past are the builds of Row.
	Past  []build.Build
	Plots []template.HTML
	Pager *ui.Pager
}

func showHistory(c *ui.Call) (err error) {
	p := &historyPage{}
	if p.Page, err = packagePage(c); err != nil {
		return err
	}
	rows, err := results(c, p.Project, p.Package, build.Filter{Flavors: true})
	if err != nil {
		return err
	}
	p.Rows, p.More, p.All = rows[:min(len(rows), maxRows)], max(0, len(rows)-maxRows), Row{Ref: build.Ref{Project: p.Project, Unit: p.Package}}
	p.Failed, p.Running = slices.ContainsFunc(rows, func(r Row) bool { return r.Code == plan.Failed }), slices.ContainsFunc(rows, Row.Running)
	switch chosen := choose(rows, c.Path("package"), c.Param("repository"), c.Param("arch")); {
	case chosen >= 0:
		p.Row = rows[chosen]
		if err := p.loadPast(c); err != nil {
			return err
		}
	case c.Param("repository")+c.Param("arch") != "" || c.Path("package") != p.Package:
		return fault.NotFound("unknown_repository", "%s is not built for that repository and architecture", c.Path("package"))
	}
	return c.Render(historyTemplate, p)
}

// choose returns the first row that suits, and prefers one that is built. It is -1 if there is none.
func choose(rows []Row, unit, repository, arch string) int {
	suits := func(r Row) bool {
		return r.Unit == unit && r.Repository == cmp.Or(repository, r.Repository) && r.Arch == cmp.Or(arch, r.Arch)
	}
	if i := slices.IndexFunc(rows, func(r Row) bool { return suits(r) && r.Code != plan.Disabled && r.Code != plan.Excluded }); i >= 0 {
		return i
	}
	return slices.IndexFunc(rows, suits)
}

func (p *historyPage) loadPast(c *ui.Call) (err error) {
	if p.Pager, err = c.Pager(buildsPerPage); err != nil {
		return err
	}
	past, err := c.Builds.Past(c.Ctx, c.Actor, p.Row.Ref, p.Pager.Offset, buildsPerPage+1)
	p.Past = past[:min(len(past), buildsPerPage)]
	p.Pager.Found(len(p.Past), len(past) > buildsPerPage)
	p.Plots = plots(p.Past)
	return err
}

// plots leaves out failures and copies, whose figures say nothing of the package.
func plots(past []build.Build) []template.HTML {
	var (
		times                       []time.Time
		whole, script, memory, disk []float64
	)
	measured := func(n int64, unit float64) float64 {
		if n == 0 {
			return math.NaN()
		}
		return float64(n) / unit
	}
	for _, b := range slices.Backward(past) {
		if b.Copied == "" && (b.Code == plan.Succeeded || b.Code == build.Unchanged) {
			u := b.Usage
			times = append(times, time.Unix(b.Ended, 0))
			whole, script = append(whole, measured(u.DownloadMillis+u.RootMillis+u.ScriptMillis, 1000)), append(script, measured(u.ScriptMillis, 1000))
			memory, disk = append(memory, measured(u.PeakMemoryBytes, 1<<20)), append(disk, measured(u.DiskBytes, 1<<20))
		}
	}
	if len(times) == 0 {
		return nil
	}
	return []template.HTML{
		plot.Lines(plot.Chart{Title: "Time", Times: times, Even: true, Format: seconds, Series: []plot.Series{{Name: "In all", Values: whole}, {Name: "The recipe", Values: script}}}),
		plot.Lines(plot.Chart{Title: "Memory and disk", Times: times, Even: true, Format: mebibytes, Series: []plot.Series{{Name: "Peak memory", Values: memory}, {Name: "Disk", Values: disk}}}),
	}
}

func seconds(s float64) string {
	if s < 10 {
		return strconv.FormatFloat(math.Round(10*s)/10, 'f', -1, 64) + " s"
	}
	return ui.Span(time.Duration(s * float64(time.Second)))
}

func mebibytes(n float64) string { return ui.Bytes(int64(n * (1 << 20))) }
