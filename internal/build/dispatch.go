package build

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// A round starts this many jobs at most, and looks for more for so long.
const (
	maxRound     = 32
	maxRoundTime = 250 * time.Millisecond
)

// dispatch gives jobs to the slots that wait at this server, for as long as there are any. One
// goroutine does it for all, so news of the queue wakes nobody else. Servers need not agree: the
// transaction that starts a build checks that both the unit and the slot are still to be had.
func (s *Service) dispatch() {
	ctx, d := context.Background(), &s.dispatcher
	for d.wanted() {
		changed := s.db.Watch(QueueTopic)
		moved, err := s.dispatchRound(ctx, changed)
		switch {
		case err != nil:
			d.keepUntil = time.Time{}
			d.dismiss(err)
		case moved:
		case changed != d.watched:
			wait(ctx, d.stirred, time.Until(d.keepUntil))
		default:
			select {
			case <-changed:
			case <-d.stirred:
			case <-time.After(readmitTime):
			}
		}
		if !moved || d.count() < maxRound {
			time.Sleep(s.pace.patience())
		}
	}
}

// refresh reads the queue again. In a crowd that takes a twentieth of the time at most, so the
// cost of a job does not grow with the number of lanes.
func (s *Service) refresh(ctx context.Context, changed <-chan struct{}) (err error) {
	d, began := &s.dispatcher, time.Now()
	if began.Before(d.keepUntil) {
		return nil
	}
	if d.queue, err = readQueue(ctx, s.db, d.queue); err != nil {
		return err
	}
	d.watched = changed
	s.pace.running.Store(d.queue.running)
	if d.queue.running >= crowd || len(d.queue.lanes) >= crowd {
		d.keepUntil = time.Now().Add(min(20*time.Since(began), 5*time.Second))
	}
	return nil
}

// pairing is a job and the slot that is to get it.
type pairing struct {
	*prepared
	lane *lane
	unit *unit
	slot *slot
	// started, or else void, is what came of it. void says that the slot's ticket has gone.
	started, void bool
}

// turn is what one round knows.
type turn struct {
	pairings []*pairing
	// taken counts the units of a lane that are paired, and passed has the lanes that are to give no more.
	taken  map[*lane]int
	passed map[*lane]bool
	// unfit has the kinds of lane that no slot suits.
	unfit map[laneKind]bool
	// moved says that the queue has changed.
	moved bool
}

type laneKind struct{ arch, needs string }

func (l *lane) kind() laneKind { return laneKind{l.target.Arch, l.head.needs} }

// dispatchRound pairs jobs with slots, and starts them in one transaction.
func (s *Service) dispatchRound(ctx context.Context, changed <-chan struct{}) (moved bool, err error) {
	d, t := &s.dispatcher, &turn{taken: map[*lane]int{}, passed: map[*lane]bool{}, unfit: map[laneKind]bool{}}
	if err := s.refresh(ctx, changed); err != nil {
		return false, err
	}
	for began := time.Now(); err == nil && len(t.pairings) < maxRound && d.count() > 0; {
		l := t.next(d.queue.lanes)
		if l == nil || t.moved && time.Since(began) > maxRoundTime {
			break
		}
		if d.hasSlotFor(l) {
			err = s.pair(ctx, t, l)
		} else {
			t.unfit[l.kind()] = true
		}
	}
	if err == nil && len(t.pairings) > 0 {
		err = s.db.UpdateTogether(ctx, 0, func(ctx context.Context, tx *db.Tx) error {
			for _, p := range t.pairings {
				if err := s.start(ctx, tx, p); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if fault.KindOf(err) != 0 {
		// It is one unit's, and a worker that is refused stops.
		err = errors.New("dispatch: " + err.Error())
	}
	for _, p := range t.pairings {
		switch {
		case err == nil && p.started:
			s.observer.started(p.build)
			s.pace.running.Add(1)
			s.caches.given.Add(p.job.ID, newGiven(p.lane.target.ProjectID, p.inputs))
			s.caches.intakes.Add(Lease{p.job.ID, p.job.Lease}, newIntake())
			p.slot.answer <- grantedJob{job: p.job}
		case err != nil || p.void:
			p.lane.share.running--
			p.slot.answer <- grantedJob{err: err}
		default:
			p.lane.share.running--
			d.putBack(p.slot)
		}
	}
	return t.moved, err
}

// next returns the lane whose turn it is, or nil.
func (t *turn) next(lanes []*lane) (best *lane) {
	for _, l := range lanes {
		if !l.share.full && (best == nil || l.compare(best) < 0) && !t.passed[l] && !t.unfit[l.kind()] {
			best = l
		}
	}
	return best
}

// pair takes a lane's next unit out of the queue, to a slot if it is fit to start.
func (s *Service) pair(ctx context.Context, t *turn, l *lane) error {
	d := &s.dispatcher
	if admitted, err := s.admits(ctx, s.db, l.target); err != nil || !admitted {
		l.share.full = true
		return err
	}
	units, err := l.units(ctx, s.db, t.taken[l])
	if err != nil {
		return err
	}
	if t.passed[l] = len(units) < 2; len(units) == 0 {
		if t.taken[l] == 0 {
			d.queue.lanes = slices.DeleteFunc(d.queue.lanes, func(other *lane) bool { return other == l })
		}
		return nil
	}
	p := &pairing{lane: l, unit: &units[0]}
	l.head, t.moved = &units[len(units)-1], true
	now, err := targetByID(ctx, s.db, l.target.ID)
	if err != nil {
		return err
	}
	if p.prepared, err = s.prepare(ctx, now, p.unit); err != nil {
		t.passed[l] = true
		return s.setAside(ctx, now, p.unit, err)
	}
	if p.slot = d.take(l, p.job.Root.Keys()); p.slot != nil {
		t.pairings = append(t.pairings, p)
		t.taken[l]++
		l.share.running++
	}
	return nil
}

// start records a build as running, unless the unit has changed since it was read.
func (s *Service) start(ctx context.Context, tx *db.Tx, p *pairing) error {
	p.started, p.void = false, false
	t, u, b, j := p.lane.target, *p.unit, p.build, p.job
	err := tx.Row(ctx, `SELECT version FROM build_units WHERE target = $1 AND name = $2 AND version = $3`, t.ID, u.name, u.version).Scan(&u.version)
	if errors.Is(err, db.ErrNoRows) {
		return nil
	} else if err != nil {
		return err
	}
	if admitted, err := s.admits(ctx, tx, t); err != nil || !admitted {
		return err
	}
	tickets, err := tx.Change(ctx, `UPDATE build_workers SET ticket = '' WHERE name = $1 AND ticket = $2`, p.slot.Worker, p.slot.ticket)
	if p.void = tickets == 0; err != nil || p.void {
		return err
	}
	now := time.Now()
	j.Lease, j.LeaseSeconds, j.LogMillis = rand.Text(), int(s.leaseTime.Seconds()), int(s.pace.logPause().Milliseconds())
	b.Code, b.Worker, b.HostArch, b.Started = plan.Building, p.slot.Worker, p.slot.Machine.Arch, now.Unix()
	b.lease, b.leaseUntil = hashSecret(j.Lease), now.Add(s.leaseTime).Unix()
	if err := insertPacked(ctx, tx, b, p.packed); err != nil {
		return err
	}
	j.ID, u.running, p.started = b.ID, b.ID, true
	u.leaveQueue(plan.Building)
	tx.Notify(resultsTopic(t.ProjectID))
	return u.save(ctx, tx, t.ID)
}
