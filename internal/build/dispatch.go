package build

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// claimTime is how long a worker's request for a job is held.
const claimTime = 30 * time.Second

// dispatcher knows the slots that are waiting at this server. Its lock is held while jobs
// are given out, so that each goes to the slot that suits it best.
type dispatcher struct {
	mu   sync.Mutex
	idle []*slot
	// settled is the watch on the queue under which there was nothing for these slots.
	settled <-chan struct{}
}

type slot struct {
	job.Claim
	job chan *job.Job
}

// Claim waits for a job for one slot of a worker. It returns nil if none came in time.
func (s *Service) Claim(ctx context.Context, claim job.Claim) (*job.Job, error) {
	if err := s.register(ctx, claim); err != nil {
		return nil, err
	}
	d, me := &s.dispatcher, &slot{claim, make(chan *job.Job, 1)}
	d.mu.Lock()
	// An earlier request of this slot may linger on a dead connection.
	d.idle = append(slices.DeleteFunc(d.idle, func(other *slot) bool { return other.Worker == me.Worker }), me)
	d.settled = nil
	d.mu.Unlock()

	j, err := s.await(ctx, me)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.remove(me)
	if len(me.job) > 0 {
		return <-me.job, nil
	}
	return j, err
}

func (s *Service) await(ctx context.Context, me *slot) (*job.Job, error) {
	timeout := time.After(claimTime)
	for {
		changed, err := s.dispatch(ctx)
		if err != nil {
			return nil, err
		}
		select {
		case j := <-me.job:
			return j, nil
		case <-changed:
		case <-timeout:
			return nil, nil
		case <-ctx.Done():
			return nil, nil
		}
	}
}

func (d *dispatcher) remove(gone *slot) {
	d.idle = slices.DeleteFunc(d.idle, func(other *slot) bool { return other == gone })
}

// dispatch gives out jobs until no idle slot suits any. The channel is closed when it is
// worth trying again.
func (s *Service) dispatch(ctx context.Context) (<-chan struct{}, error) {
	d := &s.dispatcher
	d.mu.Lock()
	defer d.mu.Unlock()
	changed := s.db.Watch(queueTopic)
	for moved := changed != d.settled; moved && len(d.idle) > 0; {
		lanes, err := s.lanes(ctx)
		if err != nil {
			return nil, err
		}
		moved = false
		for i := range lanes {
			slots := slices.DeleteFunc(slices.Clone(d.idle), func(c *slot) bool { return !lanes[i].suits(&c.Machine) })
			if moved = len(slots) > 0; moved {
				if err := s.dispatchHead(ctx, &lanes[i], slots); err != nil {
					return nil, err
				}
				break
			}
		}
	}
	d.settled = changed
	return changed, nil
}

// dispatchHead takes a lane's first unit out of the queue, to a slot if it is fit to start.
func (s *Service) dispatchHead(ctx context.Context, l *lane, slots []*slot) error {
	u := l.head
	p, err := s.prepare(ctx, l.target, u)
	if err != nil {
		return s.setAside(ctx, l.target, u, err)
	}
	keys := p.job.Root.Keys()
	cached := func(c *slot) (n int) {
		for n < len(keys) && slices.Contains(c.Layers, keys[n]) {
			n++
		}
		return n
	}
	best := slices.MaxFunc(slots, func(a, b *slot) int { return cached(a) - cached(b) })
	started, err := s.start(ctx, l.target, u, p, best)
	if started && err == nil {
		s.dispatcher.remove(best)
		best.job <- p.job
	}
	return err
}

// start records a build as running, unless the unit has changed since it was read.
func (s *Service) start(ctx context.Context, t *target, read *unit, p *prepared, to *slot) (started bool, err error) {
	b, j := p.build, p.job
	b.Code, b.Worker, b.HostArch, b.Started = plan.Building, to.Worker, to.Machine.Arch, time.Now().Unix()
	j.Lease, j.LeaseSeconds = rand.Text(), int(s.leaseTime.Seconds())
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		u, err := unitByName(ctx, tx, t.ID, read.name)
		if started = err == nil && u.version == read.version; !started {
			return fault.UnlessMissing(err)
		}
		if err := insertBuild(ctx, tx, b, p.inputs); err != nil {
			return err
		}
		j.ID, u.running = b.ID, b.ID
		u.leaveQueue(plan.Building)
		tx.Notify(resultsTopic(t.ProjectID))
		return errors.Join(u.save(ctx, tx, t.ID), tx.Exec(ctx, `UPDATE builds SET lease = $1, lease_until = $2 WHERE id = $3`,
			hashSecret(j.Lease), time.Now().Add(s.leaseTime).Unix(), b.ID))
	})
	return started, err
}

// IdleSlots names the slots that wait for a job.
func (s *Service) IdleSlots() (names []string) {
	s.dispatcher.mu.Lock()
	defer s.dispatcher.mu.Unlock()
	for _, slot := range s.dispatcher.idle {
		names = append(names, slot.Worker)
	}
	return names
}
