package build

import (
	"context"
	"sync"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// Admit has fn decide, in the transaction that would start it, whether a project may have one more
// running build, or say why not. Such a project is passed over until a build ends, QueueTopic is
// notified, or readmitTime has passed. Call it before the tasks start.
func (s *Service) Admit(fn func(ctx context.Context, q db.Querier, project string) (why string, err error)) {
	s.admit = fn
}

const readmitTime = 5 * time.Second

func (s *Service) admits(ctx context.Context, q db.Querier, t *target) (bool, error) {
	if s.admit == nil {
		return true, nil
	}
	why, err := s.admit(ctx, q, t.Project)
	return why == "", err
}

// explainRefusal gives a project's scheduled units the reason for which it is passed over, if it is.
func (s *Service) explainRefusal(ctx context.Context, project string, results []Result) error {
	ask := sync.OnceValues(func() (string, error) { return s.admit(ctx, s.db, project) })
	for _, r := range results {
		for i := range r.Statuses {
			if s.admit == nil || r.Statuses[i].Code != plan.Scheduled {
				continue
			}
			why, err := ask()
			if why == "" || err != nil {
				return err
			}
			r.Statuses[i].Details = why
		}
	}
	return nil
}

// Observer hears what this process does. Any of its functions may be nil.
type Observer struct {
	Started func(waited time.Duration)
	// Ended also hears of copies, which have no worker.
	Ended func(b *Build)
	Cache func(name string, hit bool)
}

// Observe sets the observer. Call it before the tasks start.
func (s *Service) Observe(o Observer) { s.observer = o }

func (o *Observer) started(b *Build) {
	if o.Started != nil {
		o.Started(time.Duration(b.Started-b.Ready) * time.Second)
	}
}

func (o *Observer) ended(b *Build) {
	if o.Ended != nil {
		o.Ended(b)
	}
}

func (o *Observer) cache(name string, hit bool) {
	if o.Cache != nil {
		o.Cache(name, hit)
	}
}
