package incidents

import (
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/maintenance"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var updateTemplate = parse("update.html")

const membersPerPage, maxReleases = 50, 50

// updatePage is about an incident, or about a branch that is to become one.
type updatePage struct {
	ui.PlacePage
	// Incident is nil for a branch.
	Incident *maintenance.Incident
	Members  []member
	Paging   *ui.Pager
	// Obstacle says why a release could not be asked for now. Only who may ask is told.
	Obstacle string
}

type member struct {
	maintenance.Member
	// States are those of its builds that are not switched off.
	States []build.Tally
}

func showUpdate(c *ui.Call) (err error) {
	p := &updatePage{}
	if p.PlacePage, err = c.Place("update"); err != nil {
		return err
	}
	if p.At.Project.Meta.Kind == obsxml.KindIncident {
		if p.Incident, err = c.Maintenance.Incident(c.Ctx, c.Actor, p.Project); err != nil {
			return err
		}
	}
	if err := p.loadMembers(c); err != nil {
		return err
	}
	if p.MayAsk() {
		_, _, err = c.Requests.Preview(c.Ctx, c.Actor, releaseOf(p.Project))
		if fault.KindOf(err) != 0 {
			p.Obstacle = err.Error()
		} else if err != nil {
			return err
		}
	}
	return c.Render(updateTemplate, p)
}

func (p *updatePage) loadMembers(c *ui.Call) (err error) {
	if p.Paging, err = c.Pager(membersPerPage); err != nil {
		return err
	}
	names, err := c.Projects.ListPackages(c.Ctx, c.Actor, p.Project, false)
	if err != nil {
		return err
	}
	names = ui.Cut(p.Paging, names)
	results, changed, err := c.Builds.Matrix(c.Ctx, c.Actor, p.Project, build.Window{Packages: names, Limit: len(names) * (obsxml.MaxFlavors + 1)})
	if err != nil {
		return err
	}
	c.Watch(changed)
	members, err := c.Maintenance.Members(c.Ctx, c.Actor, p.Project, names)
	for _, m := range members {
		counts := map[plan.Code]int{}
		for _, row := range results.Rows {
			if name, _, _ := strings.Cut(row.Unit, ":"); name == m.Name {
				for _, cell := range row.Cells {
					counts[cell.Code]++
				}
			}
		}
		counts[plan.Disabled], counts[plan.Excluded] = 0, 0
		p.Members = append(p.Members, member{m, build.Tallies(counts)})
	}
	return err
}

// MayAsk reports whether the viewer is one who could ask for the incident's release.
func (p *updatePage) MayAsk() bool {
	return p.Incident != nil && p.Incident.State == maintenance.StateOpen && p.At.Maintains
}

// Described reports whether the page shows a patchinfo.
func (p *updatePage) Described() bool {
	return slices.ContainsFunc(p.Members, func(m member) bool { return m.Patchinfo }) || p.Incident != nil && len(p.Incident.Patchinfos) > 0
}

// LatestReleases bounds the incident's.
func (p *updatePage) LatestReleases() []maintenance.Release {
	return p.Incident.Releases[:min(len(p.Incident.Releases), maxReleases)]
}

func releaseOf(incident string) request.Action {
	return request.Action{Type: request.MaintenanceRelease, Source: request.Place{Project: incident}}
}

func ask(c *ui.Call, a request.Action, notice string) error {
	r, err := c.Requests.Create(c.Ctx, c.Actor, request.Draft{Description: c.Field("description"), Actions: []request.Action{a}, AddRevision: true})
	if err != nil {
		return err
	}
	return c.Redirect(ui.URL("/request/show", r.ID), notice)
}

func propose(c *ui.Call) error {
	a := request.Action{Type: request.MaintenanceIncident, Source: request.Place{Project: c.Path("project")}, Target: request.Place{Project: c.Field("target")}}
	if c.Checked("cleanup") {
		a.SourceUpdate = request.Cleanup
	}
	return ask(c, a, "The maintenance team is asked for an incident.")
}

func askRelease(c *ui.Call) error {
	return ask(c, releaseOf(c.Path("project")), "The release is asked for, and the incident is frozen.")
}

func setEmbargo(c *ui.Call) error {
	owner := attribute.Owner{Project: c.Path("project")}
	if c.Field("until") == "" {
		return c.Done(c.Attributes.Delete(c.Ctx, c.Actor, owner, attribute.EmbargoDate), "The embargo is lifted.")
	}
	embargo := attribute.Attribute{Values: []string{c.Field("until")}}
	embargo.Namespace, embargo.Name, _ = strings.Cut(attribute.EmbargoDate, ":")
	return c.Done(c.Attributes.Set(c.Ctx, c.Actor, owner, []attribute.Attribute{embargo}), "The embargo is set.")
}

func reopen(c *ui.Call) error {
	return c.Done(c.Projects.Unlock(c.Ctx, c.Actor, c.Path("project"), "", c.Field("comment")), "The incident is open again.")
}

func retract(c *ui.Call) error {
	return c.Done(c.Maintenance.Retract(c.Ctx, c.Actor, c.Path("project"), c.Field("comment")), "The update is taken out of its repositories.")
}

func addChannels(c *ui.Call) error {
	return c.Done(c.Maintenance.AddChannels(c.Ctx, c.Actor, c.Path("project"), "", maintenance.AddDisabled), "Every channel that lists these packages is here.")
}

func enableChannel(c *ui.Call) error {
	return c.Done(c.Maintenance.ModifyChannels(c.Ctx, c.Actor, c.Path("project"), c.Path("channel"), maintenance.EnableAll), "All targets of the channel are enabled.")
}
