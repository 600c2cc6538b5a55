package build

import (
	"context"
	"errors"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
)

// crowd is the number of running builds, lanes or slots from which work is put off to be done
// together. Below it nothing waits, and nothing is older than its reading.
const crowd = 64

// pace trades a little delay for throughput, the more so the more builds are running.
type pace struct {
	// running is as the dispatcher last saw it.
	running atomic.Int64
	// armed says that a timer is going to catch up.
	armed atomic.Bool
}

// lag is how long the end of a build may wait for its plan.
func (p *pace) lag() time.Duration {
	if n := p.running.Load(); n >= crowd {
		return min(time.Duration(n)*5*time.Millisecond, 5*time.Second)
	}
	return 0
}

// patience is how long a write waits for others.
func (p *pace) patience() time.Duration { return p.lag() / 100 }

// logPause is how long a worker gathers output. All logs together then take 100 calls a second.
func (p *pace) logPause() time.Duration { return max(2*p.lag(), 500*time.Millisecond) }

// refused wraps the error of a write that has changed nothing, and so need not be rolled back.
type refused struct{ error }

// write is the transaction for all that workers cause. A target's row changes with each of its
// builds, so on PostgreSQL transactions of their own would mostly collide.
func (s *Service) write(ctx context.Context, fn func(context.Context, *db.Tx) error) error {
	var refusal error
	err := s.db.UpdateTogether(ctx, s.pace.patience(), func(ctx context.Context, tx *db.Tx) error {
		refusal = nil
		err := fn(ctx, tx)
		if r, ok := errors.AsType[refused](err); ok {
			refusal = r.error
			return nil
		}
		return err
	})
	if err != nil {
		return err
	}
	return refusal
}

// followUp asks for what follows the end of a build. In a crowd, a target that has more builds
// to come is planned once for many of them.
func (s *Service) followUp(ctx context.Context, tx *db.Tx, t *target) error {
	lag := s.pace.lag()
	if lag == 0 {
		return errors.Join(t.ask(ctx, tx), tx.Enqueue(ctx, gatherTask, ""))
	}
	tx.Notify(resultsTopic(t.ProjectID))
	tx.OnCommit(func() {
		if s.pace.armed.CompareAndSwap(false, true) {
			time.AfterFunc(lag, func() {
				s.pace.armed.Store(false)
				_ = s.write(context.Background(), catchUp) // or else the check of the leases does
			})
		}
	})
	deferred, err := tx.Change(ctx, `UPDATE build_targets SET asked = asked + 1, deferred = 1 WHERE id = $1
		AND (EXISTS (SELECT 1 FROM build_units WHERE target = $1 AND `+queued+`)
			OR EXISTS (SELECT 1 FROM build_units WHERE target = $1 AND code IN ('blocked', 'scheduled', 'building', 'finished') AND running <> 0))`, t.ID)
	if err != nil || deferred > 0 {
		return err
	}
	return t.ask(ctx, tx)
}

// behind is an SQL condition: catchUp has something to do.
const behind = `(EXISTS (SELECT 1 FROM build_targets WHERE deferred <> 0) OR EXISTS (SELECT 1 FROM builds WHERE ` + ungathered + `))`

// catchUp asks for what followUp has put off, on any server.
func catchUp(ctx context.Context, tx *db.Tx) error {
	targets, err := db.Column[int64](ctx, tx, `UPDATE build_targets SET deferred = 0 WHERE deferred <> 0 RETURNING id`)
	for _, id := range targets {
		err = errors.Join(err, tx.Enqueue(ctx, planTask, strconv.FormatInt(id, 10)))
	}
	return errors.Join(err, tx.Enqueue(ctx, gatherTask, ""))
}
