// Package mirror serves the repositories that a project downloads on demand. It keeps the last
// good index of each <download>, and fetches a package when something first needs it.
package mirror

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/outbound"
	"github.com/packhouse-build/packhouse/internal/project"
)

// The limits on what a mirror sends.
const (
	// MaxReleaseBytes bounds InRelease, repomd.xml and their like.
	MaxReleaseBytes = 32 << 20
	// MaxIndexBytes bounds an index file as downloaded, MaxIndexText what it expands to, and
	// MaxIndexMemory what the packages of one <download> take when loaded.
	MaxIndexBytes  = 512 << 20
	MaxIndexText   = 2 << 30
	MaxIndexMemory = 512 << 20
	// MaxPackageBytes bounds one package.
	MaxPackageBytes = 16 << 30
	// MaxDownloadTime bounds one refresh, and the download of one package.
	MaxDownloadTime = time.Hour
)

// RefreshInterval is how often each index is checked.
const RefreshInterval = time.Hour

// The subject of both tasks is a mirror's id. Without one, refreshTask asks for all.
const (
	refreshTask = "mirror_refresh"
	fetchTask   = "mirror_fetch"
	taskWorkers = 4
)

// Ref names a repository and architecture that has a <download>.
type Ref struct {
	ProjectID  int64  `json:"project_id"`
	Repository string `json:"repository"`
	Arch       string `json:"arch"`
}

// Changed says that a mirror's index or problem has changed, or that a batch of wanted
// packages has arrived.
type Changed struct {
	Ref
}

// Kind implements event.Event.
func (Changed) Kind() string { return "mirror.changed" }

// Options are what the service works with.
type Options struct {
	DB       *db.DB
	Events   *event.Bus
	Blobs    blob.Store
	Projects *project.Service
	Client   *outbound.Client
}

// Service keeps the mirrors. Its methods are for other services, which decide who may read
// the project.
type Service struct {
	db       *db.DB
	bus      *event.Bus
	blobs    blob.Store
	client   *outbound.Client
	projects *project.Service
	flights  flights
}

// New returns the service, and registers its tasks and subscriptions.
func New(o Options) *Service {
	s := &Service{db: o.DB, bus: o.Events, blobs: o.Blobs, projects: o.Projects, client: o.Client}
	s.db.Handle(db.Task{Kind: refreshTask, Workers: taskWorkers, Every: RefreshInterval, Run: s.runRefresh})
	s.db.Handle(db.Task{Kind: fetchTask, Workers: taskWorkers, Run: s.runFetch})
	s.subscribe()
	return s
}

// Status is the state of a mirror.
type Status struct {
	// Configured says whether there is such a <download>. If not, the rest is zero.
	Configured bool
	// Index identifies the current index. It is empty before the first, and changes only when
	// the packages do.
	Index blob.ID
	// Checked is when the index was last asked for, with or without success.
	Checked time.Time
	// Problem says how the mirror is down or lies, about its index or a package. Index stays
	// in use meanwhile, and Problem clears by itself.
	Problem string
}

// Status returns the state of a mirror.
func (s *Service) Status(ctx context.Context, q db.Querier, ref Ref) (Status, error) {
	var (
		status      = Status{Configured: true}
		checked     int64
		fileProblem string
	)
	err := q.Row(ctx, `SELECT index_blob, checked, index_problem, file_problem FROM mirrors `+whereRef, ref.args()...).
		Scan(&status.Index, &checked, &status.Problem, &fileProblem)
	if errors.Is(err, db.ErrNoRows) {
		return Status{}, nil
	}
	if checked != 0 {
		status.Checked = time.Unix(checked, 0)
	}
	if status.Problem != "" && fileProblem != "" {
		status.Problem += "; "
	}
	status.Problem += fileProblem
	return status, err
}

// Refresh asks for a mirror's index to be checked now.
func (s *Service) Refresh(ctx context.Context, tx *db.Tx, ref Ref) error {
	m, err := s.find(ctx, tx, ref)
	if err != nil {
		return err
	}
	return tx.Enqueue(ctx, refreshTask, m.subject())
}

// changed announces news of a mirror.
func (s *Service) changed(ctx context.Context, tx *db.Tx, ref Ref) error {
	tx.Notify(Topic)
	return s.bus.Emit(ctx, tx, Changed{ref})
}

const whereRef = `WHERE project_id = $1 AND repository = $2 AND arch = $3`

func (r Ref) args() []any { return []any{r.ProjectID, r.Repository, r.Arch} }

// mirror is a row of the table mirrors.
type mirror struct {
	id     int64
	ref    Ref
	origin origin
	index  blob.ID
	stamp  string
	dated  int64
	// site reads the keys on first use, which most transactions do not need.
	site func() (*site, error)
}

func (m *mirror) subject() string { return strconv.FormatInt(m.id, 10) }

func (s *Service) load(ctx context.Context, q db.Querier, where string, args ...any) (*mirror, error) {
	var (
		m      mirror
		origin string
	)
	err := q.Row(ctx, `SELECT id, project_id, repository, arch, origin, index_blob, stamp, dated FROM mirrors `+where, args...).
		Scan(&m.id, &m.ref.ProjectID, &m.ref.Repository, &m.ref.Arch, &origin, &m.index, &m.stamp, &m.dated)
	if err != nil {
		return nil, err
	}
	m.site = sync.OnceValues(func() (*site, error) { return m.origin.site(s.client) })
	return &m, json.Unmarshal([]byte(origin), &m.origin)
}

func (s *Service) find(ctx context.Context, q db.Querier, ref Ref) (*mirror, error) {
	m, err := s.load(ctx, q, whereRef, ref.args()...)
	if errors.Is(err, db.ErrNoRows) {
		return nil, fault.NotFound("unknown_repository", "repository %s downloads nothing for %s", ref.Repository, ref.Arch)
	}
	return m, err
}

// withMirror runs a task's work, unless its mirror has been removed.
func (s *Service) withMirror(ctx context.Context, subject string, work func(context.Context, *mirror) error) error {
	id, err := strconv.ParseInt(subject, 10, 64)
	if err != nil {
		return fmt.Errorf("task subject: %w", err)
	}
	m, err := s.load(ctx, s.db, `WHERE id = $1`, id)
	if errors.Is(err, db.ErrNoRows) {
		return nil
	}
	if err != nil {
		return err
	}
	return work(ctx, m)
}

// Retry forgets the problems of all mirrors and checks their indexes now. It is for a process
// that gives up at the first problem, and must not take an earlier one's for its own.
func (s *Service) Retry(ctx context.Context) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		refs, err := db.All(ctx, tx, func(r *Ref) []any { return []any{&r.ProjectID, &r.Repository, &r.Arch} },
			`UPDATE mirrors SET index_problem = '', file_problem = '' WHERE index_problem <> '' OR file_problem <> ''
			RETURNING project_id, repository, arch`)
		for _, ref := range refs {
			err = errors.Join(err, s.Refresh(ctx, tx, ref), s.bus.Emit(ctx, tx, Changed{ref}))
		}
		return err
	})
}
