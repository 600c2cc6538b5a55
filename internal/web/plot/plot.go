// Package plot draws values over time, with no script. Text keeps its size at any width, as only
// the lines are stretched.
package plot

import (
	"embed"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed style.css
var files embed.FS

// Area has only the style.
var Area = ui.Area{Files: files}

// Chart is what to draw.
type Chart struct {
	Title string
	// Times ascend.
	Times  []time.Time
	Series []Series
	// Even spaces the times evenly, which suits events that come in bursts.
	Even bool
	// Format writes a value with its unit. It may be nil.
	Format func(float64) string
}

// Series has a value, not below 0, for each of the chart's times. NaN leaves a gap.
type Series struct {
	Name   string
	Values []float64
}

const (
	// maxDots is up to how many values each is marked, and tells its figure to the pointer.
	maxDots = 100
	// styles is how many series the stylesheet tells apart.
	styles = 4
)

var escape = template.HTMLEscapeString

// Lines draws each series as a line.
func Lines(c Chart) template.HTML {
	if c.Format == nil {
		c.Format = func(v float64) string { return strconv.FormatFloat(v, 'g', 6, 64) }
	}
	var b strings.Builder
	fmt.Fprintf(&b, `<figure class="plot"><figcaption><strong>%s</strong>`, escape(c.Title))
	for i := 0; i < len(c.Series) && len(c.Series) > 1; i++ {
		fmt.Fprintf(&b, ` <span><svg class="plot-%d" width="22" height="8" aria-hidden="true"><path d="M0 4H22"/></svg> %s</span>`, i%styles, escape(c.Series[i].Name))
	}
	b.WriteString(`</figcaption>`)
	summary, most, whole := c.survey()
	if summary == "" {
		return template.HTML(b.String() + `<p class="empty">Nothing has been measured yet.</p></figure>`)
	}
	step, steps := scale(most, whole)
	b.WriteString(`<div class="plot-y" aria-hidden="true">`)
	for i := steps; i >= 0; i-- {
		fmt.Fprintf(&b, `<span>%s</span>`, escape(c.Format(step*float64(i))))
	}
	fmt.Fprintf(&b, `</div><svg class="plot-area" role="img" aria-label="%s">`, escape(c.Title+"."+summary))
	for i := range steps + 1 {
		fmt.Fprintf(&b, `<line x2="100%%" y1="%.1f%%" y2="%.1[1]f%%"/>`, 100*float64(i)/float64(steps))
	}
	for i := range c.Series {
		c.draw(&b, i, step*float64(steps))
	}
	first, last := c.Times[0].UTC(), c.Times[len(c.Times)-1].UTC()
	fmt.Fprintf(&b, `</svg><div class="plot-x" aria-hidden="true"><span>%s</span><span>%s UTC</span></div></figure>`, first.Format(timeLayout), last.Format(timeLayout))
	return template.HTML(b.String())
}

const timeLayout = "2006-01-02 15:04"

func missing(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }

func (c *Chart) values(series int) []float64 {
	return c.Series[series].Values[:min(len(c.Series[series].Values), len(c.Times))]
}

// survey returns the chart in words, its greatest value, and whether all values are integers.
func (c *Chart) survey() (summary string, most float64, whole bool) {
	whole = true
	for i, s := range c.Series {
		known := slices.DeleteFunc(slices.Clone(c.values(i)), missing)
		if len(known) == 0 {
			continue
		}
		most, whole = max(most, slices.Max(known)), whole && !slices.ContainsFunc(known, func(v float64) bool { return v != math.Trunc(v) })
		summary += fmt.Sprintf(" %s: between %s and %s, last %s.", s.Name, c.Format(slices.Min(known)), c.Format(slices.Max(known)), c.Format(known[len(known)-1]))
	}
	return summary, most, whole
}

// scale returns at most five round steps that reach most.
func scale(most float64, whole bool) (step float64, steps int) {
	if most <= 0 {
		return 1, 1
	}
	unit := math.Pow(10, math.Floor(math.Log10(most/5)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if step = factor * unit; 5*step >= most {
			break
		}
	}
	if whole {
		step = max(step, 1)
	}
	return step, int(math.Ceil(most / step))
}

func (c *Chart) draw(b *strings.Builder, series int, top float64) {
	var line, dots strings.Builder
	span := c.Times[len(c.Times)-1].Sub(c.Times[0])
	command := 'M'
	for i, v := range c.values(series) {
		if missing(v) {
			command = 'M'
			continue
		}
		x, y := 100*(float64(i)+0.5)/float64(len(c.Times)), 100-100*max(v, 0)/top
		if span > 0 && !c.Even {
			x = 100 * float64(c.Times[i].Sub(c.Times[0])) / float64(span)
		}
		fmt.Fprintf(&line, "%c%.1f %.1f", command, x, y)
		if command = 'L'; len(c.Times) <= maxDots {
			fmt.Fprintf(&dots, `<circle cx="%.1f%%" cy="%.1f%%" r="3"><title>%s</title></circle>`, x, y,
				escape(c.Series[series].Name+": "+c.Format(v)+" at "+c.Times[i].UTC().Format(timeLayout)))
		}
	}
	fmt.Fprintf(b, `<g class="plot-%d"><svg viewBox="0 0 100 100" preserveAspectRatio="none"><path d="%s"/></svg>%s</g>`, series%styles, &line, &dots)
}
