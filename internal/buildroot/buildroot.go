// Package buildroot runs a job's script in a sandbox, on a root made of cached layers.
// It knows nothing of how jobs and their inputs arrive.
package buildroot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/sandbox"
)

// DefaultCacheBytes is the size of the cache unless Options say otherwise.
const DefaultCacheBytes = 20 << 30

// Options configure a Builder.
type Options struct {
	// Dir holds the cache and the running builds. Only one Builder can use it at a time.
	Dir string
	// CacheBytes bounds downloads, layers and jobs' cache directories together, except
	// for those in use.
	CacheBytes int64
	Log        *slog.Logger
}

// Builder runs jobs. It is safe for concurrent use.
type Builder struct {
	host  *sandbox.Host
	cache *cache
	lock  *os.File
	log   *slog.Logger
	disk  disk
	// memory is the limit of a job that sets none.
	memory int64
	// chores are the clean-ups that are under way.
	chores sync.WaitGroup
}

// Open locks a directory, makes sure that the host has a sandbox, and starts clearing away
// what an earlier Builder left unfinished.
func Open(ctx context.Context, o Options) (*Builder, error) {
	if o.CacheBytes < 0 {
		return nil, fmt.Errorf("the cache cannot have %d bytes", o.CacheBytes)
	}
	if o.Dir == "" {
		return nil, errors.New("a worker needs a directory")
	}
	dir, err := filepath.Abs(filepath.Join(o.Dir, "builds"))
	if err != nil {
		return nil, err
	}
	b := &Builder{log: cmp.Or(o.Log, slog.Default()), memory: defaultMemory()}
	b.disk.room, b.disk.tenants = func() int64 { return roomIn(dir) }, map[*tenant]bool{}
	if b.lock, err = lockDir(dir); err != nil {
		return nil, err
	}
	if b.host, err = sandbox.New(ctx, dir); err == nil {
		b.cache, err = openCache(dir, b.host, cmp.Or(o.CacheBytes, DefaultCacheBytes), b.log)
	}
	if err != nil {
		b.lock.Close()
		return nil, err
	}
	b.chores.Go(b.cache.tidy)
	return b, nil
}

// defaultMemory leaves a quarter of the machine's to the worker and to other builds.
func defaultMemory() int64 {
	var info syscall.Sysinfo_t
	if syscall.Sysinfo(&info) != nil {
		return 0
	}
	return int64(info.Totalram) * int64(info.Unit) / 4 * 3
}

func lockDir(dir string) (*os.File, error) {
	// Layers hold setuid programs, and stores are writable by anyone who can reach them.
	if err := errors.Join(os.MkdirAll(dir, 0o700), os.Chmod(dir, 0o700)); err != nil {
		return nil, err
	}
	lock, err := os.OpenFile(filepath.Join(dir, "lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		lock.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, fmt.Errorf("another worker is using %s: give each its own directory", filepath.Dir(dir))
		}
		return nil, fmt.Errorf("lock %s: %w", dir, err)
	}
	return lock, nil
}

// Close waits for clean-ups, and unlocks the directory. Every Build must be closed before.
func (b *Builder) Close() {
	b.chores.Wait()
	b.cache.close()
	b.lock.Close()
}

// Enforcement says by what means limits are held on this host.
func (b *Builder) Enforcement() string { return b.host.Enforcement() }

// Layers returns the keys of at most n cached layers, those used last first.
func (b *Builder) Layers(n int) []string { return b.cache.recent(layerShelf, n) }

// Scratch returns a file with no name on the cache's file system.
func (b *Builder) Scratch() (*os.File, error) {
	name := b.cache.path(scratchName())
	f, err := os.OpenFile(name, os.O_CREATE|os.O_EXCL|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	_ = os.Remove(name) // or else at the next start
	return f, nil
}

// Client is where a job came from.
type Client interface {
	// Fetch calls save with the content of an input, and may do so again if that fails.
	// It is called from several goroutines at once.
	Fetch(ctx context.Context, f job.File, save func(io.Reader) error) error
	// Answer hands over the file that a step wrote, and reports whether the job goes on.
	Answer(ctx context.Context, answer []byte) (proceed bool, err error)
}

// FreeBytes returns how much room the cache's file system has.
func (b *Builder) FreeBytes() int64 {
	var fs syscall.Statfs_t
	if syscall.Statfs(b.cache.dir, &fs) != nil {
		return 0
	}
	return int64(fs.Bavail) * int64(fs.Bsize) //nolint:unconvert // 32 bits on some machines
}
