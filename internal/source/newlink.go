package source

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// NewLink creates a package that is a plain link to another, all or nothing.
func (s *Service) NewLink(ctx context.Context, actor account.User, target Target, to obsxml.Linked) error {
	if _, err := s.projects.CheckWrite(ctx, s.db, actor, target.Project); err != nil {
		return err
	}
	like, err := s.readable(ctx, s.db, actor, Ref{Project: to.Project, Package: to.Package})
	if err != nil {
		return err
	}
	link, err := s.linkFile(ctx, &obsxml.SourceLink{Project: to.Project, Package: like.Name})
	if err != nil {
		return err
	}
	meta := &obsxml.Package{Project: target.Project, Name: target.Package, Title: like.Meta.Title, Description: like.Meta.Description, URL: like.Meta.URL}
	_, err = s.commit(ctx, actor, change{Target: target, create: meta, files: func(_ db.Querier, head *Tree) ([]File, error) {
		if head.Package.ID != 0 {
			return nil, fault.Conflict("package_exists", "package %s exists", head.Package)
		}
		return []File{link}, nil
	}})
	return err
}
