package quota

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// A measurement is kept for minKept, or for keptFactor times as long as it took.
const (
	minKept    = time.Second
	keptFactor = 100
)

// ledger is what this server knows of the storage under one quota.
type ledger struct {
	mu sync.Mutex
	// stored is as measured, and what has been received here since. arriving is on its way.
	stored, arriving  int64
	measured, expires time.Time
}

func (s *Service) ledger(name string) *ledger {
	l, ok := s.ledgers.Get(name)
	if !ok {
		l = &ledger{}
		if earlier, ok, _ := s.ledgers.PeekOrAdd(name, l); ok {
			return earlier
		}
	}
	return l
}

// refresh needs the lock.
func (s *Service) refresh(ctx context.Context, l *ledger, name string) error {
	began := time.Now()
	use, err := measure(ctx, s.o.DB, name)
	if err == nil {
		l.stored, l.measured, l.expires = use.StorageBytes(), began, time.Now().Add(max(minKept, keptFactor*time.Since(began)))
	}
	return err
}

func (s *Service) stored(ctx context.Context, l *ledger, name string) (_ int64, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Now().After(l.expires) {
		err = s.refresh(ctx, l, name)
	}
	return l.stored, err
}

func size(bytes int64) string { return humanize.IBytes(uint64(bytes)) }

func (q Quota) storage(stored int64) string {
	return fmt.Sprintf("%s uses %s of its storage quota of %s", q.Project, size(stored), size(q.StorageBytes))
}

// Hold says why no build of a project may start now, or "". It counts running builds through q.
func (s *Service) Hold(ctx context.Context, q db.Querier, project string) (why string, err error) {
	quotas, err := s.applying(ctx, project)
	for _, quota := range quotas {
		if quota.StorageBytes > 0 {
			if stored, err := s.stored(ctx, s.ledger(quota.Project), quota.Project); err != nil {
				return "", err
			} else if stored >= quota.StorageBytes {
				return "waiting for room: " + quota.storage(stored), nil
			}
		}
		if quota.Builds > 0 {
			if n, err := running(ctx, q, quota.Project); err != nil {
				return "", err
			} else if n >= quota.Builds {
				return fmt.Sprintf("waiting for its turn: %s runs %d of the %d builds that its quota allows at a time", quota.Project, n, quota.Builds), nil
			}
		}
	}
	return "", err
}

// Receive calls store with a reader of content that fails once it does not fit the project's quotas.
func (s *Service) Receive(ctx context.Context, project string, content io.Reader, store func(io.Reader) error) error {
	quotas, err := s.applying(ctx, project)
	if err != nil {
		return err
	}
	u := &upload{service: s, ctx: ctx, content: content, began: time.Now()}
	for _, quota := range quotas {
		if quota.StorageBytes > 0 {
			l := s.ledger(quota.Project)
			if _, err := s.stored(ctx, l, quota.Project); err != nil {
				return err
			}
			u.charges = append(u.charges, &charge{Quota: quota, ledger: l})
		}
	}
	if len(u.charges) == 0 {
		return store(content)
	}
	kept := false
	defer func() {
		for _, c := range u.charges {
			c.settle(kept)
		}
	}()
	err = store(u)
	kept = err == nil
	return err
}

// upload counts as it is read, so that several at once cannot each take the same room.
type upload struct {
	service *Service
	ctx     context.Context
	content io.Reader
	began   time.Time
	charges []*charge
}

// charge is how much of an upload is in a ledger.
type charge struct {
	Quota
	*ledger
	bytes int64
}

func (u *upload) Read(p []byte) (int, error) {
	n, err := u.content.Read(p)
	for _, c := range u.charges {
		if err := u.add(c, int64(n)); err != nil {
			return 0, err
		}
	}
	return n, err
}

func (u *upload) add(c *charge, n int64) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.bytes += n
	c.arriving += n
	fits := func() bool { return n == 0 || c.stored+c.arriving <= c.StorageBytes }
	// What has just been deleted must not count.
	if !fits() && c.measured.Before(u.began) {
		if err := u.service.refresh(u.ctx, c.ledger, c.Project); err != nil {
			return err
		}
	}
	if fits() {
		return nil
	}
	return fault.Forbidden("quota_exceeded", "this file does not fit: %s; delete packages, or ask an administrator for more", c.storage(c.stored))
}

func (c *charge) settle(kept bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.arriving -= c.bytes; kept {
		c.stored += c.bytes
	}
}
