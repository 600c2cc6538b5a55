package publish

import (
	"context"
	"errors"
	"regexp"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

var sourceOrDebug = regexp.MustCompile(`\.(no)?src\.rpm$|-debug(info|source)[-.]|-dbg(sym)?[_.]|\.ddeb$`)

// RevealsSources reports whether a result of that name is only for those who may read the
// sources. All are, but for the binary packages that are not for debugging.
func RevealsSources(name string) bool {
	k := kindOf(name)
	return k == "" || k == kindDsc || sourceOrDebug.MatchString(name)
}

// Retract publishes what has been offered, and gives up all files that this or an earlier
// publication supersedes. It is for offers that were cut down because they must not be had.
func (s *Service) Retract(ctx context.Context, tx *db.Tx, ref Ref) error {
	const which = `project_id = $1 AND name = $2`
	// A publication that is under way counts as overtaken.
	return errors.Join(
		tx.Exec(ctx, `UPDATE publish_repositories SET oldest = serial + 1, withdrawals = withdrawals + 1 WHERE `+which, ref.ProjectID, ref.Repository),
		republish(ctx, tx, which, ref.ProjectID, ref.Repository))
}

// takesLogin reports whether only some may download from a project.
func takesLogin(p *project.Project) bool { return p.Hidden() || p.Meta.Disables(obsxml.BinaryDownload) }

// checkDownload refuses an actor who may not download from a project. It says the same of a
// hidden one as of one that does not exist.
func (s *Service) checkDownload(ctx context.Context, q db.Querier, actor account.User, l Location) error {
	p, err := s.projects.CheckRead(ctx, q, actor, l.Project)
	switch kind := fault.KindOf(err); {
	case kind == fault.KindNotFound, kind == fault.KindInvalid:
		return l.notFound()
	case err != nil:
		return err
	}
	return s.projects.CheckBinaries(ctx, q, actor, project.Place{Project: p})
}
