// Package quota limits the storage and the concurrent builds of a project with its subprojects.
//
// Use is measured from the tables of sources and builds, and only where a quota applies. So
// nothing is counted in a commit, and no count can drift.
package quota

import (
	"context"
	"strings"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Homes stands for each home project that has no quota of its own.
const Homes = "home:*"

// Limits are those of a quota. A zero is no limit.
type Limits struct {
	StorageBytes int64 `json:"storage_bytes"`
	Builds       int64 `json:"builds"`
}

// Quota is the limits on a project together with its subprojects.
type Quota struct {
	Project string `json:"project"`
	Limits
	// Default says that the limits are those of Homes.
	Default bool `json:"default,omitempty"`
}

// Options are what the service works with.
type Options struct {
	DB       *db.DB
	Projects *project.Service
	// Topic, if set, is also notified when a quota changes.
	Topic string
}

// Service is the quota service.
type Service struct {
	o       Options
	ledgers *lru.Cache[string, *ledger]

	mu     sync.Mutex
	limits map[string]Limits
	stale  <-chan struct{}
}

const (
	topic         = "quotas"
	cachedLedgers = 4096
)

// New returns the service.
func New(o Options) *Service {
	s := &Service{o: o}
	s.ledgers, _ = lru.New[string, *ledger](cachedLedgers) // fails only for a size below 1
	return s
}

func load(ctx context.Context, q db.Querier, condition string, args ...any) ([]Quota, error) {
	return db.All(ctx, q, func(q *Quota) []any { return []any{&q.Project, &q.StorageBytes, &q.Builds} },
		`SELECT project, storage, builds FROM quotas WHERE `+condition+` ORDER BY project`, args...)
}

// all returns the limits by project. It asks the database only after a change.
func (s *Service) all(ctx context.Context) (map[string]Limits, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	select {
	case <-s.stale:
	default:
		if s.limits != nil {
			return s.limits, nil
		}
	}
	stale := s.o.DB.Watch(topic)
	quotas, err := load(ctx, s.o.DB, `TRUE`)
	if err != nil {
		return nil, err
	}
	s.limits, s.stale = make(map[string]Limits, len(quotas)), stale
	for _, q := range quotas {
		s.limits[q.Project] = q.Limits
	}
	return s.limits, nil
}

// applying returns the quotas of a project and of those above it, the nearest first.
func (s *Service) applying(ctx context.Context, name string) (quotas []Quota, err error) {
	all, err := s.all(ctx)
	for ; err == nil && name != ""; name = parent(name) {
		if limits, ok := all[name]; ok {
			quotas = append(quotas, Quota{name, limits, false})
		} else if limits, ok := all[Homes]; ok && parent(name) == "home" {
			quotas = append(quotas, Quota{name, limits, true})
		}
	}
	return quotas, err
}

func parent(name string) string { return name[:max(strings.LastIndexByte(name, ':'), 0)] }
