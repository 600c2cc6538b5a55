package build

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
)

// grant says what of a package may be had, by a user or by another project.
type grant struct{ binaries, sources bool }

var everything = grant{true, true}

// allows reports whether the result of that name may be had.
func (g grant) allows(file string) bool {
	return g.binaries && (g.sources || !publish.RevealsSources(file))
}

func (g grant) filter(files []File) []File {
	return slices.DeleteFunc(files, func(f File) bool { return !g.allows(f.Name) })
}

// judge says whether someone gets past a protection at a place.
type judge func(obsxml.FlagName, project.Place) (bool, error)

// user judges for one who may know of the project.
func (s *Service) user(ctx context.Context, q db.Querier, actor account.User) judge {
	return func(flag obsxml.FlagName, at project.Place) (bool, error) {
		return s.projects.May(ctx, q, actor, flag, at)
	}
}

// flow judges for what goes to a place with no user acting.
func (s *Service) flow(ctx context.Context, q db.Querier, to project.Place) judge {
	return func(flag obsxml.FlagName, at project.Place) (bool, error) {
		return s.projects.Flows(ctx, q, flag, at, to)
	}
}

func (j judge) grant(at project.Place) (g grant, err error) {
	if g.binaries, err = j(obsxml.BinaryDownload, at); err == nil {
		g.sources, err = j(obsxml.SourceAccess, at)
	}
	return g, err
}

// grants are those for all packages of a project.
type grants struct {
	project grant
	// packages has those that differ from the project.
	packages map[string]grant
}

func (g *grants) of(unit string) grant {
	pkg, _ := splitUnit(unit)
	if own, ok := g.packages[pkg]; ok {
		return own
	}
	return g.project
}

func (g *grants) all() bool { return g.project == everything && len(g.packages) == 0 }

// grants judges a project and its protected packages. Where the project itself is protected, a
// role in a package counts only for those that are named.
func (s *Service) grants(ctx context.Context, q db.Querier, j judge, p *project.Project, named ...string) (*grants, error) {
	packages, err := s.projects.Protected(ctx, q, p)
	if err != nil {
		return nil, err
	}
	g := &grants{packages: map[string]grant{}}
	if g.project, err = j.grant(project.Place{Project: p}); err != nil {
		return nil, err
	}
	for i := 0; i < len(named) && g.project != everything; i++ {
		if at, err := s.placeOf(ctx, q, p, named[i]); err != nil {
			return nil, err
		} else if at.Package != nil {
			packages = append(packages, at.Package)
		}
	}
	for _, pkg := range packages {
		if own, err := j.grant(pkg.Place()); err != nil {
			return nil, err
		} else if own != g.project {
			g.packages[pkg.Name] = own
		}
	}
	return g, nil
}

// placeOf returns what protects a unit. What is built of a linked project's package is the
// affair of the project that builds it.
func (s *Service) placeOf(ctx context.Context, q db.Querier, p *project.Project, unit string) (project.Place, error) {
	name, _ := splitUnit(unit)
	if name == "" {
		return project.Place{Project: p}, nil
	}
	pkg, err := s.projects.Package(ctx, q, p, name)
	if err != nil {
		return project.Place{Project: p}, fault.UnlessMissing(err)
	}
	return pkg.Place(), nil
}

// check is project.CheckSource or CheckBinaries.
type check func(*project.Service, context.Context, db.Querier, account.User, project.Place) error

// What a read may need, beyond knowing of the project.
var (
	needSources  check = (*project.Service).CheckSource
	needBinaries check = (*project.Service).CheckBinaries
)

// need refuses an actor who fails one of the checks for a unit, or with none for the project.
func (s *Service) need(ctx context.Context, actor account.User, ref Ref, checks ...check) error {
	p, err := s.projects.CheckRead(ctx, s.db, actor, ref.Project)
	if err != nil {
		return err
	}
	at, err := s.placeOf(ctx, s.db, p, ref.Unit)
	for _, check := range checks {
		if err == nil {
			err = check(s.projects, ctx, s.db, actor, at)
		}
	}
	return err
}

// knows reports whether a project exists, and actor may know that.
func (s *Service) knows(ctx context.Context, actor account.User, name string) (bool, error) {
	_, err := s.projects.CheckRead(ctx, s.db, actor, name)
	return err == nil, fault.UnlessRefused(err)
}

// errProtected refuses binaries to a place where more people could have them.
func errProtected(what string) error {
	return fault.Forbidden("download_binary_no_permission", "the binaries of %s are protected, and would reach more people here", what)
}
