package project

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Standing is a place, and what one user may do there. It serves to offer only what would be
// allowed: each action still checks for itself.
type Standing struct {
	Place
	// Inherited says that the package is that of a linked project, which Project then is not.
	Inherited bool
	// Maintains holds although the place is Locked.
	Maintains, Locked bool
	// Sources and Binaries say that they may be read.
	Sources, Binaries bool
}

// Writes reports whether the user may change the place now.
func (st Standing) Writes() bool { return st.Maintains && !st.Locked }

// Standing returns actor's in a package, or in the project if pkg is empty.
func (s *Service) Standing(ctx context.Context, actor account.User, project, pkg string) (st Standing, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		if st.Project, err = s.CheckRead(ctx, q, actor, project); err != nil {
			return err
		}
		at := st.Place
		st.Locked = st.Project.checkLock() != nil
		if pkg != "" {
			if st.Package, err = s.CheckReadPackage(ctx, q, actor, project, pkg); err != nil {
				return err
			}
			at, st.Inherited, st.Locked = st.Package.Place(), st.Package.Project.ID != st.Project.ID, st.Package.checkLock() != nil
		}
		if !actor.Anonymous() && !st.Inherited {
			if st.Maintains, err = s.maintains(ctx, q, actor, at); err != nil {
				return err
			}
		}
		if st.Sources, err = s.May(ctx, q, actor, obsxml.SourceAccess, at); err != nil {
			return err
		}
		st.Binaries, err = s.May(ctx, q, actor, obsxml.BinaryDownload, at)
		return err
	})
	return st, err
}
