package db

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"
	"time"
)

const (
	// maxParts is how many callers share a transaction.
	maxParts = 64
	// batchTimeout keeps a connection that has gone silent from holding up all later batches.
	batchTimeout = 2 * time.Minute
)

// batcher runs one shared transaction at a time, on a goroutine that lasts while there is work.
type batcher struct {
	mu      sync.Mutex
	waiting []*part
	// joined is nil while that goroutine does not run.
	joined chan struct{}
}

type part struct {
	ctx  context.Context
	fn   func(context.Context, *Tx) error
	due  time.Time
	done chan error
}

// UpdateTogether is Update for short, frequent writes. Those of one process share a transaction,
// so they cannot collide with each other, and wait for the disk once. It waits up to patience for
// company. fn must use the context that it is given. Its error fails no other caller, but makes
// them all run again.
func (d *DB) UpdateTogether(ctx context.Context, patience time.Duration, fn func(context.Context, *Tx) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	b, p := &d.batcher, &part{ctx, fn, time.Now().Add(patience), make(chan error, 1)}
	b.mu.Lock()
	if b.waiting = append(b.waiting, p); b.joined == nil {
		b.joined = make(chan struct{}, 1)
		go d.runBatches(b.joined)
	}
	select {
	case b.joined <- struct{}{}:
	default:
	}
	b.mu.Unlock()
	select {
	case err := <-p.done:
		return err
	case <-ctx.Done():
	}
	if b.withdraw(p) {
		return ctx.Err()
	}
	return <-p.done
}

func (b *batcher) withdraw(p *part) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	i := slices.Index(b.waiting, p)
	if i >= 0 {
		b.waiting = slices.Delete(b.waiting, i, i+1)
	}
	return i >= 0
}

// next returns the parts to run now, or how long to wait, or neither if there are none.
func (b *batcher) next() (parts []*part, wait time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.waiting) == 0 {
		b.joined = nil
		return nil, 0
	}
	n := min(len(b.waiting), maxParts)
	first := slices.MinFunc(b.waiting[:n], func(a, b *part) int { return a.due.Compare(b.due) })
	if wait = time.Until(first.due); wait > 0 && n < maxParts {
		return nil, wait
	}
	parts = slices.Clone(b.waiting[:n])
	b.waiting = slices.Delete(b.waiting, 0, n)
	return parts, 0
}

func (d *DB) runBatches(joined <-chan struct{}) {
	for {
		switch parts, wait := d.batcher.next(); {
		case parts != nil:
			d.runBatch(parts)
		case wait == 0:
			return
		default:
			select {
			case <-joined:
			case <-time.After(wait):
			}
		}
	}
}

// runBatch sends off a part that fails, or waits for another transaction's lock, to run by itself.
func (d *DB) runBatch(parts []*part) {
	// A deadline would cost a goroutine for each of SQLite's statements.
	ctx, cancel := context.WithCancelCause(context.Background())
	defer cancel(nil)
	defer time.AfterFunc(batchTimeout, func() { cancel(context.DeadlineExceeded) }).Stop()
	for len(parts) > 0 {
		failed := -1
		err := d.Update(ctx, func(tx *Tx) error {
			if failed = -1; d.Shared() {
				if err := tx.Exec(ctx, `SET LOCAL lock_timeout = 250`); err != nil {
					return err
				}
			}
			for i, p := range parts {
				if err := p.run(ctx, tx); err != nil {
					failed = i
					return err
				}
			}
			return nil
		})
		if err == nil || failed < 0 {
			if err != nil && ctx.Err() != nil {
				err = fmt.Errorf("%w: %w", context.Cause(ctx), err)
			}
			for _, p := range parts {
				p.done <- err
			}
			return
		}
		p := parts[failed]
		go func() { p.done <- d.Update(p.ctx, func(tx *Tx) error { return p.run(p.ctx, tx) }) }()
		parts = slices.Delete(parts, failed, failed+1)
	}
}

// run makes an error of a panic, which on this goroutine would end the process.
func (p *part) run(ctx context.Context, tx *Tx) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	tx.memory = nil
	return p.fn(ctx, tx)
}
