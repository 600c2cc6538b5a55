package issue

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/source"
)

// MaxListed bounds the issues of one list or page.
const MaxListed = 50_000

// Package is the issues of one package, sorted by tracker and name.
type Package struct {
	Name     string
	Mentions []Mention
}

// OfPackage returns the issues of a package's latest revision. If changes are given, only those count.
func (s *Service) OfPackage(ctx context.Context, actor account.User, projectName, name string, changes []Change) ([]Mention, error) {
	pkg, err := s.projects.CheckReadPackage(ctx, s.db, actor, projectName, name)
	if err == nil {
		err = s.projects.CheckSource(ctx, s.db, actor, pkg.Place())
	}
	if err != nil {
		return nil, err
	}
	list, err := s.list(ctx, actor, projectName, changes, `k.id = $1`, pkg.ID)
	if len(list) == 0 {
		return nil, err
	}
	return list[0].Mentions, err
}

// OfProject is OfPackage for each package that has issues, and whose sources actor may read.
func (s *Service) OfProject(ctx context.Context, actor account.User, projectName string, changes []Change) ([]Package, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, projectName)
	if err != nil {
		return nil, err
	}
	open, err := s.openTo(ctx, actor, `p.id = $1`, p.ID)
	if err != nil {
		return nil, err
	}
	return s.list(ctx, actor, projectName, changes, `k.project = $1 AND NOT k.deleted AND `+open, p.ID)
}

func (s *Service) list(ctx context.Context, actor account.User, projectName string, changes []Change, where string, args ...any) (list []Package, err error) {
	for _, change := range changes {
		if !slices.Contains([]Change{Kept, Added, Changed, Deleted}, change) {
			return nil, fault.Invalid("invalid_parameter", "a change is kept, added, changed or deleted, not %.40q", change)
		}
	}
	trackers, err := trackersByID(ctx, s.db)
	if err != nil {
		return nil, err
	}
	count := 0
	err = db.Each(ctx, s.db, func(row db.Row) error {
		var (
			name    string
			tracker int64
			m       Mention
		)
		if err := row.Scan(&name, &tracker, &m.Name, &m.Change); err != nil {
			return err
		}
		if m.Tracker = trackers[tracker]; m.Tracker == nil || len(changes) > 0 && !slices.Contains(changes, m.Change) {
			return nil
		}
		if count++; count > MaxListed {
			return fault.TooLarge("too_many_issues", "%s has more than %d issues: ask for some changes, or for one package", projectName, MaxListed)
		}
		if len(list) == 0 || list[len(list)-1].Name != name {
			list = append(list, Package{Name: name})
		}
		list[len(list)-1].Mentions = append(list[len(list)-1].Mentions, m)
		return nil
	}, `SELECT k.name, m.tracker, m.name, m.change FROM packages k JOIN issue_mentions m ON m.package = k.id
		JOIN issue_trackers t ON t.id = m.tracker WHERE `+where+` ORDER BY k.name, t.name, m.name`, args...)
	for i := 0; err == nil && i < len(list); i++ {
		err = s.hideTarget(ctx, actor, projectName, &list[i])
	}
	return slices.DeleteFunc(list, func(p Package) bool { return len(p.Mentions) == 0 }), err
}

// hideTarget drops the deleted issues of a broken link. Its target alone mentions them, and may
// have been protected since.
func (s *Service) hideTarget(ctx context.Context, actor account.User, projectName string, p *Package) error {
	deleted := func(m Mention) bool { return m.Change == Deleted }
	if !slices.ContainsFunc(p.Mentions, deleted) {
		return nil
	}
	t, err := s.sources.Tree(ctx, actor, source.Ref{Project: projectName, Package: p.Name, Rev: source.Latest})
	if err == nil && (t.Link == nil || t.Link.Error != "") {
		p.Mentions = slices.DeleteFunc(p.Mentions, deleted)
	}
	return err
}

// openTo returns a condition on packages k that leaves out those whose sources actor may not
// read. It holds for the packages with issues that where, on k and its project p, selects.
func (s *Service) openTo(ctx context.Context, actor account.User, where string, args ...any) (string, error) {
	if actor.Admin {
		return "TRUE", nil
	}
	// Stored meta is canonical, so the flag cannot be there without its name.
	doubtful, err := db.All(ctx, s.db, func(k *packageRow) []any { return []any{&k.id, &k.project, &k.name} },
		`SELECT k.id, p.name, k.name FROM packages k JOIN projects p ON p.id = k.project WHERE `+where+` AND NOT k.deleted AND NOT p.deleted
		AND (k.meta LIKE '%<sourceaccess%' OR p.id IN (SELECT id FROM projects WHERE meta LIKE '%<sourceaccess%'))
		AND EXISTS (SELECT 1 FROM issue_mentions WHERE package = k.id)`, args...)
	if err != nil {
		return "", err
	}
	closed := []string{"0"}
	for _, k := range doubtful {
		pkg, err := s.projects.CheckReadPackage(ctx, s.db, actor, k.project, k.name)
		if err == nil {
			err = s.projects.CheckSource(ctx, s.db, actor, pkg.Place())
		}
		if fault.KindOf(err) != 0 {
			closed = append(closed, strconv.FormatInt(k.id, 10))
		} else if err != nil {
			return "", err
		}
	}
	return "k.id NOT IN (" + strings.Join(closed, ", ") + ")", nil
}

type packageRow struct {
	id            int64
	project, name string
}
