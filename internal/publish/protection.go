package publish

import (
	"context"
	"regexp"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/index/updateinfo"
	"github.com/packhouse-build/packhouse/internal/project"
)

var sourceOrDebug = regexp.MustCompile(`\.(no)?src\.rpm$|-debug(info|source)[-.]|-dbg(sym)?[_.]|\.ddeb$`)

// RevealsSources reports whether a result of that name is only for those who may read the
// sources. All are, but for the binary packages that are not for debugging, and updateinfo.xml.
func RevealsSources(name string) bool {
	k := kindOf(name)
	return k == "" && name != updateinfo.File || k == kindDsc || sourceOrDebug.MatchString(name)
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
