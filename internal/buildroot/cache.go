package buildroot

import (
	"context"
	"crypto/rand"
	"log/slog"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/packhouse-build/packhouse/internal/sandbox"
)

// The directories of the cache. An entry's name is SHELF/KEY.
const (
	// fileShelf holds downloads by their SHA-256.
	fileShelf = "files"
	// layerShelf holds stores by job.Root.Keys.
	layerShelf = "layers"
	// keptShelf holds the stores behind job.Script.Cache.
	keptShelf = "kept"
	// scratchShelf holds what is being made or removed. Nothing there outlives the Builder.
	scratchShelf = "scratch"
)

// cache keeps track of entries on disk: it makes each once, and evicts those unused longest.
type cache struct {
	dir   string
	host  *sandbox.Host
	limit int64
	log   *slog.Logger
	boot  string

	mu      sync.Mutex
	entries map[string]*entry
	// trash is what tidy has yet to remove.
	trash []string
	// flush is set while some store waits to be made durable.
	flush    *time.Timer
	flushing sync.WaitGroup
}

type entry struct {
	name  string
	size  int64
	used  time.Time
	users int
	// busy is open while one user makes or checks the entry.
	busy chan struct{}
	// ready says that the entry is on disk and can be trusted.
	ready bool
	// volatile says that a store's content may not be on the disk itself yet.
	volatile bool
}

func (c *cache) path(name string) string { return filepath.Join(c.dir, name) }

func scratchName() string { return path.Join(scratchShelf, rand.Text()) }

// acquire returns an entry, which stays until it is released. If it is not ready, one caller
// at a time runs prepare, which puts it in place and returns its size.
func (c *cache) acquire(ctx context.Context, name string, prepare func() (int64, error)) (*entry, error) {
	c.mu.Lock()
	e := c.entries[name]
	if e == nil {
		e = &entry{name: name}
		c.entries[name] = e
	}
	e.users++
	for e.busy != nil {
		busy := e.busy
		c.mu.Unlock()
		select {
		case <-busy:
		case <-ctx.Done():
			c.release(e)
			return nil, context.Cause(ctx)
		}
		c.mu.Lock()
	}
	if e.ready {
		c.mu.Unlock()
		return e, nil
	}
	e.busy = make(chan struct{})
	c.mu.Unlock()

	size, err := prepare()

	c.mu.Lock()
	close(e.busy)
	e.busy = nil
	if err == nil {
		e.size, e.ready, e.used = size, true, time.Now()
	}
	c.mu.Unlock()
	if err != nil {
		c.release(e)
		return nil, err
	}
	return e, nil
}

// acquireReady returns an entry if it is ready, or else nil.
func (c *cache) acquireReady(name string) *entry {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e := c.entries[name]; e != nil && e.ready {
		e.users++
		return e
	}
	return nil
}

func (c *cache) release(e *entry) {
	now := time.Now()
	_ = os.Chtimes(c.path(e.name), now, now) // only the order of eviction after a restart depends on it
	c.mu.Lock()
	defer c.mu.Unlock()
	e.used = now
	if e.users--; e.users == 0 && !e.ready && e.size == 0 {
		delete(c.entries, e.name)
	}
}

// byAge returns the entries, those unused longest first. The caller holds the lock.
func (c *cache) byAge() []*entry {
	return slices.SortedFunc(maps.Values(c.entries), func(a, b *entry) int { return a.used.Compare(b.used) })
}

func (c *cache) recent(shelf string, n int) (keys []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var found []*entry
	for _, e := range c.entries {
		if e.ready && path.Dir(e.name) == shelf {
			found = append(found, e)
		}
	}
	slices.SortFunc(found, func(a, b *entry) int { return b.used.Compare(a.used) })
	for _, e := range found[:min(n, len(found))] {
		keys = append(keys, path.Base(e.name))
	}
	return keys
}

// discard leaves something on the scratch shelf to the next tidy.
func (c *cache) discard(name string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.trash = append(c.trash, name)
}

// tidy evicts entries until the cache fits, and removes the trash.
func (c *cache) tidy() {
	c.mu.Lock()
	c.evict()
	trash := c.trash
	c.trash = nil
	c.mu.Unlock()
	for _, name := range trash {
		if err := c.host.Remove(name); err != nil {
			c.log.Warn("cannot remove a build's files", "path", c.path(name), "error", err)
		}
	}
}

// evict relies on a layer being released after those above it, and so outlasting them.
func (c *cache) evict() {
	var total int64
	for _, e := range c.entries {
		total += e.size
	}
	if total <= c.limit {
		return
	}
	for _, e := range c.byAge() {
		if total > c.limit && e.users == 0 && c.moveToTrash(e.name) {
			delete(c.entries, e.name)
			total -= e.size
		}
	}
}

// moveToTrash takes an entry off its shelf in one step, so that no half of it is left there.
func (c *cache) moveToTrash(name string) bool {
	away := scratchName()
	if err := os.Rename(c.path(name), c.path(away)); err != nil && !os.IsNotExist(err) {
		c.log.Warn("cannot evict from the cache", "error", err)
		return false
	}
	c.trash = append(c.trash, away)
	return true
}
