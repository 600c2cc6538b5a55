package project

import (
	"context"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// What work on many packages would otherwise ask again for each.
var (
	// knownProjects goes by a condition with its arguments.
	knownProjects = db.Memo[string, []*Project]{Tables: []string{"projects"}}
	// knownPackages has nil for a name that has never been used.
	knownPackages = db.Memo[packageKey, *Package]{Tables: []string{"packages"}}
	knownLinking  = db.Memo[int64, []int64]{Tables: []string{"project_links"}}
	knownGroups   = db.Memo[int64, []string]{Tables: []string{"group_members", "user_groups"}}
)

// recall is find for a condition that names no other table.
func (s *Service) recall(ctx context.Context, q db.Querier, where string, args ...any) (copies []*Project, err error) {
	found, err := knownProjects.Recall(q, fmt.Sprintln(where, args), func() ([]*Project, error) { return s.find(ctx, q, where, args...) })
	for _, p := range found {
		copies = append(copies, new(*p))
	}
	return copies, err
}

type packageKey struct {
	project int64
	name    string
}

func (p *Package) key() packageKey { return packageKey{p.Project.ID, p.Name} }

// Preload looks up many packages of p in few queries, for a q that remembers. It returns those that
// exist, and checks no permission.
func (s *Service) Preload(ctx context.Context, q db.Querier, p *Project, names []string) (all []*Package, err error) {
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return obsxml.CheckPackage(name) != nil })
	for some := range slices.Chunk(names, db.BatchSize) {
		list, args := db.Lookups([]any{p.ID}, `SELECT id FROM packages WHERE project = $1 AND name =`, some)
		found, err := readPackages(ctx, q, p, `id IN `+list, args)
		if err != nil {
			return nil, err
		}
		for _, name := range some {
			knownPackages.Note(q, packageKey{p.ID, name}, nil)
		}
		for _, pkg := range found {
			if knownPackages.Note(q, pkg.key(), pkg); !pkg.Deleted {
				all = append(all, pkg.in(p))
			}
		}
	}
	return all, nil
}

// in returns a copy of a remembered package, with its project as that is now.
func (p *Package) in(project *Project) *Package {
	pkg := *p
	pkg.Project, pkg.Meta = project, new(*p.Meta)
	return &pkg
}
