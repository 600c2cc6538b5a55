package project

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// NewPackage is PutPackage for a package that must not exist yet.
func (s *Service) NewPackage(ctx context.Context, actor account.User, meta *obsxml.Package) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		_, err := s.CreatePackage(ctx, tx, actor, meta, "")
		return err
	})
}

// DescribePackage gives the package that details names its title, description, URL and devel
// package, and leaves the rest of the meta as it is by then. check may refuse that meta.
func (s *Service) DescribePackage(ctx context.Context, actor account.User, details *obsxml.Package, check func(*obsxml.Package) error) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		old, err := s.CheckWritePackage(ctx, tx, actor, details.Project, details.Name)
		if err == nil {
			err = check(old.Meta)
		}
		if err != nil {
			return err
		}
		meta := *old.Meta
		meta.Title, meta.Description, meta.URL, meta.Devel = details.Title, details.Description, details.URL, details.Devel
		_, err = s.storePackage(ctx, tx, actor, old, &meta, "")
		return err
	})
}
