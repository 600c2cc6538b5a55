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
)

type caches struct {
	targets *lru.Cache[int64, *memory]
	shelves *lru.Cache[shelfKey, *locked[*localShelf]]
	mirrors *lru.Cache[mirrorKey, *locked[*resolve.Pool]]
	boards  *lru.Cache[int64, *locked[board]]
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

func newCaches() caches {
	return caches{
		newCache[int64, *memory](cachedTargets),
		newCache[shelfKey, *locked[*localShelf]](cachedTargets),
		newCache[mirrorKey, *locked[*resolve.Pool]](cachedMirrors),
		newCache[int64, *locked[board]](cachedBoards),
	}
}

func newCache[K comparable, V any](size int) *lru.Cache[K, V] {
	cache, _ := lru.New[K, V](size) // fails only for a size below 1
	return cache
}

// entry returns the cache's entry for key, which is added if need be.
func entry[K comparable, V any](cache *lru.Cache[K, *V], key K) *V {
	if v, ok := cache.Get(key); ok {
		return v
	}
	added := new(V)
	if v, ok, _ := cache.PeekOrAdd(key, added); ok {
		return v
	}
	return added
}
