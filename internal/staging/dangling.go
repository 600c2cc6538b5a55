package staging

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
)

// danglingLinks returns the target's links that the staged deletions would break. No build shows
// that: in the staging project a link still finds the target's package.
func (s *Service) danglingLinks(ctx context.Context, q db.Querier, w *Workflow, p *project.Project) (found []build.Setback, err error) {
	deleted, err := findStaged(ctx, q, p, `kind = $2`, request.Delete)
	if err != nil || len(deleted) == 0 {
		return nil, err
	}
	changed, err := findStaged(ctx, q, p, `kind <> $2`, kindLink)
	if err != nil {
		return nil, err
	}
	taken := map[string]bool{}
	for _, row := range changed {
		taken[row.name] = true
	}
	for _, row := range deleted {
		links, err := s.linksTo(ctx, q, w.Target, row.name)
		if err != nil {
			return nil, err
		}
		for _, name := range links {
			if !taken[name] {
				found = append(found, build.Setback{Status: build.Status{Unit: name, Code: plan.Broken, Details: "it links to " + row.name + ", which is deleted here"}, Inherited: true})
			}
		}
	}
	return found, nil
}

// linksTo names the target's links to a package of its own, unless they would fall back on a linked project's.
func (s *Service) linksTo(ctx context.Context, q db.Querier, target *project.Project, name string) (links []string, err error) {
	linkers, err := s.sources.ShowLinked(ctx, q, account.System, target.Name, name)
	if err != nil {
		return nil, fault.UnlessRefused(err)
	}
	for _, l := range linkers {
		if l.ProjectID != target.ID {
			continue
		}
		head, err := s.sources.Head(ctx, q, target.ID, l.Package)
		if err != nil {
			return nil, err
		}
		if head.Link != nil && head.Link.Project == target.Name && head.Problem == "" {
			links = append(links, l.Package)
		}
	}
	if len(links) == 0 {
		return nil, nil
	}
	linked, err := s.projects.Linked(ctx, q, target, false)
	for _, p := range linked {
		if _, err := s.projects.Package(ctx, q, p, name); p.ID != target.ID && !fault.Missing(err) {
			return nil, err
		}
	}
	return links, err
}
