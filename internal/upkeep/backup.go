package upkeep

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/seal"
)

// BackUpOptions may be empty.
type BackUpOptions struct {
	// Only refuses an archive that has a backup already.
	Only bool
	// Verify reads what the archive has, and copies again what is damaged there.
	Verify bool
	// Keep, if set, is how many of the latest backups stay.
	Keep int
}

// BackedUp is the outcome of BackUp.
type BackedUp struct {
	Summary
	// Copied counts the blobs and the parts of tables that the archive did not have.
	Copied      int64 `json:"copied"`
	CopiedBytes int64 `json:"copied_bytes"`
	// Rotten counts those that Verify has found damaged, and removed.
	Rotten int `json:"rotten,omitempty"`
	// Forgotten names the backups that Keep has removed.
	Forgotten []string `json:"forgotten,omitempty"`
}

type backer struct {
	in      *Instance
	archive *Archive
	backup  Backup

	mu   sync.Mutex
	have census
	done BackedUp
}

// BackUp adds the present state to an archive. It copies only what that lacks, so it also goes on
// where one that was killed has left off. It leaves out, and counts, the blobs that are damaged.
func (in *Instance) BackUp(ctx context.Context, to *Archive, o BackUpOptions) (BackedUp, error) {
	// The lock keeps the blobs of the snapshot from being collected.
	ctx, unlock, err := in.lock(ctx)
	if err != nil {
		return BackedUp{}, err
	}
	defer unlock()
	b := &backer{in: in, archive: to, backup: Backup{Layout: layout}}
	if err := b.prepare(ctx, o); err != nil {
		return b.done, err
	}
	live, err := b.copyTables(ctx)
	if err == nil {
		err = b.copyBlobs(ctx, live)
	}
	if err == nil {
		err = b.finish(ctx)
	}
	if err == nil && o.Keep > 0 && b.done.Lost == 0 {
		err = b.forget(ctx, o.Keep)
	}
	return b.done, err
}

func (b *backer) prepare(ctx context.Context, o BackUpOptions) (err error) {
	var own bool
	if b.backup.Instance, own, err = b.in.identify(ctx); err != nil {
		return err
	} else if !own {
		return errors.New("no server of this database has used this blob store; check --blobs")
	}
	if o.Only {
		if all, err := b.archive.Backups(ctx); err != nil {
			return err
		} else if len(all) > 0 {
			return fmt.Errorf("%s is not empty: it holds %s", b.archive.location, all[0].Name)
		}
	}
	store := b.archive.content
	if err := archiveTag(b.backup.Instance).claim(ctx, store); errors.Is(err, errForeign) {
		return fmt.Errorf("%s is a server's blob store, or holds the backups of another Packhouse", b.archive.location)
	} else if err != nil {
		return err
	}
	if b.have, err = list(ctx, store, b.in.Progress); err != nil || !o.Verify {
		return err
	}
	step := b.in.Progress.stage("verifying earlier backups", len(b.have))
	return inParallel(ctx, slices.Values(slices.Collect(maps.Keys(b.have))), func(ctx context.Context, s sum) error {
		defer step()
		is, err := examine(ctx, store, s.id(), false)
		if err != nil || is.flaw == "" {
			return err
		}
		if is.flaw != changed && is.flaw != missing {
			// It may be sound, and the last copy.
			return fmt.Errorf("verify %s: %w", s.id(), is.flaw)
		}
		b.mu.Lock()
		defer b.mu.Unlock()
		delete(b.have, s)
		b.done.Rotten++
		return discard(ctx, store, s.id())
	})
}

func (b *backer) copied(s sum, size int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.have[s] = entry{size: size, listed: true}
	b.done.Copied++
	b.done.CopiedBytes += size
}

// store returns the table that rows makes.
func (b *backer) store(ctx context.Context, t db.Table, rows func(add func([]any) error) error) (storedTable, error) {
	c := chunker{storedTable: storedTable{Table: t}, keep: func(chunk []byte) (blob.ID, error) {
		id, size := blob.Sum(chunk), int64(len(chunk))
		if b.have[sumOf(id)].size == size {
			return id, nil
		}
		b.copied(sumOf(id), size)
		return blob.PutBytes(ctx, b.archive.content, chunk)
	}}
	err := rows(c.add)
	if err == nil {
		err = c.flush()
	}
	if err != nil {
		return storedTable{}, fmt.Errorf("back up table %s: %w", t.Name, err)
	}
	return c.storedTable, nil
}

// copyTables returns the instance's blobs, with those named that the same state of the tables needs.
func (b *backer) copyTables(ctx context.Context) (census, error) {
	in, backup := b.in, &b.backup
	live, err := list(ctx, in.Blobs, in.Progress)
	if err != nil {
		return nil, err
	}
	return live, in.DB.View(ctx, func(q db.Querier) error {
		backup.Time, backup.Format = time.Now().UTC(), in.DB.Format()
		// The first query fixes the snapshot, so the ids that Tables reads are no older than its rows.
		if backup.Keys, err = seal.InUse(ctx, q); err != nil {
			return err
		}
		tables, err := in.DB.Tables(ctx, q)
		if err != nil {
			return err
		}
		step := in.Progress.stage("copying tables", len(tables))
		for _, t := range tables {
			stored, err := b.store(ctx, t, func(add func([]any) error) error { return t.Rows(ctx, q, add) })
			if step(); err != nil {
				return err
			}
			backup.Tables, backup.Rows = append(backup.Tables, stored), backup.Rows+stored.Count
		}
		backup.Lost, err = live.mark(ctx, q, tables, in.Progress)
		return err
	})
}

func (b *backer) copyBlobs(ctx context.Context, live census) (err error) {
	named := live.sorted(func(e entry) bool { return e.named })
	due := slices.DeleteFunc(slices.Clone(named), func(s sum) bool {
		return b.have[s].listed && (!live[s].listed || live[s].size == b.have[s].size)
	})
	step := b.in.Progress.stage("copying blobs", len(due))
	err = inParallel(ctx, slices.Values(due), func(ctx context.Context, s sum) error {
		defer step()
		size, err := copyBlob(ctx, b.archive.content, b.in.Blobs, s.id())
		if _, flawed := errors.AsType[flaw](err); flawed {
			return nil
		} else if err != nil {
			return fmt.Errorf("back up blob %s: %w", s.id(), err)
		}
		b.copied(s, size)
		return nil
	})
	if err != nil {
		return err
	}
	b.backup.Content, err = b.store(ctx, contentTable, func(add func([]any) error) error {
		for _, s := range named {
			e := b.have[s]
			if !e.listed {
				b.backup.Lost++
				continue
			}
			b.backup.Blobs++
			b.backup.Bytes += e.size
			if err := add([]any{string(s.id()), e.size}); err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

func (b *backer) finish(ctx context.Context) error {
	text, err := json.Marshal(&b.backup)
	// A directory does not look at the context, and the lock may have been lost.
	if err := errors.Join(err, context.Cause(ctx)); err != nil {
		return err
	}
	id, err := blob.PutBytes(ctx, b.archive.catalog, text)
	if err != nil {
		return fmt.Errorf("finish the backup: %w", err)
	}
	b.backup.identify(id)
	b.done.Summary = b.backup.Summary
	return nil
}

// forget removes old backups, and only then what the others do not need.
func (b *backer) forget(ctx context.Context, keep int) error {
	all, err := b.archive.Backups(ctx)
	if err != nil {
		return fmt.Errorf("no backup is removed: %w", err)
	}
	// The new one stays even if the clock has gone back.
	all = append(slices.DeleteFunc(all, func(other *Backup) bool { return other.id == b.backup.id }), &b.backup)
	old := max(len(all)-keep, 0)
	b.have.name(sumOf(owned.id()))
	b.have.name(sumOf(archiveTag(b.backup.Instance).id()))
	for _, kept := range all[old:] {
		content, err := b.archive.contentOf(ctx, kept)
		if err != nil {
			return fmt.Errorf("no backup is removed: %s: %w", kept.Name, err)
		}
		for s := range content {
			b.have.name(s)
		}
		for _, t := range append(slices.Clip(kept.Tables), kept.Content) {
			for _, id := range t.Chunks {
				if id.Valid() {
					b.have.name(sumOf(id))
				}
			}
		}
	}
	for _, gone := range all[:old] {
		if err := discard(ctx, b.archive.catalog, gone.id); err != nil {
			return err
		}
		b.done.Forgotten = append(b.done.Forgotten, gone.Name)
	}
	unused := b.have.sorted(func(e entry) bool { return !e.named })
	step := b.in.Progress.stage("removing old backups", len(unused))
	return inParallel(ctx, slices.Values(unused), func(ctx context.Context, s sum) error {
		defer step()
		return discard(ctx, b.archive.content, s.id())
	})
}
