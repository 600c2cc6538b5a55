package build

import (
	"context"
	"sync"

	"golang.org/x/time/rate"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// What one job may do at one server.
const (
	// parallelWrites and parallelUploads are how many of its calls are worked on at a time.
	parallelWrites, parallelUploads = 4, 8
	// Calls that write little are slowed to smallWrites a second, after a burst.
	smallWrites, smallBurst, smallWrite = 10, 200, 64 << 10
	// maxResent is how many times its limits a job may store, by replacing results or sending damaged ones.
	maxResent = 4
)

// intake keeps one job from taking more than its part of a server. It is made only for a true
// lease, so a false one costs no more than a read.
type intake struct {
	writes, uploads turns
	small           *rate.Limiter

	mu     sync.Mutex
	stored map[blob.ID]bool
	bytes  int64
}

func newIntake() *intake {
	return &intake{
		writes: make(turns, parallelWrites), uploads: make(turns, parallelUploads),
		small: rate.NewLimiter(smallWrites, smallBurst), stored: map[blob.ID]bool{},
	}
}

func (s *Service) intake(ctx context.Context, l Lease) (*intake, error) {
	if in, ok := s.caches.intakes.Get(l); ok {
		return in, nil
	}
	if _, err := l.held(ctx, s.db); err != nil {
		return nil, err
	}
	in := newIntake()
	if other, ok, _ := s.caches.intakes.PeekOrAdd(l, in); ok {
		return other, nil
	}
	return in, nil
}

// writeFor is write for a job's call that brings so many bytes. fn checks the lease.
func (s *Service) writeFor(ctx context.Context, l Lease, size int, fn func(context.Context, *db.Tx) error) error {
	in, err := s.intake(ctx, l)
	if err == nil {
		err = in.writes.take(ctx)
	}
	if err != nil {
		return err
	}
	defer in.writes.done()
	if size < smallWrite {
		if err := in.small.Wait(ctx); err != nil {
			return err
		}
	}
	return s.write(ctx, fn)
}

// note counts a blob that the job has stored. The same one again takes no room.
func (in *intake) note(id blob.ID, size int64) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if !in.stored[id] {
		in.stored[id], in.bytes = true, in.bytes+size
	}
}

// checkResent refuses a job that fills the store with what no row names.
func (s *Service) checkResent(in *intake) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if len(in.stored)/maxResent > s.limits.ResultFiles || in.bytes/maxResent > s.limits.ResultBytes {
		return fault.TooLarge("results_too_large", "the job has sent more than %d times what a build may yield", maxResent)
	}
	return nil
}
