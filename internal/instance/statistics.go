package instance

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Limits on statistics.
const (
	// MaxItems bounds a list.
	MaxItems = 1000
	// MaxScanned bounds the items that are looked at to fill a list that is filtered or grouped.
	MaxScanned = 10_000
	// MaxFilter bounds a regular expression, in bytes.
	MaxFilter = 200
)

// Item is a package in the statistics, or a project.
type Item struct {
	// Package is empty for a project.
	Project, Package string
	// Updated is the last change to the meta, to a project's configuration or to a package's sources.
	Created, Updated time.Time
	// Activity goes from 0 to 100. A project has that of its most active package.
	Activity float64
	// Packages counts a project's active packages, in MostActiveProjects.
	Packages int
}

// Filter narrows LatestUpdated. Its zero value lets everything through.
type Filter struct {
	Since time.Time
	// Project and Package are regular expressions for names. The second does not bear on projects.
	Project, Package string
}

// errEnough ends a scan early.
var errEnough = errors.New("enough")

// scan calls fn, until that returns false, for at most limit items that actor may know of. They
// are those whose column is at least from, the highest first.
func (s *Service) scan(ctx context.Context, actor account.User, column string, from int64, limit int, fn func(Item) bool) error {
	readable, args := project.Readable(actor, "p", []any{from, limit})
	// SQLite keeps the order of a CROSS JOIN, and so walks the column's index.
	err := db.Each(ctx, s.db, func(row db.Row) error {
		var item Item
		var created, updated, quiet int64
		if err := row.Scan(&item.Project, &item.Package, &created, &updated, &quiet); err != nil {
			return err
		}
		item.Created, item.Updated, item.Activity = time.UnixMicro(created), time.UnixMicro(updated), activity(quiet)
		if !fn(item) {
			return errEnough
		}
		return nil
	}, fmt.Sprintf(`SELECT p.name, COALESCE(k.name, ''), s.created, s.updated, s.quiet
		FROM instance_statistics s CROSS JOIN projects p LEFT JOIN packages k ON k.id = s.package
		WHERE p.id = s.project AND s.%[1]s >= $1 AND NOT p.deleted AND k.deleted IS NOT TRUE AND %[2]s
		ORDER BY s.%[1]s DESC LIMIT $2`, column, readable), args...)
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

func (s *Service) top(ctx context.Context, actor account.User, column string, from int64, limit int) (items []Item, err error) {
	err = s.scan(ctx, actor, column, from, min(limit, MaxItems), func(item Item) bool {
		items = append(items, item)
		return true
	})
	return items, err
}

// LatestAdded returns the newest projects and packages.
func (s *Service) LatestAdded(ctx context.Context, actor account.User, limit int) ([]Item, error) {
	return s.top(ctx, actor, "created", 0, limit)
}

// LatestUpdated returns the projects and packages that changed last.
func (s *Service) LatestUpdated(ctx context.Context, actor account.User, f Filter, limit int) (items []Item, err error) {
	if f.Project == "" && f.Package == "" {
		return s.top(ctx, actor, "updated", f.Since.UnixMicro(), limit)
	}
	projects, err := compile("the project filter", f.Project)
	if err != nil {
		return nil, err
	}
	packages, err := compile("the package filter", f.Package)
	if err != nil {
		return nil, err
	}
	err = s.scan(ctx, actor, "updated", f.Since.UnixMicro(), MaxScanned, func(item Item) bool {
		if projects.MatchString(item.Project) && (item.Package == "" || packages.MatchString(item.Package)) {
			items = append(items, item)
		}
		return len(items) < min(limit, MaxItems)
	})
	return items, err
}

func compile(what, expression string) (*regexp.Regexp, error) {
	if len(expression) <= MaxFilter {
		if compiled, err := regexp.Compile(expression); err == nil {
			return compiled, nil
		}
	}
	return nil, badValue(what, fmt.Sprintf("a regular expression of at most %d bytes", MaxFilter), expression)
}

// MostActivePackages returns packages whose activity is above 0, the most active first.
func (s *Service) MostActivePackages(ctx context.Context, actor account.User, limit int) ([]Item, error) {
	return s.top(ctx, actor, "quiet", time.Now().UnixMicro(), limit)
}

// MostActiveProjects returns the projects of the MaxItems most active packages, in their order.
func (s *Service) MostActiveProjects(ctx context.Context, actor account.User, limit int) ([]Item, error) {
	packages, err := s.MostActivePackages(ctx, actor, MaxItems)
	var items []Item
	place := map[string]int{}
	for _, pkg := range packages {
		if _, ok := place[pkg.Project]; !ok {
			place[pkg.Project] = len(items)
			items = append(items, Item{Project: pkg.Project, Activity: pkg.Activity})
		}
		items[place[pkg.Project]].Packages++
	}
	return items[:min(limit, len(items))], err
}

// Item returns the figures of a package, which may be that of a linked project, or of the
// project if pkg is empty.
func (s *Service) Item(ctx context.Context, actor account.User, projectName, pkg string) (Item, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, projectName)
	if err != nil {
		return Item{}, err
	}
	query, args := `SELECT created, updated, (SELECT COALESCE(MAX(s.quiet), 0) FROM instance_statistics s
			JOIN packages k ON k.id = s.package WHERE s.project = $1 AND NOT k.deleted)
		FROM instance_statistics WHERE project = $1 AND package = 0`, []any{p.ID}
	if pkg != "" {
		found, err := s.projects.CheckReadPackage(ctx, s.db, actor, projectName, pkg)
		if err != nil {
			return Item{}, err
		}
		p = found.Project
		query, args = `SELECT created, updated, quiet FROM instance_statistics WHERE project = $1 AND package = $2`, []any{p.ID, found.ID}
	}
	var created, updated, quiet int64
	err = s.db.Row(ctx, query, args...).Scan(&created, &updated, &quiet)
	return Item{Project: p.Name, Package: pkg, Created: time.UnixMicro(created), Updated: time.UnixMicro(updated), Activity: activity(quiet)}, err
}

// Counters say how much there is.
type Counters struct {
	Projects, Packages, Repositories, Users int64
}

// Counters counts the users, and what actor may know of.
func (s *Service) Counters(ctx context.Context, actor account.User) (c Counters, err error) {
	readable, args := project.Readable(actor, "p", nil)
	err = s.db.Row(ctx, `SELECT COUNT(*), COALESCE(SUM((SELECT COUNT(*) FROM packages k WHERE k.project = p.id AND NOT k.deleted)), 0),
			COALESCE(SUM(s.repositories), 0), (SELECT COUNT(*) FROM users WHERE state <> 'deleted')
		FROM projects p JOIN instance_statistics s ON s.project = p.id AND s.package = 0 WHERE NOT p.deleted AND `+readable, args...).
		Scan(&c.Projects, &c.Packages, &c.Repositories, &c.Users)
	return c, err
}
