// Package build keeps the state of every package in every repository, gives jobs to workers,
// and takes their results.
//
// Whatever may change what is to be built asks for a plan of the targets concerned. The plan
// task is the only one to draw consequences: it sets states, fills the queue, adopts results,
// and hands finished ones to the publisher.
package build

import (
	"context"
	"crypto/rand"
	"io"
	"log/slog"
	"runtime"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/issue"
	"github.com/packhouse-build/packhouse/internal/mirror"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/sign"
	"github.com/packhouse-build/packhouse/internal/source"
)

// DefaultLimits bound each build, unless Options say otherwise.
var DefaultLimits = job.Limits{
	Seconds:        24 * 60 * 60,
	SilenceSeconds: 90 * 60,
	LogBytes:       256 << 20,
	Processes:      4096,
	ResultFiles:    2000,
	ResultBytes:    64 << 30,
}

// DefaultLeaseTime is how long a silent worker keeps its job.
const DefaultLeaseTime = time.Minute

// Options are what the service works with.
type Options struct {
	DB        *db.DB
	Events    *event.Bus
	Blobs     blob.Store
	Log       *slog.Logger
	Projects  *project.Service
	Sources   *source.Service
	Mirrors   *mirror.Service
	Signer    *sign.Service
	Publisher *publish.Service
	Issues    *issue.Service

	// Instance names this installation in DISTURLs.
	Instance  string
	Limits    job.Limits
	LeaseTime time.Duration
}

// Service is the build service.
type Service struct {
	*Fleet
	db        *db.DB
	events    *event.Bus
	blobs     blob.Store
	log       *slog.Logger
	projects  *project.Service
	sources   *source.Service
	mirrors   *mirror.Service
	signer    *sign.Service
	publisher *publish.Service
	issues    *issue.Service
	instance  string
	limits    job.Limits
	leaseTime time.Duration

	embeddedToken string
	embedded      *Credential
	caches        caches
	dispatcher    dispatcher
	pace          pace
	signing       turns
	roster        locked[roster]
	admit         func(context.Context, db.Querier, string) (string, error)
	observer      Observer
	// receiveUpload holds an upload to its project's quota. It may be nil.
	receiveUpload func(ctx context.Context, project string, content io.Reader, store func(io.Reader) error) error
}

// New returns the service, and registers its tasks and subscriptions.
func New(o Options) *Service {
	s := &Service{
		db: o.DB, events: o.Events, blobs: o.Blobs, log: o.Log,
		projects: o.Projects, sources: o.Sources, mirrors: o.Mirrors, signer: o.Signer, publisher: o.Publisher, issues: o.Issues,
		instance: o.Instance, limits: o.Limits, leaseTime: o.LeaseTime,
		embeddedToken: rand.Text(), embedded: &Credential{turns: make(turns, claimTurns)},
		Fleet: NewFleet(o.DB), signing: make(turns, 4*runtime.GOMAXPROCS(0)), dispatcher: dispatcher{stirred: make(chan struct{}, 1)},
	}
	s.caches = newCaches(&s.observer)
	s.db.Handle(db.Task{Kind: planTask, Workers: runtime.GOMAXPROCS(0) + 1, Run: func(ctx context.Context, subject string) error {
		id, err := strconv.ParseInt(subject, 10, 64)
		if err != nil {
			return err
		}
		return s.plan(ctx, id)
	}})
	s.db.Handle(db.Task{Kind: gatherTask, Run: s.gatherLogs})
	s.db.Handle(db.Task{Kind: expireTask, Every: s.leaseTime / 4, Run: s.expire})
	s.subscribe()
	return s
}

// Ref names a unit: a package, or a flavor of it as PACKAGE:FLAVOR, in one repository and
// architecture. Where the whole target is meant, Unit is empty.
type Ref struct {
	Project    string `json:"project"`
	Repository string `json:"repository"`
	Arch       string `json:"arch"`
	Unit       string `json:"package,omitempty"`
}

func (r Ref) String() string { return r.Project + "/" + r.Repository + "/" + r.Arch + "/" + r.Unit }

// whole returns the unit's target.
func (r Ref) whole() Ref { return Ref{r.Project, r.Repository, r.Arch, ""} }
