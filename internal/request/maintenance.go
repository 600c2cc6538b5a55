package request

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// Maintenance knows what the actions MaintenanceIncident and MaintenanceRelease do. It is built on
// branches, and those on requests, so it is handed in afterwards.
type Maintenance interface {
	// Complete returns the complete actions that one in a draft of actor's stands for.
	Complete(ctx context.Context, actor account.User, a Action) ([]Action, error)
	// Open may refuse a request that is about to be stored, with no ID yet, or reopened. It may
	// raise the priority of a new one.
	Open(ctx context.Context, tx *db.Tx, actor account.User, r *Request) error
	// Withdrawn says that the last open request to release an incident has been closed unaccepted.
	Withdrawn(ctx context.Context, tx *db.Tx, actor account.User, incident string) error
	// Accept carries out those actions of a request, and gives each its Target and what is Accepted.
	Accept(ctx context.Context, tx *db.Tx, actor account.User, r *Request) error
}

// Maintain hands in what carries out the actions of maintenance, before any request is made.
func (s *Service) Maintain(m Maintenance) { s.maintenance = m }

// IsMaintenance reports whether the action opens or releases an incident.
func (a Action) IsMaintenance() bool { return slices.Contains(maintenanceTypes, a.Type) }

// Changes describes the change from one revision of a package, which may be nil, to another.
func Changes(before, after *source.Tree) AcceptInfo {
	info := AcceptInfo{OldSrcMD5: source.EmptyMD5}
	switch {
	case before == nil:
	case before.Package.ID != after.Package.ID:
		info.OldProject, info.OldPackage, info.OldSrcMD5 = before.Package.Project.Name, before.Package.Name, before.SrcMD5
	case before.Link != nil:
		info.OldSrcMD5, info.OldExpanded = before.SrcMD5, before.Link.XSrcMD5
	default:
		info.OldSrcMD5 = before.SrcMD5
	}
	return info.after(after)
}

// MainPackage returns the name of the package that a released one is an update of.
func MainPackage(released string) string {
	return released[:max(strings.LastIndexByte(released, '.'), 0)]
}

// ReleaseName returns what the package of a tree is called in the projects that it is released to.
func ReleaseName(t *source.Tree) string {
	if pkg := t.Package; pkg.Meta.ReleaseName != "" || t.Link == nil || t.Link.Project == pkg.Project.Name {
		return cmp.Or(pkg.Meta.ReleaseName, pkg.Name)
	}
	return t.Link.Package
}

// maintain adds the actions that one of maintenance stands for.
func (p *plan) maintain(ctx context.Context, draft Action) error {
	if _, err := p.packages(ctx, draft.Source); err != nil {
		return err
	}
	actions, err := p.s.maintenance.Complete(ctx, p.actor, draft)
	if err != nil {
		return err
	}
	for _, a := range actions {
		if a.Type == MaintenanceIncident && !p.AddRevision && draft.Rev == "" {
			if enforced, err := p.enforcesRevisions(ctx, a.Target.Project); err != nil {
				return err
			} else if !enforced {
				a.Rev = ""
			}
		}
		if err := cmp.Or(p.s.checkSourceUpdate(ctx, p.q, p.actor, a), p.admit(ctx, a)); err != nil {
			return err
		}
		if err := p.admitBeyond(ctx, a); err != nil {
			return err
		}
	}
	return nil
}

// enforcesRevisions looks at the maintenance project that target is, or is an incident of.
func (p *plan) enforcesRevisions(ctx context.Context, target string) (enforced bool, err error) {
	at, err := p.s.projects.ByName(ctx, p.q, target)
	if err == nil && at.Meta.Kind == obsxml.KindIncident {
		at, err = p.s.projects.ByName(ctx, p.q, teamOf(at))
	}
	if err != nil {
		return false, err
	}
	return p.has(ctx, project.Place{Project: at}, "OBS:EnforceRevisionsInRequests")
}

// teamOf names the maintenance project that p is, or is an incident of.
func teamOf(p *project.Project) string {
	if p.Meta.Kind == obsxml.KindIncident {
		return p.Name[:max(strings.LastIndexByte(p.Name, ':'), 0)]
	}
	return p.Name
}

// admitBeyond heeds the places that an action of maintenance concerns besides its target.
func (p *plan) admitBeyond(ctx context.Context, a Action) error {
	switch target := p.named[a.Target.Project]; {
	case a.Type == MaintenanceRelease:
		main, err := p.s.projects.CheckReadPackage(ctx, p.q, p.actor, target.Name, MainPackage(a.Target.Package))
		if err == nil {
			p.askReviewers(main.Meta.Roles)
		}
		return fault.UnlessMissing(err)
	case target.Meta.Kind == obsxml.KindIncident:
		above, err := p.s.projects.Parents(ctx, p.q, target.Name)
		if err != nil {
			return err
		} else if len(above) > 0 {
			p.askReviewers(above[0].Meta.Roles)
		}
	}
	if a.ReleaseProject == "" {
		return nil
	}
	into, err := p.s.projects.CheckRead(ctx, p.q, p.actor, a.ReleaseProject)
	if err != nil {
		return err
	}
	p.named[into.Name] = into
	return p.checkWelcome(ctx, a, project.Place{Project: into})
}

// checkSubmittable sends a submission to an update project the way of maintenance. osc takes the
// code as its cue to ask for an incident.
func (p *plan) checkSubmittable(ctx context.Context, target *project.Project) error {
	if target.Meta.Kind != obsxml.KindRelease {
		return nil
	}
	allowed, err := p.has(ctx, project.Place{Project: target}, "OBS:AllowSubmitToMaintenanceRelease")
	if allowed || err != nil {
		return err
	}
	return fault.Invalid("submit_request_rejected", "%s takes only maintenance updates: ask for an incident, as osc maintenancerequest does", target.Name)
}

// followFreeze tells maintenance when a request to release an incident is reopened or given up.
func (e *edit) followFreeze(ctx context.Context, old State) error {
	reopened, withdrawn := !old.Pending() && e.State.Pending(), old.Open() && !e.State.Open() && e.State != StateAccepted && !e.keepLocks
	if !reopened && !withdrawn {
		return nil
	}
	incidents, err := db.Column[string](ctx, e.tx, `SELECT source_project FROM request_actions WHERE request = $1 AND type = $2 LIMIT 1`, e.ID, MaintenanceRelease)
	if err != nil || len(incidents) == 0 {
		return err
	}
	if reopened {
		whole, err := loadOne(ctx, e.tx, e.ID, MaxActions, NoHistory)
		if err != nil {
			return err
		}
		return e.s.maintenance.Open(ctx, e.tx, e.actor, whole)
	}
	if others, err := e.s.ReleasesOf(ctx, e.tx, incidents[0]); err != nil || len(others) > 0 {
		return err
	}
	return e.s.maintenance.Withdrawn(ctx, e.tx, e.actor, incidents[0])
}

// ReleasesOf returns the ids of the open requests to release an incident, whoever may see them.
func (s *Service) ReleasesOf(ctx context.Context, q db.Querier, incident string) ([]int64, error) {
	return db.Column[int64](ctx, q, `SELECT DISTINCT request FROM request_actions WHERE source_project = $1 AND open = TRUE AND type = $2 ORDER BY request`,
		incident, MaintenanceRelease)
}

// Incoming is a package that a pending request would release.
type Incoming struct {
	Request int64
	Package string
}

// ReleasesInto returns what pending requests would release into a project, whoever may see them.
func (s *Service) ReleasesInto(ctx context.Context, q db.Querier, target string) ([]Incoming, error) {
	return db.All(ctx, q, func(i *Incoming) []any { return []any{&i.Request, &i.Package} },
		`SELECT a.request, a.target_package FROM request_actions a JOIN requests r ON r.id = a.request
		WHERE a.target_project = $1 AND a.open = TRUE AND a.type = $2 AND r.state IN ('new', 'review') ORDER BY 1, 2`, target, MaintenanceRelease)
}

// maintain carries out all actions of maintenance at once, as they share one incident.
func (c *acceptance) maintain(ctx context.Context) error {
	if !slices.ContainsFunc(c.Actions, Action.IsMaintenance) {
		return nil
	}
	if err := c.s.maintenance.Accept(ctx, c.tx, c.actor, c.Request); err != nil {
		return err
	}
	for i, a := range c.Actions {
		if a.SourceUpdate == Cleanup && a.Type == MaintenanceIncident {
			t, err := c.s.submitted(ctx, c.tx, c.actor, a)
			if err != nil {
				return err
			}
			c.done = append(c.done, submission{Action: a, tree: t})
		}
		if a.IsMaintenance() {
			if err := c.retarget(ctx, i); err != nil {
				return err
			}
		}
	}
	return nil
}

// retarget stores an action whose target may have changed.
func (e *edit) retarget(ctx context.Context, i int) error {
	a := e.Actions[i]
	target, err := e.s.projects.ByName(ctx, e.tx, a.Target.Project)
	if err == nil {
		_, err = e.name(ctx, target)
	}
	if err != nil {
		return err
	}
	return e.tx.Exec(ctx, `UPDATE request_actions SET target_project = $3, target_package = $4, accepted = $5 WHERE request = $1 AND position = $2`,
		e.ID, i, a.Target.Project, a.Target.Package, db.JSON(&a.Accepted))
}

// SetIncident has a request for an incident merged into the one of that number, once it is
// accepted. It is for the maintainers of the maintenance project.
func (s *Service) SetIncident(ctx context.Context, actor account.User, id int64, number, comment string) error {
	return s.update(ctx, actor, id, comment, func(e *edit) (err error) {
		if e.Request, err = loadOne(ctx, e.tx, id, MaxActions, NoHistory); err != nil {
			return err
		}
		first := slices.IndexFunc(e.Actions, func(a Action) bool { return a.Type == MaintenanceIncident })
		if first < 0 {
			return fault.Invalid("target_not_maintenance", "request %d does not ask for an incident", id)
		}
		incident, err := s.incidentBeside(ctx, e.tx, actor, e.Actions[first].Target.Project, number)
		if err = cmp.Or(err, e.checkPending(ctx, "post_request_no_permission")); err != nil {
			return err
		}
		// An earlier incident may be hidden, and no longer bears on who sees the request.
		err = e.tx.Exec(ctx, `DELETE FROM request_projects WHERE request = $1 AND project = (SELECT id FROM projects WHERE name = $2 AND kind = $3)
			AND NOT EXISTS (SELECT 1 FROM request_actions WHERE request = $1 AND (source_project = $2 OR target_project = $2 AND type <> $4))`,
			id, e.Actions[first].Target.Project, obsxml.KindIncident, MaintenanceIncident)
		if err != nil {
			return err
		}
		for i := range e.Actions {
			if a := &e.Actions[i]; a.Type == MaintenanceIncident {
				a.Target.Project = incident.Name
				if err := e.retarget(ctx, i); err != nil {
					return err
				}
			}
		}
		if creator, err := s.user(ctx, e.tx, e.Creator); err == nil && fault.Missing(s.CheckRead(ctx, e.tx, creator, id)) {
			return fault.Conflict("incident_hidden", "%s is hidden from %s, who would lose the request: give them a role there first", incident.Name, e.Creator)
		}
		// Consent was given to another target.
		e.Approver, e.AcceptAt, e.AcceptAs = "", never, ""
		return e.amend(ctx, "Request was moved to the incident "+incident.Name)
	})
}

// incidentBeside returns an incident of the maintenance project that target is, or is below.
func (s *Service) incidentBeside(ctx context.Context, q db.Querier, actor account.User, target, number string) (*project.Project, error) {
	p, err := s.projects.CheckRead(ctx, q, actor, target)
	if err != nil {
		return nil, err
	}
	target = teamOf(p)
	if _, err := s.projects.CheckMaintainer(ctx, q, actor, target); err != nil {
		return nil, err
	}
	if p, err = s.projects.CheckWrite(ctx, q, actor, target+":"+strings.TrimPrefix(number, target+":")); err == nil && p.Meta.Kind != obsxml.KindIncident {
		err = fault.Invalid("target_not_maintenance", "%s is no incident", p.Name)
	}
	return p, err
}

// updated returns the sources that an action of maintenance, which is not accepted yet, would update.
func (s *Service) updated(ctx context.Context, actor account.User, a Action) (source.Ref, error) {
	if a.Type == MaintenanceRelease {
		if again := a.Target.head(true); !s.gone(ctx, actor, again) {
			return again, nil
		}
		return Place{Project: a.Target.Project, Package: MainPackage(a.Target.Package)}.head(true), nil
	}
	ref := a.ref()
	ref.Deleted = s.gone(ctx, actor, ref)
	t, err := s.sources.Resolve(ctx, s.db, actor, ref)
	if ref.Rev = "0"; err != nil || a.ReleaseProject == "" {
		return ref, err
	}
	return Place{Project: a.ReleaseProject, Package: ReleaseName(t)}.head(true), nil
}
