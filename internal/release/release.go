// Package release copies sources and finished binaries into another repository, with no rebuild,
// and records what is published there.
package release

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// MaxPackages bounds the packages of a project that is released as a whole.
const MaxPackages = 5000

// Options are what the service works with.
type Options struct {
	DB         *db.DB
	Events     *event.Bus
	Attributes *attribute.Service
	Projects   *project.Service
	Sources    *source.Service
	Builds     *build.Service
}

// Service is the release service.
type Service struct {
	db         *db.DB
	attributes *attribute.Service
	projects   *project.Service
	sources    *source.Service
	builds     *build.Service
}

// New returns the service. It tracks what is published where it has released.
func New(o Options) *Service {
	s := &Service{o.DB, o.Attributes, o.Projects, o.Sources, o.Builds}
	event.Subscribe(o.Events, s.track)
	o.DB.Handle(db.Task{Kind: ExamineTask, Run: s.examine})
	return s
}

// Order says what to release. Only Project is required.
type Order struct {
	// Package may be PACKAGE:FLAVOR, for the binaries of that flavor alone. Empty is all.
	Project, Package string
	// Rev is the revision of Package that is meant, if not the latest. Its results must be of it.
	Rev string
	// Repository and Arch narrow down whose binaries are taken.
	Repository, Arch string
	// TargetProject and TargetRepository narrow down the release targets. With Package and
	// Repository, the two may name any repository.
	TargetProject, TargetRepository string
	// TargetPackage takes the place of Package's release name.
	TargetPackage string
	// Maintenance has Targets go by that trigger, in place of the manual one.
	Maintenance bool

	Comment string
	// Request is the one that is being accepted, or 0.
	Request int64
}

// Released is the sources that one package of a target has got.
type Released struct {
	Project, Package string
	*source.Tree
}

// Release carries out an order on its own.
func (s *Service) Release(ctx context.Context, actor account.User, o Order) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		_, err := s.Run(ctx, tx, actor, o)
		return err
	})
}

// Run carries out an order as part of a larger action. actor must be able to read the sources and
// the binaries, and to change or create each package of the targets. The binaries are settled
// now, and appear in the targets once their next plans have signed them.
func (s *Service) Run(ctx context.Context, tx *db.Tx, actor account.User, o Order) (all []Released, err error) {
	if err := actor.RequireLogin(); err != nil {
		return nil, err
	}
	targets, err := s.Targets(ctx, tx, actor, o)
	if err != nil {
		return nil, err
	}
	end, err := s.Embargo(ctx, tx, targets[0].From.Project)
	if err = cmp.Or(err, CheckEmbargo(o.Project, end)); err != nil {
		return nil, err
	}
	packages, err := s.packages(ctx, tx, targets[0].From.Project, o)
	if err != nil {
		return nil, err
	}
	for _, pkg := range packages {
		released, err := s.releasePackage(ctx, tx, actor, o, pkg, targets)
		if err != nil {
			return nil, err
		}
		all = append(all, released...)
	}
	return all, nil
}

// Name returns the name under which the order releases a package.
func (o Order) Name(pkg *project.Package) string {
	return cmp.Or(o.TargetPackage, pkg.Meta.ReleaseName, pkg.Name)
}

func (s *Service) packages(ctx context.Context, q db.Querier, p *project.Project, o Order) ([]*project.Package, error) {
	if name, _, _ := strings.Cut(o.Package, ":"); o.Package != "" {
		pkg, err := s.projects.Package(ctx, q, p, name)
		return []*project.Package{pkg}, err
	}
	all, err := s.projects.Packages(ctx, q, p)
	if len(all) > MaxPackages {
		return nil, fault.TooLarge("too_many_packages", "at most %d packages can be released at once", MaxPackages)
	}
	owners := map[string]string{}
	for _, pkg := range all {
		if other, taken := owners[o.Name(pkg)]; taken {
			return nil, fault.Conflict("release_name_conflict", "%s and %s would both be released as %s", other, pkg.Name, o.Name(pkg))
		}
		owners[o.Name(pkg)] = pkg.Name
	}
	return all, err
}

func (s *Service) releasePackage(ctx context.Context, tx *db.Tx, actor account.User, o Order, pkg *project.Package, targets []Target) (all []Released, err error) {
	if err := s.projects.CheckBinaries(ctx, tx, actor, pkg.Place()); err != nil {
		return nil, err
	}
	from := source.Ref{Project: pkg.Project.Name, Package: pkg.Name, Rev: cmp.Or(o.Rev, source.Latest), Expand: true}
	tree, err := s.sources.Resolve(ctx, tx, actor, from)
	if err != nil {
		return nil, err
	}
	// All results are looked at before any sources are copied, which may be what a link leads to.
	results := make([][]build.Finished, len(targets))
	for i, t := range targets {
		for _, arch := range t.Archs {
			found, err := s.builds.FinishedResults(ctx, tx, t.From, arch, cmp.Or(o.Package, pkg.Name), tree.Files)
			if err != nil {
				return nil, err
			}
			results[i] = append(results[i], found...)
		}
	}
	for i, t := range targets {
		into := Released{Project: t.Into.Project.Name, Package: o.Name(pkg), Tree: tree}
		if !slices.ContainsFunc(all, func(r Released) bool { return r.Project == into.Project }) {
			if into.Tree, err = s.copySources(ctx, tx, actor, o, from, into); err != nil {
				return nil, err
			}
			all = append(all, into)
		}
		for _, f := range results[i] {
			if err := s.Deliver(ctx, tx, actor, f, t.Into, into.Package); err != nil {
				return nil, err
			}
		}
	}
	return all, nil
}

// copySources also decides whether actor may write to the package.
func (s *Service) copySources(ctx context.Context, tx *db.Tx, actor account.User, o Order, from source.Ref, into Released) (*source.Tree, error) {
	if into.Project == from.Project && into.Package == from.Package {
		_, err := s.projects.CheckWritePackage(ctx, tx, actor, into.Project, into.Package)
		return into.Tree, err
	}
	comment := cmp.Or(o.Comment, fmt.Sprintf("Release from %s / %s", from.Project, from.Package))
	return s.sources.CopyIn(ctx, tx, actor, source.Target{Project: into.Project, Package: into.Package, Comment: comment, Request: o.Request}, from)
}
