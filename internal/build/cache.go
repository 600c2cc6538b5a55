package build

import (
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/resolve"
)

// How many of each are kept in memory. All can be made again from the database.
const (
	cachedTargets = 512
	cachedMirrors = 12
	cachedBoards  = 2048
	cachedIntakes = 16384
	cachedInputs  = 2048
)

type caches struct {
	targets cache[int64, *memory]
	shelves cache[shelfKey, *locked[*localShelf]]
	mirrors cache[mirrorKey, *locked[*resolve.Pool]]
	boards  cache[int64, *locked[board]]

	credentials cache[string, *Credential]
	intakes     cache[Lease, *intake]
	// given is by running build.
	given cache[int64, *given]
	// keys are by project.
	keys cache[int64, recentKey]
}

type shelfKey struct {
	target int64
	format pkginfo.Format
}

type mirrorKey struct {
	index  blob.ID
	format pkginfo.Format
	arch   string
}

// locked is a value that one goroutine at a time brings up to date.
type locked[T any] struct {
	sync.Mutex
	value T
}

// memory is what is kept of one target from plan to plan. Its parts have locks of their
// own, so that a long plan does not hold up the start of a job.
type memory struct {
	inventory locked[inventory]
	config    locked[parsedConfig]
	stock     locked[*stock]
	builds    locked[map[int64]*Build]
	planner   locked[plan.Planner]
	baseline  locked[*baseline]
	reach     locked[reach]
	basis     locked[basis]
	trees     table[tree]
	readings  table[reading]
}

// table is a map that is safe for concurrent use.
type table[V any] struct{ values sync.Map }

func (t *table[V]) get(key string) *V {
	stored, _ := t.values.Load(key)
	v, _ := stored.(*V)
	return v
}

func (t *table[V]) put(key string, v *V) { t.values.Store(key, v) }

// forget makes the next plan start afresh on a unit.
func (m *memory) forget(unit string) {
	m.trees.values.Delete(unit)
	m.readings.values.Delete(unit)
}

type parsedConfig struct {
	from   []prjconf.Part
	config *prjconf.Config
	hash   string
	err    error
}

func newCaches(o *Observer) caches {
	return caches{
		newCache[int64, *memory](o, "targets", cachedTargets),
		newCache[shelfKey, *locked[*localShelf]](o, "pools", cachedTargets),
		newCache[mirrorKey, *locked[*resolve.Pool]](o, "mirrors", cachedMirrors),
		newCache[int64, *locked[board]](o, "boards", cachedBoards),
		newCache[string, *Credential](o, "worker_tokens", MaxWorkerTokens),
		newCache[Lease, *intake](o, "leases", cachedIntakes),
		newCache[int64, *given](o, "inputs", cachedInputs),
		newCache[int64, recentKey](o, "keys", cachedTargets),
	}
}

// cache tells an observer of its hits and misses.
type cache[K comparable, V any] struct {
	*lru.Cache[K, V]
	name     string
	observer *Observer
}

func newCache[K comparable, V any](o *Observer, name string, size int) cache[K, V] {
	entries, _ := lru.New[K, V](size) // fails only for a size below 1
	return cache[K, V]{entries, name, o}
}

func (c cache[K, V]) Get(key K) (V, bool) {
	v, hit := c.Cache.Get(key)
	c.observer.cache(c.name, hit)
	return v, hit
}

// entry returns the cache's entry for key, which is added if need be.
func entry[K comparable, V any](cache cache[K, *V], key K) *V {
	if v, ok := cache.Get(key); ok {
		return v
	}
	added := new(V)
	if v, ok, _ := cache.PeekOrAdd(key, added); ok {
		return v
	}
	return added
}
