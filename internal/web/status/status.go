// Package status has the page of the workers, the queue and the load.
package status

import (
	"cmp"
	"embed"
	"html/template"
	"math"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/web/plot"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css
var files embed.FS

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{{Pattern: "GET /monitor", Params: "span page", Kind: ui.Heavy, Handle: show}}}

var statusTemplate = ui.Parse(files, "status.html")

const (
	maxQueues, workersSize = 25, 200
	// points is how many values a chart has at most.
	points  = 120
	refresh = 3 * time.Second
)

type span struct {
	Name   string
	length time.Duration
}

var spans = []span{{"hour", time.Hour}, {"day", 24 * time.Hour}, {"week", 7 * 24 * time.Hour}, {"month", 30 * 24 * time.Hour}}

type page struct {
	ui.Page
	Total      build.Backlog
	Queues     []build.Backlog
	MoreQueues int
	Workers    []build.Worker
	Up         int
	Pager      *ui.Pager
	Spans      []span
	Span       string
	Charts     []template.HTML
}

func show(c *ui.Call) (err error) {
	c.WatchEvery(refresh)
	p := &page{Page: ui.Page{Title: "Status"}, Spans: spans, Span: cmp.Or(c.Param("span"), spans[0].Name)}
	if p.Pager, err = c.Pager(workersSize); err != nil {
		return err
	}
	if p.Queues, err = c.Builds.Backlogs(c.Ctx, c.Actor); err != nil {
		return err
	}
	for _, q := range p.Queues {
		p.Total.Building += q.Building
		p.Total.Scheduled += q.Scheduled
		p.Total.Blocked += q.Blocked
	}
	p.Queues, p.MoreQueues = p.Queues[:min(len(p.Queues), maxQueues)], max(0, len(p.Queues)-maxQueues)
	if p.Workers, err = c.Builds.Workers(c.Ctx, c.Actor); err != nil && fault.KindOf(err) != fault.KindUnauthenticated {
		return err
	}
	for _, w := range p.Workers {
		if w.Up {
			p.Up++
		}
	}
	p.Workers = ui.Cut(p.Pager, p.Workers)
	if !c.Live() {
		if p.Charts, err = charts(c, p.Span); err != nil {
			return err
		}
	}
	return c.Render(statusTemplate, p)
}

func charts(c *ui.Call, name string) ([]template.HTML, error) {
	i := slices.IndexFunc(spans, func(s span) bool { return s.Name == name })
	if i < 0 {
		return nil, fault.Invalid("invalid_parameter", "The span is hour, day, week or month, not %.40q", name)
	}
	step := max(spans[i].length/points, build.LoadInterval)
	loads, err := c.Builds.Load(c.Ctx, c.Actor, time.Now().Add(-spans[i].length), step)
	if err != nil {
		return nil, err
	}
	var times []time.Time
	var slots, building, waiting, ended []float64
	add := func(at time.Time, l build.Load) {
		round := func(v float64) float64 { return math.Round(10*v) / 10 }
		times, slots, building = append(times, at), append(slots, round(l.Slots)), append(building, round(l.Building))
		waiting, ended = append(waiting, round(l.Waiting)), append(ended, round(l.Ended))
	}
	for _, l := range loads {
		at := time.Unix(l.Time, 0)
		// While the server was down nothing was sampled, and a line would say otherwise.
		if nan := math.NaN(); len(times) > 0 && at.Sub(times[len(times)-1]) > 3*step {
			add(at.Add(-step), build.Load{Slots: nan, Building: nan, Waiting: nan, Ended: nan})
		}
		add(at, l)
	}
	return []template.HTML{
		plot.Lines(plot.Chart{Title: "Workers", Times: times, Series: []plot.Series{{Name: "building", Values: building}, {Name: "up", Values: slots}}}),
		plot.Lines(plot.Chart{Title: "Builds waiting for a worker", Times: times, Series: []plot.Series{{Name: "waiting", Values: waiting}}}),
		plot.Lines(plot.Chart{Title: "Builds per minute", Times: times, Series: []plot.Series{{Name: "ended", Values: ended}}}),
	}, nil
}
