package admin

import (
	"cmp"
	"strings"

	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var distributionsTemplate = ui.Parse(files, "distributions.html")

func listDistributions(c *ui.Call, p ui.Page) error {
	pager, err := c.Pager(50)
	all, err2 := c.Instance.Distributions(c.Ctx, c.Actor)
	if err = cmp.Or(err, err2); err != nil {
		return err
	}
	return c.Render(distributionsTemplate, &struct {
		ui.Page
		Distributions []instance.Distribution
		Blank         instance.Distribution
		Pager         *ui.Pager
	}{Page: p, Distributions: ui.Cut(pager, all), Pager: pager})
}

func saveDistribution(c *ui.Call) error {
	id, err := c.Number("id")
	var d instance.Distribution
	if err == nil && id != 0 {
		// The form does not have all that the API can set.
		d, err = c.Instance.Distribution(c.Ctx, c.Actor, id)
	}
	if err != nil {
		return err
	}
	d.Name, d.Vendor, d.Version, d.Archs = c.Field("name"), c.Field("vendor"), c.Field("version"), strings.Fields(c.Field("archs"))
	d.Project, d.Repository, d.RepoName = c.Field("project"), c.Field("repository"), c.Field("reponame")
	if id != 0 {
		err = c.Instance.UpdateDistribution(c.Ctx, c.Actor, id, d)
	} else {
		_, err = c.Instance.AddDistribution(c.Ctx, c.Actor, d)
	}
	return c.Done(err, "The distribution is saved.")
}

func deleteDistribution(c *ui.Call) error {
	id, err := c.Number("id")
	if err != nil {
		return err
	}
	return c.Done(c.Instance.DeleteDistribution(c.Ctx, c.Actor, id), "The distribution is no longer offered. Repositories that build against it stay.")
}
