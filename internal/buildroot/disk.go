package buildroot

import (
	"context"
	"fmt"
	"sync"
	"syscall"
	"time"
)

const (
	// spareDisk is the room that builds must leave, or half of what there was when they began.
	spareDisk = 1 << 30
	// The room is looked at every diskInterval. Walking a build's files takes a fiftieth of the time at most.
	diskInterval, weighFactor = 250 * time.Millisecond, 50
	// inodeBytes is what a free inode counts for, as empty files fill a disk too.
	inodeBytes = 4 << 10
)

// disk keeps the running builds from filling their file system. No unprivileged process can set
// a quota on one, so it measures.
type disk struct {
	room func() int64

	mu      sync.Mutex
	tenants map[*tenant]bool
	// evicted is the build that was ended for lack of room, until its files are gone.
	evicted *tenant
}

// tenant is a running build.
type tenant struct {
	// weigh returns what it has written.
	weigh func() int64
	end   func(error)
	spare int64
}

func roomIn(dir string) int64 {
	var fs syscall.Statfs_t
	if syscall.Statfs(dir, &fs) != nil {
		return 0
	}
	room := fs.Bavail * uint64(fs.Bsize)
	if fs.Files > 0 && fs.Ffree < room/inodeBytes {
		room = fs.Ffree * inodeBytes
	}
	return int64(room)
}

// watch ends t, or a larger tenant, when room runs short. It does so until ctx ends.
func (d *disk) watch(ctx context.Context, t *tenant) {
	t.spare = min(spareDisk, d.room()/2)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.tenants[t] = true
	go func() {
		for ticks := time.Tick(diskInterval); ctx.Err() == nil; {
			select {
			case <-ticks:
				if d.room() < t.spare {
					d.evict()
				}
			case <-ctx.Done():
			}
		}
		d.mu.Lock()
		defer d.mu.Unlock()
		delete(d.tenants, t)
	}()
}

// evict ends the largest tenant, unless one is on its way out, and returns that. It is to blame
// if it has taken more than was to be spared, and otherwise goes back to the queue.
func (d *disk) evict() *tenant {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.evicted != nil {
		return d.evicted
	}
	most := int64(-1)
	for t := range d.tenants {
		if used := t.weigh(); used > most {
			d.evicted, most = t, used
		}
	}
	switch t := d.evicted; {
	case t == nil:
	case most >= t.spare:
		t.end(failed("the build was about to fill the worker's disk, with %s; a disk constraint would get it a larger one", size(most)))
	default:
		t.end(fmt.Errorf("the worker's disk is nearly full, with %s left", size(d.room())))
	}
	return d.evicted
}

// cleared notes that a tenant's files are gone.
func (d *disk) cleared(t *tenant) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if delete(d.tenants, t); d.evicted == t {
		d.evicted = nil
	}
}

// writing names the stores that a build is filling, and what they had before.
type writing struct {
	stores []string
	before int64
}

// written takes a store that cannot be measured for empty.
func (b *Build) written() (total int64) {
	w := b.writing.Load()
	if w == nil {
		return 0
	}
	for _, store := range w.stores {
		used, _ := b.builder.host.Size(store)
		total += used
	}
	return max(total-w.before, 0)
}

// withinDiskLimit calls run, and fails if the build writes more than its job allows.
func (b *Build) withinDiskLimit(ctx context.Context, run func(context.Context) error) error {
	limit := b.job.Limits.DiskBytes
	if limit <= 0 {
		return run(ctx)
	}
	over := failed("the build went over its disk limit of %s", size(limit))
	limited, stop := context.WithCancel(ctx)
	var (
		watching sync.WaitGroup
		exceeded bool
	)
	watching.Go(func() {
		defer stop()
		for pause := diskInterval; !exceeded && limited.Err() == nil; {
			select {
			case <-time.After(pause):
			case <-limited.Done():
			}
			began := time.Now()
			exceeded = b.written() > limit
			pause = max(diskInterval, weighFactor*time.Since(began))
		}
	})
	err := run(limited)
	stop()
	if watching.Wait(); exceeded {
		return over
	}
	return err
}
