package build

import (
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// head is a package of a target, with its latest revision.
type head struct {
	source.Head
	// inherited says that it is a linked project's.
	inherited bool
	// outlooks has, in a narrow trial, the plan.Unit.Baseline of each unit of an inherited package.
	outlooks map[string]string
}

func buildsLinked(r *obsxml.Repository) bool { return r.LinkedBuild != "" && r.LinkedBuild != "off" }

// origins returns the projects whose packages a target builds, its own first.
func (s *Service) origins(ctx context.Context, st *setting) (all []*project.Project, err error) {
	if !st.builds() {
		return nil, nil
	}
	if buildsLinked(st.repository) {
		all, err = s.projects.Linked(ctx, s.db, st.project, st.repository.LinkedBuild == "alldirect")
	}
	origins := []*project.Project{st.project}
	for _, p := range all {
		known, err := s.projects.Flows(ctx, s.db, obsxml.Access, project.Place{Project: p}, project.Place{Project: st.project})
		if err != nil {
			return nil, err
		} else if known {
			origins = append(origins, p)
		}
	}
	return origins, err
}

// headsFrom makes a target's packages of those of an origin.
func (s *Service) headsFrom(ctx context.Context, st *setting, p *project.Project, found ...source.Head) (heads []*head, err error) {
	g := &grants{project: everything}
	if p.ID != st.ProjectID {
		if g, err = s.grants(ctx, s.db, s.flow(ctx, s.db, project.Place{Project: st.project}), p); err != nil {
			return nil, err
		}
	}
	for _, h := range found {
		if p.ID != st.ProjectID && st.removes(h.Name) {
			continue
		}
		next := &head{Head: h, inherited: p.ID != st.ProjectID}
		if !g.of(h.Name).sources {
			next.Problem = "the sources of " + p.Name + "/" + h.Name + " are protected, and would reach more people here"
		}
		heads = append(heads, next)
	}
	return heads, nil
}

// allHeads returns a target's packages, by name. For a narrow trial those are only its own.
func (s *Service) allHeads(ctx context.Context, st *setting) (all []*head, err error) {
	origins, err := s.origins(ctx, st)
	if err != nil {
		return nil, err
	}
	if st.narrow() {
		origins = origins[:min(len(origins), 1)]
	}
	for _, p := range origins {
		found, err := s.sources.Heads(ctx, s.db, p.ID)
		if err != nil {
			return nil, err
		}
		heads, err := s.headsFrom(ctx, st, p, found...)
		if err != nil {
			return nil, err
		}
		all = append(all, heads...)
	}
	slices.SortStableFunc(all, func(a, b *head) int { return strings.Compare(a.Name, b.Name) })
	return slices.CompactFunc(all, func(a, b *head) bool { return a.Name == b.Name }), nil
}

// head returns one of a target's packages, or nil.
func (s *Service) head(ctx context.Context, st *setting, name string) (*head, error) {
	origins, err := s.origins(ctx, st)
	if err != nil {
		return nil, err
	}
	for _, p := range origins {
		h, err := s.sources.Head(ctx, s.db, p.ID, name)
		if fault.KindOf(err) == fault.KindNotFound {
			continue
		} else if err != nil {
			return nil, err
		}
		heads, err := s.headsFrom(ctx, st, p, h)
		if len(heads) == 0 {
			return nil, err
		}
		return heads[0], nil
	}
	return nil, nil
}
