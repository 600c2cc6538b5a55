package incidents

import (
	"slices"

	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/maintenance"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var incidentsTemplate, maintainedTemplate = parse("incidents.html"), parse("maintained.html")

const incidentsPerPage, maxIncoming, maintainedPerPage = 30, 20, 100

// teamPlace refuses a project that is no maintenance project.
func teamPlace(c *ui.Call, tab string) (ui.PlacePage, error) {
	p, err := c.Place(tab)
	if err == nil && p.At.Project.Meta.Kind != obsxml.KindMaintenance {
		err = fault.NotFound("no_maintenance_project", `%s is no maintenance project: that takes kind="maintenance" in its meta`, p.Project)
	}
	return p, err
}

type incidentsPage struct {
	ui.PlacePage
	Incidents []*maintenance.Incident
	Paging    *ui.Pager
	// Incoming are the first pending requests for an incident, and Asking counts all.
	Incoming []*request.Request
	Asking   int
}

func showIncidents(c *ui.Call) (err error) {
	p := &incidentsPage{}
	if p.PlacePage, err = teamPlace(c, "incidents"); err != nil {
		return err
	}
	if p.Paging, err = c.Pager(incidentsPerPage); err != nil {
		return err
	}
	names, err := c.Maintenance.Incidents(c.Ctx, c.Actor, p.Project, c.Flag("all"))
	if err != nil {
		return err
	}
	for _, name := range ui.Cut(p.Paging, names) {
		in, err := c.Maintenance.Incident(c.Ctx, c.Actor, name)
		if err != nil {
			return err
		}
		p.Incidents = append(p.Incidents, in)
	}
	p.Incoming, p.Asking, err = c.Requests.List(c.Ctx, c.Actor, request.Filter{
		Project: p.Project, Subprojects: true, Roles: []request.Role{request.AsTarget},
		States: []request.State{request.StateNew, request.StateReview}, Types: []request.Type{request.MaintenanceIncident},
	}, request.Page{Limit: maxIncoming}, request.NoHistory)
	if err != nil {
		return err
	}
	return c.Render(incidentsTemplate, p)
}

func createIncident(c *ui.Call) error {
	name, err := c.Maintenance.CreateIncident(c.Ctx, c.Actor, c.Path("project"), c.Field("description"), c.Checked("hidden"))
	if err != nil {
		return err
	}
	return c.Redirect(ui.URL("/project/update", name), "The incident is open.")
}

func branchMaintained(c *ui.Call) error {
	o := branch.Order{Team: c.Path("project"), Package: c.Field("package"), Hidden: c.Checked("hidden")}
	if err := obsxml.CheckPackage(o.Package); err != nil {
		return err
	}
	r, err := c.Branches.BranchAll(c.Ctx, c.Actor, branch.Maintained, o)
	if err != nil {
		return err
	}
	return c.Redirect(ui.URL("/project/update", r.TargetProject), "The package is branched wherever this team maintains it.")
}

func setIncident(c *ui.Call) error {
	id, err := c.Number("request")
	if err != nil {
		return err
	}
	return c.Done(c.Requests.SetIncident(c.Ctx, c.Actor, id, c.Field("incident"), ""), "Once it is accepted, the request is merged into that incident.")
}

type maintainedPage struct {
	ui.PlacePage
	Maintained []*project.Project
	Paging     *ui.Pager
}

func showMaintained(c *ui.Call) (err error) {
	p := &maintainedPage{}
	if p.PlacePage, err = teamPlace(c, "maintained"); err != nil {
		return err
	}
	if p.Paging, err = c.Pager(maintainedPerPage); err != nil {
		return err
	}
	for _, name := range ui.Cut(p.Paging, p.At.Project.Meta.Maintained()) {
		found, err := c.Projects.Get(c.Ctx, c.Actor, name, false)
		switch {
		case err == nil:
			p.Maintained = append(p.Maintained, found)
		case fault.KindOf(err) == 0:
			return err
		case p.At.Maintains:
			// It is in the meta, and can be taken out of that.
			p.Maintained = append(p.Maintained, &project.Project{Name: name})
		}
	}
	return c.Render(maintainedTemplate, p)
}

// maintain takes a project out of the list, and puts it at its end if it is wanted.
func maintain(c *ui.Call, name string, wanted bool) error {
	return c.Projects.Amend(c.Ctx, c.Actor, c.Path("project"), project.Edit{}, func(meta *obsxml.Project) error {
		names := slices.DeleteFunc(meta.Maintained(), func(other string) bool { return other == name })
		if meta.Maintenance = new(obsxml.Maintenance); wanted {
			names = append(names, name)
		}
		for _, name := range names {
			meta.Maintenance.Maintains = append(meta.Maintenance.Maintains, obsxml.Link{Project: name})
		}
		return nil
	})
}

func addMaintained(c *ui.Call) error {
	return c.Done(maintain(c, c.Field("name"), true), "The project is maintained here now.")
}

func removeMaintained(c *ui.Call) error {
	return c.Done(maintain(c, c.Path("other"), false), "The project is no longer maintained here.")
}
