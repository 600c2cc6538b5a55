// Package branch gives a user a copy of a package to work on, which follows its origin and
// builds where the origin does.
package branch

import (
	"cmp"
	"context"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/release"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
)

// MaxPackages bounds the packages that are branched at once.
const MaxPackages = 500

// Options are what the service works with.
type Options struct {
	DB         *db.DB
	Events     *event.Bus
	Projects   *project.Service
	Sources    *source.Service
	Attributes *attribute.Service
	Instance   *instance.Service
	Requests   *request.Service
	Releases   *release.Service
}

// Service is the branch service. It has no tables: a branch is a project, a package and a link.
type Service struct{ o Options }

// New returns the service.
func New(o Options) *Service { return &Service{o} }

// Order asks for a branch.
type Order struct {
	Project, Package string
	// Rev pins the branch to a revision of the very package that is named. LinkRev is then the
	// revision of that package's own target, if it is a link.
	Rev, LinkRev string
	// IgnoreDevel follows neither the update project nor the devel package.
	IgnoreDevel bool
	// MissingOK branches a package that does not exist yet.
	MissingOK bool
	// NewInstance links to Project even if the package is there only through a project link.
	NewInstance bool
	// Maintenance makes a branch of the update project, with the files of the devel package or of an
	// open incident. It implies ExtendNames and AddRepositories.
	Maintenance bool
	// UpdateAttribute names the update project, in place of UpdateProject.
	UpdateAttribute string
	// Team, if set, keeps BranchAll to the projects that one maintenance project maintains.
	Team string

	// TargetProject is below the actor's home if it is empty.
	TargetProject, TargetPackage string
	// Force replaces a package that exists.
	Force bool
	// Hidden makes the project, which must be new, a hidden one.
	Hidden bool
	// ExtendNames adds the origin's project to the names of packages and repositories.
	ExtendNames bool
	// AddRepositories adds the origin's to a project that exists, as a new one always gets them.
	AddRepositories bool
	// Rebuild and Block are the modes of the repositories that are added.
	Rebuild, Block string
	Comment        string
}

// Result says what was branched from where. For several packages it has only TargetProject.
type Result struct {
	TargetProject, TargetPackage string
	SourceProject, SourcePackage string
}

// Branched is the event of a new branch. It is about the origin.
type Branched struct {
	Project       string `json:"project"`
	Package       string `json:"package"`
	TargetProject string `json:"targetproject"`
	TargetPackage string `json:"targetpackage"`
	User          string `json:"user"`
}

// Kind implements event.Event.
func (Branched) Kind() string { return "package.branch" }

// Branch carries out an order, all or nothing.
func (s *Service) Branch(ctx context.Context, actor account.User, o Order) (r Result, err error) {
	if err := actor.RequireLogin(); err != nil {
		return r, err
	}
	err = s.o.DB.Update(ctx, func(tx *db.Tx) error {
		r, err = s.BranchIn(ctx, tx, actor, o)
		return err
	})
	return r, err
}

// BranchIn is Branch as part of a larger action.
func (s *Service) BranchIn(ctx context.Context, tx *db.Tx, actor account.User, o Order) (r Result, err error) {
	j := s.job(tx, actor, o)
	from, err := j.origin(ctx)
	if err != nil {
		return r, err
	}
	p, err := j.project(ctx, []*origin{from}, from.project.Name, "Branch project for package "+o.Package)
	if err != nil {
		return r, err
	}
	r = Result{p.Name, j.extended(cmp.Or(o.TargetPackage, from.name), from), from.project.Name, from.name}
	return r, j.branchWithLinks(ctx, from, r)
}

// Clone branches the sources of a request, so that another can go on with it. Of the order it
// heeds what concerns the target.
func (s *Service) Clone(ctx context.Context, actor account.User, id int64, o Order) (r Result, err error) {
	cloned, err := s.o.Requests.Get(ctx, actor, id)
	if err != nil {
		return r, err
	}
	number := strconv.FormatInt(id, 10)
	err = s.o.DB.Update(ctx, func(tx *db.Tx) error {
		j := s.job(tx, actor, o)
		origins, err := j.sourcesOf(ctx, cloned)
		if err != nil {
			return err
		}
		p, err := j.project(ctx, origins, "REQUEST_"+number, "Branch project based on request "+number)
		if err != nil {
			return err
		}
		r = Result{TargetProject: p.Name}
		for _, from := range origins {
			name := PackageName(from.project.Name, from.name)
			if err := j.branch(ctx, from, p.Name, name); err != nil {
				return err
			}
			if err := j.announce(ctx, from, p.Name, name); err != nil {
				return err
			}
		}
		return s.o.Attributes.Put(ctx, tx, actor, p.Name, "", "OBS:RequestCloned", []string{number})
	})
	return r, err
}

// job is one order within its transaction.
type job struct {
	Options
	// q is tx, unless the job only looks.
	q     db.Querier
	tx    *db.Tx
	actor account.User
	order Order
}

func (s *Service) job(tx *db.Tx, actor account.User, o Order) *job {
	o.ExtendNames, o.AddRepositories = o.ExtendNames || o.Maintenance, o.AddRepositories || o.Maintenance
	return &job{s.o, tx, tx, actor, o}
}

// flat makes a project's name fit into that of a package or repository.
func flat(name string) string { return strings.ReplaceAll(name, ":", "_") }

func (j *job) extended(name string, from *origin) string {
	if j.order.ExtendNames {
		return PackageName(from.project.Name, name)
	}
	return name
}

func (j *job) branchWithLinks(ctx context.Context, from *origin, r Result) error {
	if err := j.branch(ctx, from, r.TargetProject, r.TargetPackage); err != nil {
		return err
	}
	if err := j.localLinks(ctx, from, r); err != nil {
		return err
	}
	return j.announce(ctx, from, r.TargetProject, r.TargetPackage)
}

// branch makes one package a branch of an origin.
func (j *job) branch(ctx context.Context, from *origin, into, name string) error {
	if from.project.Name == into && from.name == name {
		return fault.Invalid("can_not_branch_package", "%s/%s cannot be a branch of itself", into, name)
	}
	if err := j.create(ctx, from, from.pkg, into, name); err != nil {
		return err
	}
	o := source.Origin{Ref: source.Ref{Project: from.project.Name, Package: from.name, Rev: j.order.Rev, LinkRev: j.order.LinkRev}, MissingOK: from.missing}
	if from.content != nil {
		var err error
		o.Content, err = j.Sources.Resolve(ctx, j.tx, j.actor, source.Ref{Project: from.content.Project.Name, Package: from.content.Name, Rev: source.Latest, Expand: true})
		if err != nil {
			return err
		}
	}
	_, err := j.Sources.Rebranch(ctx, j.tx, j.actor, source.Target{Project: into, Package: name, Comment: j.order.Comment}, o)
	return err
}

func (j *job) announce(ctx context.Context, from *origin, into, name string) error {
	return j.Events.Emit(ctx, j.tx, Branched{from.project.Name, from.name, into, name, j.actor.Login})
}

// create makes the package for a branch of like, which is nil if there is none yet. One that
// exists is kept under Force, and only gains the protection.
func (j *job) create(ctx context.Context, from *origin, like *project.Package, into, name string) error {
	meta := &obsxml.Package{Project: into, Name: name}
	old, err := j.Projects.CheckWritePackage(ctx, j.tx, j.actor, into, name)
	switch {
	case err == nil && !j.order.Force:
		// osc matches these words.
		return fault.Conflict("double_branch_package", "branch target package already exists: %s", old)
	case err == nil:
		meta = old.Meta
	case fault.KindOf(err) != fault.KindNotFound:
		return err
	case like != nil:
		// With the same debuginfo, the origin's results can be adopted.
		meta.Title, meta.Description, meta.URL, meta.SyncTag, meta.DebugInfo = like.Meta.Title, like.Meta.Description, like.Meta.URL, like.Meta.SyncTag, like.Meta.DebugInfo
	}
	for _, pkg := range []*project.Package{like, from.content} {
		if pkg != nil && pkg.Place().Protects(obsxml.SourceAccess) {
			meta.SourceAccess = obsxml.Disabled()
		}
		if pkg != nil && pkg.Place().Protects(obsxml.BinaryDownload) {
			meta.BinaryDownload = obsxml.Disabled()
		}
	}
	if j.order.ExtendNames {
		if err := j.buildOnlyFor(ctx, from, meta); err != nil {
			return err
		}
		if like != nil && like.Meta.SyncTag != "" {
			meta.SyncTag = j.extended(like.Meta.SyncTag, from)
		}
		meta.ReleaseName = cmp.Or(like, &project.Package{Name: from.name}).Name
	}
	_, err = j.Projects.StorePackage(ctx, j.tx, j.actor, meta, j.order.Comment)
	return err
}

// localLinks takes along the packages of the origin's project that link to the origin, as they
// are built from the same sources.
func (j *job) localLinks(ctx context.Context, from *origin, r Result) error {
	if from.pkg == nil {
		return nil
	}
	home := from.pkg.Project
	base, suffix, err := j.releasedAs(ctx, from.pkg)
	if err != nil {
		return err
	}
	linkers, err := j.Sources.ShowLinked(ctx, j.tx, j.actor, home.Name, base)
	if err != nil || home.Name == r.TargetProject {
		return err
	}
	taken := 0
	for _, l := range linkers {
		own := strings.TrimSuffix(l.Package, suffix)
		name := j.extended(own, from)
		if l.ProjectID != home.ID || own == from.name || name == r.TargetPackage {
			continue
		}
		if taken++; taken >= MaxPackages {
			return tooMany()
		}
		if err := j.relink(ctx, from, l, own, source.Target{Project: r.TargetProject, Package: name, Comment: j.order.Comment}, r.TargetPackage); err != nil {
			return err
		}
	}
	return nil
}

func (j *job) relink(ctx context.Context, from *origin, l source.Linker, own string, target source.Target, to string) error {
	like, err := j.Projects.CheckReadPackage(ctx, j.tx, j.actor, l.Project, own)
	if err != nil {
		return fault.UnlessRefused(err)
	}
	if ok, err := j.Projects.May(ctx, j.tx, j.actor, obsxml.SourceAccess, like.Place()); !ok {
		return err
	}
	if err := j.create(ctx, from, like, target.Project, target.Package); err != nil {
		return err
	}
	_, err = j.Sources.Relink(ctx, j.tx, j.actor, target, source.Ref{Project: l.Project, Package: l.Package}, to)
	return err
}

func tooMany() error {
	return fault.TooLarge("too_large", "at most %d packages can be branched at once", MaxPackages)
}
