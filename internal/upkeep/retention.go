package upkeep

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/mirror"
)

const day = 24 * time.Hour

// Forever is the retention that never ends.
const Forever = 36500 * day

// Retention says how long things are kept when they are no longer in use.
type Retention struct {
	// Builds is for the files and logs of superseded builds, for withdrawn repositories, and for the
	// results and repositories of deleted projects.
	Builds time.Duration `json:"builds"`
	// History is for the rows of those builds.
	History time.Duration `json:"history"`
	// Deleted is for the sources of deleted packages and projects.
	Deleted time.Duration `json:"deleted"`
	// Uploads is for files that were never committed.
	Uploads time.Duration `json:"uploads"`
	// MirrorFiles is for downloaded packages that no mirror lists any more.
	MirrorFiles time.Duration `json:"mirror_files"`
	// Grace must be longer than any request or task takes.
	Grace time.Duration `json:"grace"`
}

// DefaultRetention takes nothing that a user has committed.
var DefaultRetention = Retention{Builds: 30 * day, History: 365 * day, Deleted: Forever, Uploads: 30 * day, MirrorFiles: 7 * day, Grace: day}

// Retention returns that of the server that started last.
func (in *Instance) Retention(ctx context.Context) (Retention, error) {
	keep := DefaultRetention
	err := in.DB.Row(ctx, `SELECT retention FROM upkeep_instance`).Scan(db.JSON(&keep))
	if errors.Is(err, db.ErrNoRows) {
		err = nil
	}
	return keep, err
}

// expiredLog takes the place of a log, so that its readers learn what became of it.
const expiredLog tag = "The log and the files of this build have been removed, as they were past their retention.\n"

// hasContent is the condition for a build that has something to lose. $2 is expiredLog.
const hasContent = `(log NOT IN ('', $2) OR EXISTS (SELECT 1 FROM build_files WHERE build = builds.id))`

// supersededBuilds returns those that meet a condition, ended long enough ago, and are of no use to a unit.
func (c *collection) supersededBuilds(ctx context.Context, keep time.Duration, condition string) (ids []int64, err error) {
	err = c.in.DB.View(ctx, func(q db.Querier) error {
		ids, err = db.Column[int64](ctx, q, `SELECT id FROM builds WHERE ended BETWEEN 1 AND $1 AND `+condition+`
			AND NOT EXISTS (SELECT 1 FROM build_log_chunks WHERE build = builds.id)`, c.before(keep), expiredLog.id())
		if err != nil || len(ids) == 0 {
			return err
		}
		// A copy that is made again must get its first signature, or it would clash with its published name.
		signed, err := db.Column[int64](ctx, q, `SELECT MAX(f.build) FROM build_files f JOIN builds b ON b.id = f.build
			WHERE f.origin <> '' AND f.origin <> f.blob AND f.origin IN (SELECT blob FROM build_files) GROUP BY b.target, f.origin`)
		if err != nil {
			return err
		}
		used := map[int64]bool{}
		for _, id := range signed {
			used[id] = true
		}
		err = db.Each(ctx, q, func(row db.Row) error {
			var (
				own      [5]int64
				incoming struct{ Build int64 }
			)
			err := row.Scan(&own[0], &own[1], &own[2], &own[3], &own[4], db.JSON(&incoming))
			for _, id := range append(own[:], incoming.Build) {
				used[id] = true
			}
			return err
		}, `SELECT running, last, good, pooled, offered, incoming FROM build_units`)
		ids = slices.DeleteFunc(ids, func(id int64) bool { return used[id] })
		return err
	})
	return ids, err
}

// execIn runs statements with values in the place of "(...)".
func execIn[T any](ctx context.Context, tx *db.Tx, values []T, statements ...string) error {
	list, args := db.In(nil, values)
	for _, statement := range statements {
		if err := tx.Exec(ctx, strings.Replace(statement, "(...)", list, 1), args...); err != nil {
			return err
		}
	}
	return nil
}

// expireBuilds first takes a build's key, so that nobody adopts it, and its files only after the
// grace: a copy that was under way would come out empty.
func (c *collection) expireBuilds(ctx context.Context) error {
	ids, err := c.supersededBuilds(ctx, c.Builds, hasContent)
	if err != nil {
		return err
	}
	err = inBatches(ctx, c, ids, func(tx *db.Tx, batch []int64) error {
		return execIn(ctx, tx, batch, `UPDATE builds SET key = '' WHERE key <> '' AND id IN (...)`)
	})
	if err != nil {
		return err
	}
	bySubject := map[string]int64{}
	for _, id := range ids {
		bySubject[strconv.FormatInt(id, 10)] = id
	}
	ripe, err := ripeAmong(ctx, c, "build", bySubject, c.Grace)
	if c.done.Builds = len(ripe); err != nil || len(ripe) == 0 || c.DryRun {
		return err
	}
	if err := expiredLog.put(ctx, c.in.Blobs); err != nil {
		return err
	}
	return inBatches(ctx, c, ripe, func(tx *db.Tx, batch []int64) error {
		return execIn(ctx, tx, batch, `DELETE FROM build_files WHERE build IN (...)`,
			fmt.Sprintf(`UPDATE builds SET log = '%s', log_size = %d WHERE id IN (...)`, expiredLog.id(), len(expiredLog)))
	})
}

func ripeAmong[T any](ctx context.Context, c *collection, kind string, bySubject map[string]T, wait time.Duration) ([]T, error) {
	subjects, err := c.ripe(ctx, kind, slices.Sorted(maps.Keys(bySubject)), wait)
	values := make([]T, len(subjects))
	for i, subject := range subjects {
		values[i] = bySubject[subject]
	}
	return values, err
}

func (c *collection) expireHistory(ctx context.Context) error {
	ids, err := c.supersededBuilds(ctx, c.History, `NOT `+hasContent)
	if c.done.History = len(ids); err != nil {
		return err
	}
	return inBatches(ctx, c, ids, func(tx *db.Tx, batch []int64) error {
		return execIn(ctx, tx, batch, `DELETE FROM builds WHERE id IN (...)`)
	})
}

// clear finds the ids that query yields for a retention, whose cutoff is $1, and calls execIn for each
// that it still yields inside the transaction. query calls its row r.
func (c *collection) clear(ctx context.Context, keep time.Duration, query string, statements ...string) (int, error) {
	ids, err := db.Column[int64](ctx, c.in.DB, query, c.before(keep))
	if err != nil {
		return 0, err
	}
	return len(ids), oneByOne(ctx, c, ids, func(tx *db.Tx, id int64) error {
		still, err := db.Column[int64](ctx, tx, query+` AND r.id = $2`, c.before(keep), id)
		if err != nil || len(still) == 0 {
			return err
		}
		return execIn(ctx, tx, still, statements...)
	})
}

// deletedAfter begins the condition for a deletion after $1, which the history of the meta tells of.
const deletedAfter = `EXISTS (SELECT 1 FROM project_documents d WHERE d.name = '_meta' AND d.comment LIKE 'deleted%' AND d.time > $1 AND `

// eraseDeleted leaves a package as if it had been created anew and deleted again.
func (c *collection) eraseDeleted(ctx context.Context) (err error) {
	var statements []string
	for _, table := range []string{"source_heads", "source_links", "source_bases", "source_expansions", "source_uploads", "source_trees", "source_files", "issue_mentions"} {
		statements = append(statements, `DELETE FROM `+table+` WHERE package IN (...)`)
	}
	c.done.Packages, err = c.clear(ctx, c.Deleted, `SELECT r.id FROM packages r JOIN projects p ON p.id = r.project WHERE (r.deleted OR p.deleted)
		AND EXISTS (SELECT 1 FROM source_trees WHERE package = r.id) AND NOT `+deletedAfter+`d.project = p.id AND d.package IN (0, r.id))`,
		append(statements, `UPDATE packages SET generation = generation + 1 WHERE id IN (...)`)...)
	return err
}

// wipeDeleted lets go of the results of deleted projects, which can be built again. Those that were
// released into a project cannot.
func (c *collection) wipeDeleted(ctx context.Context) (err error) {
	const (
		targets      = ` WHERE target IN (SELECT id FROM build_targets WHERE project IN (...))`
		repositories = ` WHERE repository IN (SELECT id FROM publish_repositories WHERE project_id IN (...))`
		units        = `EXISTS (SELECT 1 FROM build_targets t JOIN build_units u ON u.target = t.id WHERE t.project = r.id`
	)
	c.done.Projects, err = c.clear(ctx, c.Builds, `SELECT r.id FROM projects r WHERE r.deleted AND NOT `+deletedAfter+`d.project = r.id AND d.package = 0)
		AND `+units+`) AND NOT `+units+` AND u.running <> 0) AND NOT EXISTS (SELECT 1 FROM release_repositories WHERE project = r.id)
		AND NOT EXISTS (SELECT 1 FROM packages k JOIN source_files f ON f.package = k.id WHERE k.project = r.id AND f.name = '_patchinfo')`,
		`DELETE FROM build_aggregates`+targets, `DELETE FROM build_units`+targets,
		`UPDATE build_targets SET generation = generation + 1, reset = reset + 1 WHERE project IN (...)`,
		`INSERT INTO publish_changes (repository, name) SELECT repository, name FROM publish_offers`+repositories, `DELETE FROM publish_offers`+repositories)
	return err
}

// clearRepositories leaves one that is no longer served with nothing but the names that it has given out.
func (c *collection) clearRepositories(ctx context.Context) (err error) {
	c.done.Repositories, err = c.clear(ctx, c.Builds, `SELECT r.id FROM publish_repositories r
		WHERE (r.deleted AND NOT `+deletedAfter+`d.project = r.project_id AND d.package = 0) OR NOT r.wanted AND NOT r.served AND r.published <= $1)
		AND EXISTS (SELECT 1 FROM publish_files WHERE repository = r.id)
		AND NOT EXISTS (SELECT 1 FROM release_repositories t WHERE t.project = r.project_id AND t.name = r.name)
		AND NOT EXISTS (SELECT 1 FROM publish_history h WHERE h.repository = r.id AND h.pinned_by <> '')`,
		`DELETE FROM publish_files WHERE repository IN (...)`, `DELETE FROM publish_history WHERE repository IN (...)`, `DELETE FROM publish_summaries WHERE repository IN (...)`,
		`UPDATE publish_items SET kind = '', entries = NULL WHERE kind <> '' AND repository IN (...)`,
		`INSERT INTO publish_changes (repository, name) SELECT repository, name FROM publish_offers WHERE repository IN (...)`,
		`UPDATE publish_repositories SET served = FALSE, withdrawals = withdrawals + 1, held = 0, held_by = '', held_comment = '' WHERE id IN (...)`)
	return err
}

// freePublished lets go of the package files that no publication has and no build offers. One of
// debug information may have been on either side.
func (c *collection) freePublished(ctx context.Context) error {
	const unused = `kind = '' AND NOT freed
		AND NOT EXISTS (SELECT 1 FROM publish_offers o WHERE o.repository = publish_items.repository AND o.name = publish_items.name)
		AND NOT EXISTS (SELECT 1 FROM publish_files f WHERE f.repository = publish_items.repository
			AND f.path IN (publish_items.path, '_debug/' || publish_items.path, REPLACE(publish_items.path, '_debug/', '')))`
	type item struct {
		repository int64
		name       string
	}
	items, err := db.All(ctx, c.in.DB, func(it *item) []any { return []any{&it.repository, &it.name} }, `SELECT repository, name FROM publish_items WHERE `+unused)
	if c.done.Published = len(items); err != nil {
		return err
	}
	return inBatches(ctx, c, items, func(tx *db.Tx, batch []item) error {
		for _, it := range batch {
			if err := tx.Exec(ctx, `UPDATE publish_items SET freed = TRUE WHERE repository = $1 AND name = $2 AND `+unused, it.repository, it.name); err != nil {
				return err
			}
		}
		return nil
	})
}

// dropUploads takes the upload revisions that have stayed as they are.
func (c *collection) dropUploads(ctx context.Context) error {
	type upload struct {
		pkg   int64
		files string
	}
	all, err := db.All(ctx, c.in.DB, func(u *upload) []any { return []any{&u.pkg, &u.files} }, `SELECT package, files FROM source_uploads`)
	if err != nil {
		return err
	}
	bySubject := map[string]upload{}
	for _, u := range all {
		bySubject[fmt.Sprint(u.pkg, " ", blob.Sum([]byte(u.files)))] = u
	}
	ripe, err := ripeAmong(ctx, c, "upload", bySubject, c.Uploads)
	if c.done.Uploads += len(ripe); err != nil {
		return err
	}
	return oneByOne(ctx, c, ripe, func(tx *db.Tx, u upload) error {
		return tx.Exec(ctx, `DELETE FROM source_uploads WHERE package = $1 AND files = $2`, u.pkg, u.files)
	})
}

type sourceFile struct {
	pkg  int64
	blob sum
}

// uncommitted returns the old files of some packages that are in none of their lists.
func (c *collection) uncommitted(ctx context.Context, q db.Querier, packages []int64) (map[sourceFile]bool, error) {
	files := map[sourceFile]bool{}
	each := func(query string, fn func(sourceFile), args []any) error {
		return db.Each(ctx, q, func(row db.Row) error {
			var (
				pkg  int64
				text []byte
			)
			err := row.Scan(&pkg, &text)
			findHashes(text, func(s sum) { fn(sourceFile{pkg, s}) })
			return err
		}, query, args...)
	}
	list, args := db.In([]any{c.before(c.Uploads)}, packages)
	if err := each(`SELECT package, blob FROM source_files WHERE package IN `+list+` GROUP BY package, blob HAVING MAX(time) <= $1`, func(f sourceFile) { files[f] = true }, args); err != nil {
		return nil, err
	}
	list, args = db.In(nil, packages)
	return files, each(`SELECT package, files FROM source_trees WHERE package IN `+list+` UNION ALL SELECT package, files FROM source_uploads WHERE package IN `+list,
		func(f sourceFile) { delete(files, f) }, args)
}

// dropUncommitted takes the files that osc has sent for a commit which never came.
func (c *collection) dropUncommitted(ctx context.Context) error {
	packages, err := db.Column[int64](ctx, c.in.DB, `SELECT id FROM packages`)
	if err != nil {
		return err
	}
	for batch := range slices.Chunk(packages, batchSize) {
		files, err := c.uncommitted(ctx, c.in.DB, batch)
		if err != nil {
			return err
		}
		c.done.Uploads += len(files)
		owners := map[int64]bool{}
		for f := range files {
			owners[f.pkg] = true
		}
		err = oneByOne(ctx, c, slices.Collect(maps.Keys(owners)), func(tx *db.Tx, pkg int64) error {
			files, err := c.uncommitted(ctx, tx, []int64{pkg})
			for f := range files {
				if err == nil {
					err = tx.Exec(ctx, `DELETE FROM source_files WHERE package = $1 AND blob = $2`, pkg, f.blob.id())
				}
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *collection) expireMirrorFiles(ctx context.Context) error {
	digests, err := db.Column[string](ctx, c.in.DB, `SELECT digest FROM mirror_files`)
	if err != nil {
		return err
	}
	unlisted := make(map[string]string, len(digests))
	for _, digest := range digests {
		unlisted[digest] = digest
	}
	indexes, err := db.Column[blob.ID](ctx, c.in.DB, `SELECT DISTINCT index_blob FROM mirrors WHERE index_blob <> ''`)
	if err != nil {
		return err
	}
	for _, index := range indexes {
		packages, err := mirror.ReadIndex(ctx, c.in.Blobs, index)
		if errors.Is(err, blob.ErrNotFound) {
			return nil // sweep tells of it
		} else if err != nil {
			return err
		}
		for i := range packages {
			delete(unlisted, packages[i].Digest)
		}
	}
	ripe, err := ripeAmong(ctx, c, "mirror file", unlisted, c.MirrorFiles)
	if c.done.MirrorFiles = len(ripe); err != nil {
		return err
	}
	return inBatches(ctx, c, ripe, func(tx *db.Tx, batch []string) error {
		return execIn(ctx, tx, batch, `DELETE FROM mirror_files WHERE digest IN (...)`)
	})
}
