package db

import (
	"context"
	"errors"
	"sync"
	"time"
)

// ErrLockLost is the cause that ends the context of a lock which went with its connection.
var ErrLockLost = errors.New("the connection that held a lock in the database was lost")

// lockRetry is how soon the lock of a killed process is taken. Others say when they unlock.
const lockRetry = 500 * time.Millisecond

// locks are those of this process.
type locks struct {
	mu   sync.Mutex
	held map[string]chan struct{}
}

// held is a lock against other processes.
type held struct {
	alive   context.Context
	release func()
}

// Lock waits until nobody holds name, in this process or another. The context that it returns
// ends if the lock is lost. Names are the program's own, not users' text.
func (d *DB) Lock(ctx context.Context, name string) (locked context.Context, unlock func(), err error) {
	return d.lock(ctx, name, true)
}

func (d *DB) lock(ctx context.Context, name string, everywhere bool) (context.Context, func(), error) {
	unlockHere, err := d.locks.take(ctx, name)
	if err != nil || !everywhere {
		return ctx, unlockHere, err
	}
	h, err := d.lockOthers(ctx, name)
	if err != nil {
		unlockHere()
		return nil, nil, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(h.alive, func() { cancel(ErrLockLost) })
	return ctx, func() {
		stop()
		cancel(nil)
		h.release()
		unlockHere()
		d.notify("unlock/" + name)
	}, nil
}

func (d *DB) lockOthers(ctx context.Context, name string) (*held, error) {
	for {
		unlocked := d.Watch("unlock/" + name)
		if h, err := d.engine.tryLock(name); h != nil || err != nil {
			return h, err
		}
		select {
		case <-unlocked:
		case <-time.After(lockRetry):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// free reports whether nobody holds a task's lock.
func (d *DB) free(name string) (bool, error) {
	unlockHere, _ := d.locks.try(name)
	if unlockHere == nil {
		return false, nil
	}
	defer unlockHere()
	if !d.engine.shared() {
		return true, nil
	}
	h, err := d.engine.tryLock(name)
	if h != nil {
		h.release()
	}
	return h != nil, err
}

func (l *locks) take(ctx context.Context, name string) (unlock func(), err error) {
	for {
		unlock, unlocked := l.try(name)
		if unlock != nil {
			return unlock, nil
		}
		select {
		case <-unlocked:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// try returns either the function that unlocks, or what to wait for.
func (l *locks) try(name string) (unlock func(), unlocked <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if other := l.held[name]; other != nil {
		return nil, other
	}
	if l.held == nil {
		l.held = map[string]chan struct{}{}
	}
	done := make(chan struct{})
	l.held[name] = done
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.held, name)
		close(done)
	}, nil
}
