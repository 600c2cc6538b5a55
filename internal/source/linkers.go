package source

import (
	"context"
	"maps"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Linker is a package whose latest revision is a link.
type Linker struct {
	ProjectID        int64
	Project, Package string
}

// Linkers returns the packages whose links may lead to a package, or to any of a project's if
// name is empty: directly, through other links, or through project links. It need not exist.
func (s *Service) Linkers(ctx context.Context, q db.Querier, projectID int64, name string) ([]Linker, error) {
	return s.LinkersOf(ctx, q, []Linker{{ProjectID: projectID, Package: name}})
}

// LinkersOf is Linkers for many packages, of which only ProjectID and Package count.
func (s *Service) LinkersOf(ctx context.Context, q db.Querier, packages []Linker) (all []Linker, err error) {
	for seen := map[Linker]bool{}; len(packages) > 0; {
		names, before := ByProject(packages), len(all)
		for _, id := range slices.Sorted(maps.Keys(names)) {
			for some := range slices.Chunk(names[id], db.BatchSize) {
				direct, err := directLinkers(ctx, q, account.System, id, some...)
				if err != nil {
					return nil, err
				}
				for _, l := range direct {
					if !seen[l] {
						seen[l], all = true, append(all, l)
					}
				}
			}
		}
		packages = all[before:]
	}
	return all, nil
}

// ByProject maps the ids of projects to the names of their packages, in order and each once.
func ByProject(packages []Linker) map[int64][]string {
	names := map[int64][]string{}
	for _, l := range packages {
		names[l.ProjectID] = append(names[l.ProjectID], l.Package)
	}
	for id, some := range names {
		slices.Sort(some)
		names[id] = slices.Compact(some)
	}
	return names
}

func directLinkers(ctx context.Context, q db.Querier, actor account.User, projectID int64, names ...string) ([]Linker, error) {
	condition, args := `TRUE`, []any{projectID}
	if !slices.Contains(names, "") {
		condition, args = db.In(args, names)
		condition = `l.target_package IN ` + condition
	}
	readable, args := project.Readable(actor, "p", args)
	return db.All(ctx, q, func(l *Linker) []any { return []any{&l.ProjectID, &l.Project, &l.Package} },
		`WITH RECURSIVE seeing (id) AS (
			SELECT id FROM projects WHERE id = $1 UNION SELECT project FROM project_links JOIN seeing ON target = id
		) SELECT p.id, p.name, k.name FROM source_links l JOIN packages k ON k.id = l.package JOIN projects p ON p.id = k.project
		WHERE l.target_project IN (SELECT name FROM projects WHERE id IN (SELECT id FROM seeing)) AND `+condition+`
			AND NOT k.deleted AND NOT p.deleted AND `+readable+` ORDER BY p.name, k.name`, args...)
}

// ShowLinked returns the packages, of those that actor knows of, whose links name a package
// or its name in a project that links to its project.
func (s *Service) ShowLinked(ctx context.Context, q db.Querier, actor account.User, projectName, name string) ([]Linker, error) {
	p, err := s.projects.CheckRead(ctx, q, actor, projectName)
	if err != nil {
		return nil, err
	}
	if _, err := s.projects.CheckReadPackage(ctx, q, actor, projectName, name); err != nil {
		return nil, err
	}
	return directLinkers(ctx, q, actor, p.ID, name)
}

// Linked is ShowLinked on its own.
func (s *Service) Linked(ctx context.Context, actor account.User, projectName, name string) ([]Linker, error) {
	return s.ShowLinked(ctx, s.db, actor, projectName, name)
}
