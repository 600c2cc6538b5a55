package maintenance

import (
	"context"
	"fmt"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
)

// incident is a project of that kind, with a number for its name, right below a maintenance project.
type incident struct {
	*project.Project
	number string
	team   *project.Project
}

// asIncident refuses a project that is no incident.
func (s *Service) asIncident(ctx context.Context, q db.Querier, p *project.Project) (*incident, error) {
	i := strings.LastIndexByte(p.Name, ':')
	if number := p.Name[i+1:]; p.Meta.Kind == obsxml.KindIncident && i > 0 && strings.Trim(number, "0123456789") == "" {
		team, err := s.o.Projects.ByName(ctx, q, p.Name[:i])
		if fault.UnlessMissing(err) != nil {
			return nil, err
		} else if err == nil && team.Meta.Kind == obsxml.KindMaintenance {
			return &incident{p, number, team}, nil
		}
	}
	return nil, fault.Invalid("no_maintenance_incident", "%s is no incident of a maintenance project", p.Name)
}

// readIncident returns an incident that actor may know of.
func (s *Service) readIncident(ctx context.Context, q db.Querier, actor account.User, name string) (*incident, error) {
	p, err := s.o.Projects.CheckRead(ctx, q, actor, name)
	if err != nil {
		return nil, err
	}
	return s.asIncident(ctx, q, p)
}

// CreateIncident opens an empty incident, for a maintainer of the maintenance project, and returns its name.
func (s *Service) CreateIncident(ctx context.Context, actor account.User, team, description string, hidden bool) (name string, err error) {
	err = s.o.DB.Update(ctx, func(tx *db.Tx) error {
		in, err := s.open(ctx, tx, actor, team, opening{description, actor.Login, hidden})
		if err == nil {
			name = in.Name
		}
		return err
	})
	return name, err
}

// opening says what a new incident is about.
type opening struct {
	description, bugowner string
	hidden                bool
}

// open gives the incident no roles of the maintenance project, which count there anyway.
func (s *Service) open(ctx context.Context, tx *db.Tx, actor account.User, teamName string, o opening) (*incident, error) {
	team, err := s.o.Projects.CheckWrite(ctx, tx, actor, teamName)
	if err != nil {
		return nil, err
	}
	if team.Meta.Kind != obsxml.KindMaintenance {
		return nil, fault.Invalid("incident_has_no_maintenance_project", `incidents are made below a project of kind="maintenance", which %s is not`, team.Name)
	}
	meta := &obsxml.Project{Kind: obsxml.KindIncident, Title: firstLine(o.description), Description: o.description}
	meta.Build, meta.Publish, meta.SourceAccess, meta.BinaryDownload = obsxml.Disabled(), obsxml.Disabled(), team.Meta.SourceAccess, team.Meta.BinaryDownload
	if o.hidden || team.Hidden() {
		meta.Access = obsxml.Disabled()
	}
	if _, err := s.o.Accounts.ByLogin(ctx, tx, o.bugowner); err == nil {
		meta.Persons = []obsxml.Role{{Login: o.bugowner, Role: obsxml.Bugowner}}
	}
	if meta.Name, err = s.nextName(ctx, tx, team); err != nil {
		return nil, err
	}
	p, err := s.o.Projects.StoreMeta(ctx, tx, actor, meta, project.Edit{Comment: "Open an incident"})
	if err != nil {
		return nil, err
	}
	in := &incident{p, p.Name[len(team.Name)+1:], team}
	return in, s.o.Events.Emit(ctx, tx, IncidentOpened{in.change(actor.Login)})
}

// nextName passes over the names that projects have, or had.
func (s *Service) nextName(ctx context.Context, tx *db.Tx, team *project.Project) (string, error) {
	for {
		number, err := count(ctx, tx, team, "")
		if err != nil {
			return "", err
		}
		name := fmt.Sprint(team.Name, ":", number)
		var taken bool
		if err := tx.Row(ctx, `SELECT EXISTS (SELECT 1 FROM projects WHERE name = $1)`, name).Scan(&taken); err != nil || !taken {
			return name, err
		}
	}
}

// count returns the next value of one of a maintenance project's counters.
func count(ctx context.Context, tx *db.Tx, team *project.Project, name string) (n int64, err error) {
	err = tx.Row(ctx, `INSERT INTO maintenance_counters (project, name, value) VALUES ($1, $2, 1)
		ON CONFLICT (project, name) DO UPDATE SET value = maintenance_counters.value + 1 RETURNING value`, team.ID, name).Scan(&n)
	return n, err
}

// firstLine returns as much of it as makes a title.
func firstLine(text string) string {
	line, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
	return strings.TrimSpace(strings.ToValidUTF8(line[:min(len(line), obsxml.MaxTitle)], ""))
}

// branched readies a package that has been branched into an incident, and its local links: their
// releases start above those that users have, and their channels come along.
func (s *Service) branched(ctx context.Context, tx *db.Tx, e branch.Branched) error {
	in, err := s.readIncident(ctx, tx, account.System, e.TargetProject)
	if err != nil {
		return fault.UnlessRefused(err)
	}
	actor, err := s.o.Accounts.ByLogin(ctx, tx, e.User)
	if err != nil {
		return fault.UnlessRefused(err)
	}
	linkers, err := s.o.Sources.ShowLinked(ctx, tx, actor, in.Name, e.TargetPackage)
	if err != nil {
		return err
	}
	names := []string{e.TargetPackage}
	for _, l := range linkers {
		if l.ProjectID == in.ID {
			names = append(names, l.Package)
		}
	}
	for _, name := range names {
		if err := s.startAbove(ctx, tx, actor, in, name); err != nil {
			return err
		}
	}
	return s.addChannels(ctx, tx, actor, in.Name, names, AddDisabled)
}

func (s *Service) startAbove(ctx context.Context, tx *db.Tx, actor account.User, in *incident, name string) error {
	t, err := s.expanded(ctx, tx, actor, in.Name, name, "")
	if err != nil {
		return fault.UnlessRefused(err)
	}
	p := t.Package.Project
	for i, r := range p.Meta.Repositories {
		if err == nil && t.Package.Enabled(obsxml.Build, r.Name, "") {
			err = s.o.Builds.StartAbove(ctx, tx, project.Repository{Project: p, Repository: &p.Meta.Repositories[i]}, name, request.ReleaseName(t))
		}
	}
	return err
}
