package stagings

import (
	"html/template"

	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/staging"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var requestTemplate = parse("request.html")

// Standing is what staging and checks say of a request.
type Standing struct {
	// Cards are for the live part of its page.
	Cards template.HTML
	// Held says that accepting it takes force, for want of a required check.
	Held bool
}

type whereabouts struct {
	staging.Whereabouts
	Flow   workflow
	Glance glance
}

// StandingOf returns that of a request which the viewer has been given, and has the page follow it.
func StandingOf(c *ui.Call, r *request.Request) (s Standing, err error) {
	moved, reported := c.Stagings.Changed(), c.Checks.Changed()
	found, err := c.Stagings.Locate(c.Ctx, c.Actor, r)
	if err != nil {
		return s, err
	}
	data := struct {
		*ui.Call
		Request *request.Request
		Places  []whereabouts
		Report  check.Report
	}{Call: c, Request: r}
	if data.Report, err = c.Checks.OnRequest(c.Ctx, r); err != nil {
		return s, err
	}
	s.Held = len(data.Report.Unmet()) > 0
	c.Watch(reported)
	for _, at := range found {
		place := whereabouts{Whereabouts: at, Flow: workflow(at.Target)}
		if c.Watch(moved); at.Staging != nil {
			place.Glance = newGlance(at.Staging)
			if err := watch(c, at.Staging.Name); err != nil {
				return s, err
			}
		}
		data.Places = append(data.Places, place)
	}
	if len(data.Places)+len(data.Report.Checks) > 0 {
		s.Cards, err = requestTemplate.Fragment("cards", data)
	}
	return s, err
}
