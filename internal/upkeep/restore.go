package upkeep

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"slices"
	"sync"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
)

// Target is where a backup is restored to.
type Target struct {
	// Database is a location for db.Open.
	Database string
	Blobs    blob.Store
	Log      *slog.Logger
	Progress Progress
}

// RestoreOptions may be empty.
type RestoreOptions struct {
	// ReuseBlobs accepts the store that the instance has had so far.
	ReuseBlobs bool
	// DespiteDamage goes on without the blobs that are missing or damaged in the archive.
	DespiteDamage bool
}

// Restored is the outcome of Restore.
type Restored struct {
	Summary
	// Copied counts the blobs that the store did not have, and Skipped those that are damaged in the archive.
	Copied  int64     `json:"copied"`
	Skipped []blob.ID `json:"skipped,omitempty"`
}

// Restore fills an empty target. The rows come last and all at once, so a restore that was killed
// has left the database empty, and the next goes on with the blobs that it has copied.
func (a *Archive) Restore(ctx context.Context, b *Backup, to Target, o RestoreOptions) (r Restored, err error) {
	r.Summary = b.Summary
	if b.Lost > 0 && !o.DespiteDamage {
		return r, fmt.Errorf("backup %s lacks %d blobs: name another, or do without them with --despite-damage", b.Name, b.Lost)
	}
	// A copy must not pass for the original, whose garbage collection would then empty the copy's store.
	name := b.Instance
	if !o.ReuseBlobs {
		name = rand.Text()
	}
	loader, err := db.OpenLoader(ctx, to.Database, b.Format, to.Log)
	if errors.Is(err, db.ErrNewerFormat) {
		return r, fmt.Errorf("backup %s has format %d, which needs a newer Packhouse", b.Name, b.Format)
	} else if err != nil {
		return r, err
	}
	defer func() { err = errors.Join(err, loader.Close()) }()
	if used, err := loader.Used(); err != nil {
		return r, err
	} else if used != "" {
		return r, fmt.Errorf("the database is not empty (its table %s has rows): name a new one with --data or --database", used)
	}
	want, err := a.contentOf(ctx, b)
	if err != nil {
		return r, err
	}
	have, err := to.claim(ctx, b, name, o)
	if err != nil {
		return r, err
	}
	due := slices.DeleteFunc(want.sorted(func(entry) bool { return true }), func(s sum) bool { return have[s].listed && have[s].size == want[s].size })
	if err := a.restoreBlobs(ctx, due, to, &r); err != nil {
		return r, err
	}
	if len(r.Skipped) > 0 && !o.DespiteDamage {
		return r, fmt.Errorf("%d blobs, such as %s, are missing or damaged in %s: complete it and run this again, or do without them with --despite-damage",
			len(r.Skipped), r.Skipped[0], a.location)
	}
	if err := a.restoreRows(ctx, b, name, loader, to.Progress); err != nil {
		return r, err
	}
	return r, discard(ctx, to.Blobs, restoringTag(b.Instance).id())
}

// claim makes the store the instance's, and returns what it has.
func (to Target) claim(ctx context.Context, b *Backup, name string, o RestoreOptions) (census, error) {
	have, err := list(ctx, to.Blobs, to.Progress)
	if err != nil {
		return nil, err
	}
	tagged := func(t tag) bool { return have[sumOf(t.id())].listed }
	switch own := tagged(instanceTag(b.Instance)); {
	case len(have) == 0 || tagged(restoringTag(b.Instance)) || own && o.ReuseBlobs:
	case own:
		return nil, errors.New("the blob store is not empty: it is this instance's own, which --reuse-blobs accepts if its earlier database will never be used again")
	default:
		return nil, errors.New("the blob store is not empty: name a new one with --data or --blobs")
	}
	if err := restoringTag(b.Instance).put(ctx, to.Blobs); err != nil {
		return nil, err
	}
	return have, instanceTag(name).take(ctx, to.Blobs)
}

func (a *Archive) restoreBlobs(ctx context.Context, due []sum, to Target, r *Restored) error {
	var mu sync.Mutex
	step := to.Progress.stage("copying blobs", len(due))
	return inParallel(ctx, slices.Values(due), func(ctx context.Context, s sum) error {
		defer step()
		_, err := copyBlob(ctx, to.Blobs, a.content, s.id())
		mu.Lock()
		defer mu.Unlock()
		if _, flawed := errors.AsType[flaw](err); flawed {
			r.Skipped = append(r.Skipped, s.id())
			return nil
		} else if err != nil {
			return fmt.Errorf("restore blob %s: %w", s.id(), err)
		}
		r.Copied++
		return nil
	})
}

func (a *Archive) restoreRows(ctx context.Context, b *Backup, name string, loader *db.Loader, p Progress) error {
	tables, byName := make([]db.Table, len(b.Tables)), map[string]*storedTable{}
	for i := range b.Tables {
		tables[i], byName[b.Tables[i].Name] = b.Tables[i].Table, &b.Tables[i]
	}
	step := p.stage("loading rows", int(b.Rows))
	return loader.Load(tables, func(table string) iter.Seq2[[]any, error] {
		return func(yield func([]any, error) bool) {
			for row, err := range byName[table].read(ctx, a.content) {
				if err == nil && table == "upkeep_instance" {
					row[1] = name
				}
				if step(); !yield(row, err) {
					return
				}
			}
		}
	})
}
