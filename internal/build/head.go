package build

import (
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// head is a package of a target, with its latest revision.
type head struct {
	source.Head
	// inherited says that it is a linked project's.
	inherited bool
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
	return append([]*project.Project{st.project}, all...), err
}

// allHeads returns a target's packages, by name.
func (s *Service) allHeads(ctx context.Context, st *setting) (all []*head, err error) {
	origins, err := s.origins(ctx, st)
	if err != nil {
		return nil, err
	}
	for i, p := range origins {
		heads, err := s.sources.Heads(ctx, s.db, p.ID)
		if err != nil {
			return nil, err
		}
		for _, h := range heads {
			all = append(all, &head{h, i > 0})
		}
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
	for i, p := range origins {
		if h, err := s.sources.Head(ctx, s.db, p.ID, name); err == nil {
			return &head{h, i > 0}, nil
		} else if ignoreNotFound(err) != nil {
			return nil, err
		}
	}
	return nil, nil
}
