package build

import (
	"slices"
	"sync"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/job"
)

// dispatcher knows the slots that are waiting at this server.
type dispatcher struct {
	mu   sync.Mutex
	idle []*slot
	// running says that a goroutine is in dispatch.
	running bool
	// stirred tells it that a slot has come or gone.
	stirred chan struct{}

	// The rest is that goroutine's.
	queue queue
	// watched is the watch under which the queue was read, and keepUntil when it may be read again.
	watched   <-chan struct{}
	keepUntil time.Time
}

// slot is a request for a job. Whoever takes it from the idle ones answers it or puts it back.
type slot struct {
	job.Claim
	ticket    string
	answer    chan grantedJob
	withdrawn bool
}

// grantedJob is zero if there is none.
type grantedJob struct {
	job *job.Job
	err error
}

// add reports whether the caller is to start dispatch.
func (d *dispatcher) add(s *slot) (start bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	// An earlier request of this slot may linger on a dead connection.
	d.answerWhere(nil, func(other *slot) bool { return other.Worker == s.Worker })
	d.idle = append(d.idle, s)
	start, d.running = !d.running, true
	return start
}

// withdraw has a slot answered without waiting for a job.
func (d *dispatcher) withdraw(s *slot) {
	d.mu.Lock()
	defer d.mu.Unlock()
	s.withdrawn = true
	d.answerWhere(nil, func(other *slot) bool { return other == s })
}

// dismiss answers all with an error.
func (d *dispatcher) dismiss(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.answerWhere(err, func(*slot) bool { return true })
}

func (d *dispatcher) answerWhere(err error, matches func(*slot) bool) {
	d.idle = slices.DeleteFunc(d.idle, func(s *slot) bool {
		if !matches(s) {
			return false
		}
		s.answer <- grantedJob{err: err}
		return true
	})
	select {
	case d.stirred <- struct{}{}:
	default:
	}
}

// wanted reports whether dispatch is to go on. If not, the next slot starts it anew.
func (d *dispatcher) wanted() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	select {
	case <-d.stirred:
	default:
	}
	d.running = len(d.idle) > 0
	return d.running
}

func (d *dispatcher) count() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return len(d.idle)
}

func (d *dispatcher) hasSlotFor(l *lane) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.ContainsFunc(d.idle, func(s *slot) bool { return l.suits(&s.Machine) })
}

// take returns the suitable slot that has most of a root's layers, or nil.
func (d *dispatcher) take(l *lane, layers []string) *slot {
	d.mu.Lock()
	defer d.mu.Unlock()
	best, most := -1, -1
	for i := 0; i < len(d.idle) && most < len(layers); i++ {
		s, n := d.idle[i], 0
		for n < len(layers) && slices.Contains(s.Layers, layers[n]) {
			n++
		}
		if n > most && l.suits(&s.Machine) {
			best, most = i, n
		}
	}
	if best < 0 {
		return nil
	}
	s := d.idle[best]
	d.idle = slices.Delete(d.idle, best, best+1)
	return s
}

func (d *dispatcher) putBack(s *slot) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if s.withdrawn {
		s.answer <- grantedJob{}
	} else {
		d.idle = slices.Insert(d.idle, 0, s)
	}
}

// IdleSlots names the slots that wait for a job at this server.
func (s *Service) IdleSlots() (names []string) {
	s.dispatcher.mu.Lock()
	defer s.dispatcher.mu.Unlock()
	for _, slot := range s.dispatcher.idle {
		names = append(names, slot.Worker)
	}
	return names
}
