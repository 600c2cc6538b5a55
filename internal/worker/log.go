package worker

import (
	"context"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/job"
)

// logInterval is how long output gathers after a chunk was sent, since each costs the server
// a transaction. A busy server asks for more. The last bytes do not wait for it.
const logInterval = 500 * time.Millisecond

// logStream sends a log as it grows. It goes through a file, so that a build neither waits
// for the server nor loses output while that is away.
type logStream struct {
	lease   *lease
	spool   *os.File
	written atomic.Int64
	grown   chan struct{}

	sending sync.Mutex
	sent    int64
}

// Write must not be called from two goroutines at once.
func (s *logStream) Write(p []byte) (int, error) {
	n, err := s.spool.Write(p)
	s.written.Add(int64(n))
	select {
	case s.grown <- struct{}{}:
	default:
	}
	return n, err
}

// follow sends what is written until ctx ends. After a refusal, it is for flush to report it.
func (s *logStream) follow(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.grown:
		}
		if isRefusal(s.flush(ctx)) {
			return
		}
		sleep(ctx, max(logInterval, time.Duration(s.lease.job.LogMillis)*time.Millisecond))
	}
}

// flush sends all that has been written so far.
func (s *logStream) flush(ctx context.Context) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	for end := s.written.Load(); s.sent < end; {
		n := min(end-s.sent, job.MaxLogChunk)
		if err := s.lease.appendLog(ctx, s.sent, io.NewSectionReader(s.spool, s.sent, n)); err != nil {
			return err
		}
		s.sent += n
	}
	return nil
}
