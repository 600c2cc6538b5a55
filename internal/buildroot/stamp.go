package buildroot

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"path"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/packhouse-build/packhouse/internal/sandbox"
)

// flushDelay is how long a changed store waits to be made durable. By then the kernel has
// written most of it unasked, and no build has waited for the disk.
const flushDelay = 45 * time.Second

// A stamp vouches for the store that it lies in. Until the machine stops, all that was written
// can be read back, so a store is usable at once; after that, only if it was flushed.
type stamp struct {
	Owner string `json:"owner"`
	Size  int64  `json:"size"`
	// Boot identifies the run of the machine in which the store was written. It is empty
	// once the store is durable.
	Boot string `json:"boot,omitempty"`
}

func (c *cache) stampPath(store string) string { return c.path(path.Join(store, "stamp")) }

// writeStamp needs no care of its own: a torn stamp costs only the store.
func (c *cache) writeStamp(store string, size int64, boot string) error {
	data, err := json.Marshal(stamp{Owner: c.host.Owner(), Size: size, Boot: boot})
	if err != nil {
		return err
	}
	return os.WriteFile(c.stampPath(store), data, 0o600)
}

// openCache takes stock of dir. What cannot be trusted goes to the trash.
func openCache(dir string, host *sandbox.Host, limit int64, log *slog.Logger) (*cache, error) {
	c := &cache{dir: dir, host: host, limit: limit, log: log, boot: rand.Text(), entries: map[string]*entry{}}
	if boot, err := os.ReadFile("/proc/sys/kernel/random/boot_id"); err == nil {
		c.boot = strings.TrimSpace(string(boot))
	}
	for _, shelf := range []string{scratchShelf, fileShelf, layerShelf, keptShelf} {
		if err := os.MkdirAll(c.path(shelf), 0o700); err != nil {
			return nil, err
		}
		found, err := os.ReadDir(c.path(shelf))
		if err != nil {
			return nil, err
		}
		for _, f := range found {
			if err := c.admit(shelf, f); err != nil {
				return nil, err
			}
		}
	}
	for _, e := range c.entries {
		if e.volatile {
			c.flushLater(e)
		}
	}
	return c, nil
}

func (c *cache) admit(shelf string, f os.DirEntry) error {
	info, err := f.Info()
	if err != nil {
		return err
	}
	e := &entry{name: path.Join(shelf, f.Name()), used: info.ModTime(), size: info.Size()}
	switch shelf {
	case scratchShelf:
		c.trash = append(c.trash, e.name)
		return nil
	case layerShelf, keptShelf:
		var s stamp
		data, _ := os.ReadFile(c.stampPath(e.name))
		if json.Unmarshal(data, &s) != nil || s.Owner != c.host.Owner() || s.Boot != "" && s.Boot != c.boot {
			c.moveToTrash(e.name)
			return nil //nolint:nilerr // the store is made again when it is needed
		}
		e.size, e.ready, e.volatile = s.Size, true, s.Boot != ""
	}
	c.entries[e.name] = e
	return nil
}

// flushLater sees to it that a new store becomes durable.
func (c *cache) flushLater(e *entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e.volatile = true
	if c.flush == nil {
		c.flushing.Add(1)
		c.flush = time.AfterFunc(flushDelay, func() {
			defer c.flushing.Done()
			if err := c.flushNow(); err != nil {
				c.log.Warn("cannot write the cache to disk", "error", err)
			}
		})
	}
}

// flushNow makes the volatile stores durable, and then says so in their stamps.
func (c *cache) flushNow() error {
	var stores []*entry
	c.mu.Lock()
	c.flush = nil
	for _, e := range c.entries {
		if e.volatile {
			stores, e.volatile = append(stores, e), false
		}
	}
	c.mu.Unlock()

	dir, err := os.Open(c.dir)
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := unix.Syncfs(int(dir.Fd())); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, e := range stores {
		if c.entries[e.name] == e { // and not evicted meanwhile
			err = errors.Join(err, c.writeStamp(e.name, e.size, ""))
		}
	}
	return err
}

// close leaves volatile stores to the next start.
func (c *cache) close() {
	c.mu.Lock()
	if c.flush != nil && c.flush.Stop() {
		c.flushing.Done()
	}
	c.mu.Unlock()
	c.flushing.Wait()
}

// resize records that a store has been changed. A kept store is vouched for as durable at
// once: a build must doubt what an earlier one left there anyway, as that may have been killed.
func (c *cache) resize(e *entry, size int64) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	e.size = size
	return c.writeStamp(e.name, size, "")
}
