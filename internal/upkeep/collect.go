package upkeep

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
)

// CollectOptions say what Collect may do.
type CollectOptions struct {
	Retention
	// DryRun changes nothing.
	DryRun bool
	// DespiteDamage goes on although the database names blobs that are missing.
	DespiteDamage bool
	// Ahead moves the clock, for tests.
	Ahead time.Duration
}

// Collected says what Collect has removed, or would.
type Collected struct {
	// Builds have lost their files and logs, and History their rows.
	Builds  int `json:"builds"`
	History int `json:"history"`
	// Projects and Packages have been deleted. The former have lost their results, the latter their sources.
	Projects     int `json:"deleted_projects"`
	Packages     int `json:"deleted_packages"`
	Repositories int `json:"repositories"`
	// Published counts the package files that no publication has any more.
	Published   int `json:"published_files"`
	Uploads     int `json:"uploads"`
	MirrorFiles int `json:"mirror_files"`
	// Remains are the parts of uploads that a remote store has kept from killed processes.
	Remains int `json:"remains"`

	Blobs int64 `json:"blobs"`
	Bytes int64 `json:"bytes"`
	// Waiting counts the blobs that nothing names, and whose grace is not over.
	Waiting      int64 `json:"waiting_blobs"`
	WaitingBytes int64 `json:"waiting_bytes"`
}

// Tidier is a store in which a killed process can leave more than blobs.
type Tidier interface {
	// Tidy removes such remains if they are from before a time, and returns how many there were.
	Tidy(ctx context.Context, before time.Time, dryRun bool) (int, error)
}

type collection struct {
	in *Instance
	CollectOptions
	began time.Time
	done  Collected
}

// Collect removes the rows that are past their retention, and the blobs that nothing names.
//
// A row comes to name a blob in two ways. Its writer has just put it, so a blob that is younger
// than the grace stays. Or its writer has read it in another row, which may be gone by then, so a
// blob stays until two collections, the grace apart, have found it unnamed.
func (in *Instance) Collect(ctx context.Context, o CollectOptions) (Collected, error) {
	ctx, unlock, err := in.lock(ctx)
	if err != nil {
		return Collected{}, err
	}
	defer unlock()
	name, own, err := in.identify(ctx)
	if err != nil {
		return Collected{}, err
	} else if !own {
		return Collected{}, errors.New("no server of this database has used this blob store; check --data, --database and --blobs")
	}
	c := &collection{in: in, CollectOptions: o, began: time.Now().Add(o.Ahead)}
	steps := []func(context.Context) error{c.wipeDeleted, c.expireBuilds, c.expireHistory, c.eraseDeleted, c.clearRepositories, c.freePublished,
		c.dropUploads, c.dropUncommitted, c.expireMirrorFiles}
	step := in.Progress.stage("applying the retention", len(steps))
	for _, expire := range steps {
		if err := expire(ctx); err != nil {
			return c.done, fmt.Errorf("apply the retention: %w", err)
		}
		step()
	}
	if err := c.sweep(ctx, name); err != nil {
		return c.done, err
	}
	if store, ok := in.Blobs.(Tidier); ok {
		c.done.Remains, err = store.Tidy(ctx, c.began.Add(-max(o.Grace, day)), o.DryRun)
	}
	return c.done, err
}

func (c *collection) sweep(ctx context.Context, name string) error {
	store := c.in.Blobs
	all, err := list(ctx, store, c.in.Progress)
	if err != nil {
		return err
	}
	var damaged int
	err = c.in.DB.View(ctx, func(q db.Querier) error {
		tables, err := c.in.DB.Tables(ctx, q)
		if err == nil {
			damaged, err = all.mark(ctx, q, tables, c.in.Progress)
		}
		return err
	})
	if err != nil {
		return err
	}
	for _, s := range all.sorted(func(e entry) bool { return !e.listed }) {
		if there, err := has(ctx, store, s.id()); err != nil {
			return err
		} else if !there {
			damaged++
		}
	}
	if damaged > 0 && !c.DespiteDamage {
		return fmt.Errorf("no blob is removed, as %d that the database names cannot be found: see 'packhouse admin check', or use --despite-damage", damaged)
	}
	all.name(sumOf(owned.id()))
	all.name(sumOf(instanceTag(name).id()))

	// With the time in its subject, a blob that is put again waits again.
	young, unnamed := c.began.Add(-c.Grace), map[string]sum{}
	for s, e := range all {
		if e.named {
			continue
		}
		c.done.Waiting++
		c.done.WaitingBytes += e.size
		if e.stored <= young.Unix() {
			unnamed[fmt.Sprint(s.id(), "@", e.stored)] = s
		}
	}
	ripe, err := c.ripe(ctx, "blob", slices.Collect(maps.Keys(unnamed)), c.Grace)
	if err != nil {
		return err
	}
	var blobs, bytes atomic.Int64
	step := c.in.Progress.stage("removing blobs", len(ripe))
	err = inParallel(ctx, slices.Values(ripe), func(ctx context.Context, subject string) (err error) {
		defer step()
		s, removed := unnamed[subject], true
		if !c.DryRun {
			removed, err = store.Remove(ctx, s.id(), young)
		}
		if removed {
			blobs.Add(1)
			bytes.Add(all[s].size)
		}
		return err
	})
	c.done.Blobs, c.done.Bytes = blobs.Load(), bytes.Load()
	c.done.Waiting -= c.done.Blobs
	c.done.WaitingBytes -= c.done.Bytes
	return err
}

// ripe records what is unused now, and returns what each collection has found so for a time.
func (c *collection) ripe(ctx context.Context, kind string, unused []string, wait time.Duration) (ripe []string, err error) {
	noted := map[string]int64{}
	err = db.Each(ctx, c.in.DB, func(row db.Row) error {
		var (
			subject string
			since   int64
		)
		err := row.Scan(&subject, &since)
		noted[subject] = since
		return err
	}, `SELECT subject, since FROM upkeep_unused WHERE kind = $1`, kind)
	if err != nil {
		return nil, err
	}
	var fresh []string
	for _, subject := range unused {
		switch since, ok := noted[subject]; {
		case wait == 0 || ok && since < c.before(wait):
			ripe = append(ripe, subject)
		case !ok:
			fresh = append(fresh, subject)
		}
		delete(noted, subject)
	}
	err = inBatches(ctx, c, slices.Collect(maps.Keys(noted)), func(tx *db.Tx, batch []string) error {
		list, args := db.In([]any{kind}, batch)
		return tx.Exec(ctx, `DELETE FROM upkeep_unused WHERE kind = $1 AND subject IN `+list, args...)
	})
	if err != nil {
		return nil, err
	}
	return ripe, inBatches(ctx, c, fresh, func(tx *db.Tx, batch []string) error {
		rows, args := make([]string, len(batch)), []any{kind, time.Now().Add(c.Ahead).Unix()}
		for i, subject := range batch {
			args = append(args, subject)
			rows[i] = fmt.Sprintf(`($1, $2, $%d)`, len(args))
		}
		return tx.Exec(ctx, `INSERT INTO upkeep_unused (kind, since, subject) VALUES `+strings.Join(rows, ", "), args...)
	})
}

// before returns the Unix time that lies so far back.
func (c *collection) before(d time.Duration) int64 { return c.began.Add(-d).Unix() }

// batchSize keeps a transaction short, as it holds up other writers.
const batchSize = 200

// inBatches is how a collection writes, so that a dry run does not.
func inBatches[T any](ctx context.Context, c *collection, items []T, fn func(tx *db.Tx, batch []T) error) error {
	for batch := range slices.Chunk(items, batchSize) {
		if c.DryRun {
			break
		}
		if err := c.in.DB.Update(ctx, func(tx *db.Tx) error { return fn(tx, batch) }); err != nil {
			return err
		}
	}
	return nil
}

// oneByOne is inBatches for items that are much work each.
func oneByOne[T any](ctx context.Context, c *collection, items []T, fn func(tx *db.Tx, item T) error) error {
	for i := range items {
		if err := inBatches(ctx, c, items[i:i+1], func(tx *db.Tx, one []T) error { return fn(tx, one[0]) }); err != nil {
			return err
		}
	}
	return nil
}
