// Package maintenance takes an update from its branch to its release.
//
// An incident is a project below a maintenance project, in which one update is built and tested.
// Its packages are branches of update projects, and a patchinfo collects their binaries. A request
// to release it freezes it. Accepting that copies each package into its update project under the
// incident's number, and makes the package's own name there a link to the copy.
package maintenance

import (
	"cmp"
	"context"
	"slices"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/issue"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/release"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
)

// MaxPackages bounds the packages of a project that is taken into an incident, or released, as a whole.
const MaxPackages = 2000

const cachedChannels = 512

// Options are what the service works with.
type Options struct {
	DB         *db.DB
	Events     *event.Bus
	Accounts   *account.Service
	Projects   *project.Service
	Sources    *source.Service
	Attributes *attribute.Service
	Issues     *issue.Service
	Builds     *build.Service
	Releases   *release.Service
	Requests   *request.Service
	Branches   *branch.Service
}

// Service is the maintenance service.
type Service struct {
	o Options
	// channels holds parsed channels, which are shared: do not change them.
	channels *lru.Cache[blob.ID, *obsxml.Channel]
}

// New returns the service, and has it carry out the actions of maintenance in requests.
func New(o Options) *Service {
	s := &Service{o: o}
	s.channels, _ = lru.New[blob.ID, *obsxml.Channel](cachedChannels) // fails only for a size below 1
	o.Requests.Maintain(actions{s})
	event.Subscribe(o.Events, s.branched)
	event.Subscribe(o.Events, s.committed)
	event.Subscribe(o.Events, s.unlocked)
	event.Subscribe(o.Events, s.packageDeleted)
	s.subscribeReaders()
	return s
}

// actions implements request.Maintenance.
type actions struct{ s *Service }

func (m actions) Complete(ctx context.Context, actor account.User, a request.Action) ([]request.Action, error) {
	if a.Type == request.MaintenanceIncident {
		return m.s.completeMerge(ctx, actor, a)
	}
	return m.s.completeRelease(ctx, actor, a)
}

func (m actions) Open(ctx context.Context, tx *db.Tx, actor account.User, r *request.Request) error {
	merges, releases := ofType(r.Actions, request.MaintenanceIncident), ofType(r.Actions, request.MaintenanceRelease)
	switch {
	case len(releases) == 0:
		return m.s.openMerge(ctx, tx, actor, merges)
	case len(merges) > 0:
		return fault.Invalid("conflicting_actions", "one request cannot both fill an incident and release one")
	}
	return m.s.freeze(ctx, tx, actor, r, releases)
}

func (m actions) Withdrawn(ctx context.Context, tx *db.Tx, actor account.User, name string) error {
	return m.s.thaw(ctx, tx, actor, name)
}

func (m actions) Accept(ctx context.Context, tx *db.Tx, actor account.User, r *request.Request) error {
	if releases := ofType(r.Actions, request.MaintenanceRelease); len(releases) > 0 {
		return m.s.release(ctx, tx, actor, r, releases)
	}
	return m.s.merge(ctx, tx, actor, r, ofType(r.Actions, request.MaintenanceIncident))
}

func ofType(all []request.Action, t request.Type) (found []*request.Action) {
	for i := range all {
		if all[i].Type == t {
			found = append(found, &all[i])
		}
	}
	return found
}

// deputy is the server acting in a user's name, for what follows from that user's action.
func deputy(login string) account.User {
	u := account.System
	u.Login = login
	return u
}

// expanded returns the files that a revision of a package stands for, by default the latest.
func (s *Service) expanded(ctx context.Context, q db.Querier, actor account.User, projectName, pkg, rev string) (*source.Tree, error) {
	t, err := s.o.Sources.Resolve(ctx, q, actor, source.Ref{Project: projectName, Package: pkg, Rev: cmp.Or(rev, source.Latest), Expand: true})
	if fault.KindOf(err) == fault.KindInvalid {
		return nil, fault.Invalid("expand_error", "%s/%s: %w", projectName, pkg, err)
	}
	return t, err
}

// packagesOf names one package, or all of a project if name is empty.
func (s *Service) packagesOf(ctx context.Context, actor account.User, projectName, name string) ([]string, error) {
	if name != "" {
		return []string{name}, nil
	}
	names, err := s.o.Projects.ListPackages(ctx, actor, projectName, false)
	if len(names) > MaxPackages {
		return nil, fault.TooLarge("too_many_packages", "%s has more than %d packages: name those that are meant", projectName, MaxPackages)
	}
	return names, err
}

func holds(t *source.Tree, file string) bool {
	_, ok := source.Find(t.Files, file)
	return ok
}

func sameFiles(a, b *source.Tree) bool {
	return slices.EqualFunc(a.Files, b.Files, func(a, b source.File) bool { return a.Name == b.Name && a.Blob == b.Blob })
}

// localLink returns the package of its own project that a tree links to, or "".
func localLink(t *source.Tree) string {
	if t.Link != nil && t.Link.Project == t.Package.Project.Name {
		return t.Link.Package
	}
	return ""
}

// linkedProject returns the first project, other than its own, that a tree's links lead to, or "".
func linkedProject(t *source.Tree) string {
	for _, l := range cmp.Or(t.Link, &obsxml.LinkInfo{}).Linked {
		if l.Project != t.Package.Project.Name {
			return l.Project
		}
	}
	return ""
}

func enabled() *obsxml.Flag { return &obsxml.Flag{Enable: []obsxml.Scope{{}}} }
