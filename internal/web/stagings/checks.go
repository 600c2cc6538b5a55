package stagings

import (
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var checksTemplate = parse("checks.html")

type checksPage struct {
	ui.PlacePage
	Requirements []check.Requirement
	Reports      []check.Report
}

// Any reports whether anything is required.
func (p *checksPage) Any() bool {
	return slices.ContainsFunc(p.Requirements, func(r check.Requirement) bool { return len(r.Names) > 0 })
}

func showChecks(c *ui.Call) (err error) {
	p := &checksPage{}
	if p.PlacePage, err = c.Place("staging"); err != nil {
		return err
	}
	if err := watch(c, p.Project); err != nil {
		return err
	}
	if p.Requirements, err = c.Checks.Requirements(c.Ctx, c.Actor, p.Project); err != nil {
		return err
	}
	if p.Reports, err = c.Checks.OfProject(c.Ctx, c.Actor, p.Project); err != nil {
		return err
	}
	p.Title = "Checks · " + p.Project
	return c.Render(checksTemplate, p)
}

func requireCheck(c *ui.Call) error {
	repository, arch, _ := strings.Cut(c.Field("of"), "/")
	_, err := c.Checks.Require(c.Ctx, c.Actor, check.Subject{Project: c.Path("project"), Repository: repository, Arch: arch}, c.Field("name"))
	return c.Done(err, "The check is required.")
}

func waiveCheck(c *ui.Call) error {
	of := check.Subject{Project: c.Path("project"), Repository: c.Param("repository"), Arch: c.Param("arch")}
	return c.Done(c.Checks.Waive(c.Ctx, c.Actor, of, c.Param("name")), "The check is no longer required.")
}
