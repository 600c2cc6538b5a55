package maintenance

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// State is how far an incident has come.
type State string

// The states.
const (
	StateOpen State = "open"
	// StateFrozen has an open request for its release.
	StateFrozen    State = "frozen"
	StateReleased  State = "released"
	StateRetracted State = "retracted"
)

// Incident is an incident at one moment.
type Incident struct {
	*project.Project
	// Team is its maintenance project.
	Team, Number string
	State        State
	Patchinfos   []Patchinfo
	// Embargo is when the latest one ends, or zero.
	Embargo time.Time
	// Requests are the open ones for its release.
	Requests []int64
	// Releases are those into the projects that the reader may know of, the latest first.
	Releases []Release
}

// Release is the release of one package.
type Release struct {
	Project, Package string
	// IDs are those of the update, if the package is a patchinfo.
	IDs       []string
	Request   int64
	Who       string
	Time      int64
	Retracted bool
}

// Embargoed reports whether an embargo still lasts.
func (i *Incident) Embargoed() bool { return i.Embargo.After(time.Now()) }

// IDs returns those that its updates have got.
func (i *Incident) IDs() (ids []string) {
	for _, r := range i.Releases {
		ids = append(ids, r.IDs...)
	}
	return slices.Compact(slices.Sorted(slices.Values(ids)))
}

// Incident returns one that actor may know of.
func (s *Service) Incident(ctx context.Context, actor account.User, name string) (*Incident, error) {
	in, err := s.readIncident(ctx, s.o.DB, actor, name)
	if err != nil {
		return nil, err
	}
	i := &Incident{Project: in.Project, Team: in.team.Name, Number: in.number}
	if i.Patchinfos, err = s.patchinfos(ctx, s.o.DB, actor, in.Project); err != nil {
		return nil, err
	}
	if i.Embargo, err = s.o.Releases.Embargo(ctx, s.o.DB, in.Project); fault.UnlessRefused(err) != nil {
		return nil, err
	}
	if i.Requests, err = s.o.Requests.ReleasesOf(ctx, s.o.DB, name); err != nil {
		return nil, err
	}
	rows, err := findReleased(ctx, s.o.DB, `incident = $1`, in.ID)
	if err != nil {
		return nil, err
	}
	switch {
	case len(i.Requests) > 0 && in.Meta.AwaitsRelease():
		i.State = StateFrozen
	case len(rows) == 0 || in.Meta.AwaitsRelease():
		i.State = StateOpen
	case current(rows) == nil:
		i.State = StateRetracted
	default:
		i.State = StateReleased
	}
	i.Releases, err = s.describeReleases(ctx, actor, rows)
	return i, err
}

func (s *Service) describeReleases(ctx context.Context, actor account.User, rows []released) (all []Release, err error) {
	for _, r := range slices.Backward(rows) {
		p, err := s.o.Projects.ByID(ctx, s.o.DB, r.target)
		if err == nil {
			_, err = s.o.Projects.CheckRead(ctx, s.o.DB, actor, p.Name)
		}
		if fault.UnlessRefused(err) != nil {
			return nil, err
		} else if err == nil {
			all = append(all, Release{p.Name, r.Package, strings.Fields(r.ids), r.Request, r.Who, r.Time, r.Retracted})
		}
	}
	return all, nil
}

// Incidents names those of a maintenance project that actor may know of, by OBS:IncidentPriority
// and then the latest first. Without closed, those that have been released are left out.
func (s *Service) Incidents(ctx context.Context, actor account.User, team string, closed bool) ([]string, error) {
	if _, err := s.o.Projects.CheckRead(ctx, s.o.DB, actor, team); err != nil {
		return nil, err
	}
	readable, args := project.Readable(actor, "p", []any{team + ":", team + ";", obsxml.KindIncident, closed})
	names, err := db.Column[string](ctx, s.o.DB, `SELECT name FROM projects p WHERE name > $1 AND name < $2 AND kind = $3 AND NOT deleted AND `+readable+`
		AND ($4 OR meta LIKE '% trigger="maintenance"/>%' OR NOT EXISTS (SELECT 1 FROM maintenance_releases WHERE incident = p.id)) ORDER BY id DESC`, args...)
	if err != nil {
		return nil, err
	}
	holders, err := s.o.Attributes.Having(ctx, s.o.DB, "OBS:IncidentPriority")
	priority := map[string]int{}
	for _, h := range holders {
		if h.Package == "" && !closed {
			priority[h.Project], _ = strconv.Atoi(cmp.Or(h.Values...)) // one that is no number counts as 0
		}
	}
	names = slices.DeleteFunc(names, func(name string) bool { return strings.Trim(name[len(team)+1:], "0123456789") != "" })
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(priority[b], priority[a]) })
	return names, err
}

// Member is a package of an incident, or of a branch that is to become one.
type Member struct {
	Name string
	// Origin is what it is a branch of, if anything.
	Origin obsxml.Linked
	// Problem says why its sources cannot be had.
	Problem            string
	Patchinfo, Channel bool
	// Idle says that it is a channel with a target that has no repository here.
	Idle bool
}

// Members describes packages of a project.
func (s *Service) Members(ctx context.Context, actor account.User, projectName string, names []string) ([]Member, error) {
	members := make([]Member, len(names))
	for i, name := range names {
		t, err := s.expanded(ctx, s.o.DB, actor, projectName, name, "")
		m := &members[i]
		if m.Name = name; fault.UnlessRefused(err) != nil {
			return nil, err
		} else if err != nil {
			m.Problem = err.Error()
			continue
		}
		if m.Patchinfo, m.Channel = holds(t, obsxml.PatchinfoFile), holds(t, obsxml.ChannelFile); t.Link != nil {
			m.Origin = obsxml.Linked{Project: t.Link.Project, Package: t.Link.Package}
		}
		c, err := s.channelIn(ctx, t)
		if fault.UnlessRefused(err) != nil {
			return nil, err
		}
		m.Idle = c != nil && slices.ContainsFunc(c.Targets, func(target obsxml.ChannelTarget) bool {
			return !slices.ContainsFunc(t.Package.Project.Meta.Repositories, func(r obsxml.Repository) bool { return r.ReleasesInto(target.Project, target.Repository) })
		})
	}
	return members, nil
}
