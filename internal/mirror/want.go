package mirror

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

const (
	// ParallelDownloads is how many packages are fetched from one mirror at once.
	ParallelDownloads = 8
	// batchSize is how many arrivals one Changed event announces at most.
	batchSize = 256
)

// want is a row of the table mirror_wants.
type want struct {
	digest, location string
	size             int64
}

// Want has packages of ref's index fetched in the background, until they arrive or leave the
// index; Changed announces both. Asking again, or for what has been fetched, does nothing.
func (s *Service) Want(ctx context.Context, tx *db.Tx, ref Ref, binaries []*pkginfo.Binary) error {
	m, err := s.find(ctx, tx, ref)
	if err != nil {
		return err
	}
	digests := make([]string, len(binaries))
	for i, b := range binaries {
		digests[i] = b.Digest
	}
	have, err := s.Files(ctx, tx, digests)
	if err != nil {
		return err
	}
	var added int64
	for _, b := range binaries {
		if _, ok := have[b.Digest]; ok {
			continue
		}
		n, err := tx.Change(ctx, `INSERT INTO mirror_wants (mirror_id, digest, location, size) VALUES ($1, $2, $3, $4)
			ON CONFLICT DO NOTHING`, m.id, b.Digest, b.Location, b.Size)
		if err != nil {
			return err
		}
		added += n
	}
	if added == 0 {
		return nil
	}
	tx.Notify(Topic)
	return tx.Enqueue(ctx, fetchTask, m.subject())
}

func (s *Service) runFetch(ctx context.Context, subject string) error {
	return s.withMirror(ctx, subject, func(ctx context.Context, m *mirror) error {
		for {
			// Those that failed go last, so that they cannot hold up the rest.
			batch, err := db.All(ctx, s.db, func(w *want) []any { return []any{&w.digest, &w.location, &w.size} },
				`SELECT digest, location, size FROM mirror_wants WHERE mirror_id = $1 AND NOT done ORDER BY failures, id LIMIT $2`,
				m.id, batchSize)
			if err != nil || len(batch) == 0 {
				return err
			}
			if err := s.fetchBatch(ctx, m, batch); err != nil {
				return err
			}
		}
	})
}

// failure is a want that did not arrive.
type failure struct {
	want
	err error
	// gone says that the index has ceased to list it so.
	gone bool
}

// fetchBatch downloads a batch and records the outcome. It fails if a package that is still
// wanted did, so that it is retried.
func (s *Service) fetchBatch(ctx context.Context, m *mirror, batch []want) error {
	failures := s.fetchAll(ctx, m, batch)
	if err := cmp.Or(ctx.Err(), s.markGone(ctx, m, failures)); err != nil {
		return err
	}
	var first error
	if i := slices.IndexFunc(failures, func(f failure) bool { return !f.gone }); i >= 0 {
		first = failures[i].err
	}
	err := s.db.Update(ctx, func(tx *db.Tx) error {
		dropped, err := recordFailures(ctx, tx, m, failures)
		if err != nil {
			return err
		}
		news, err := recordArrivals(ctx, tx, m, problemOf(first))
		if err != nil || !news && !dropped {
			return err
		}
		return s.changed(ctx, tx, m.ref)
	})
	return errors.Join(first, err)
}

// fetchAll returns the failures among a batch, in its order. It gives up on a mirror that is down.
func (s *Service) fetchAll(ctx context.Context, m *mirror, batch []want) []failure {
	var (
		group    errgroup.Group
		down     atomic.Int32
		outcomes = make([]failure, len(batch))
	)
	group.SetLimit(ParallelDownloads)
	for i, w := range batch {
		group.Go(func() error {
			if down.Load() >= ParallelDownloads {
				return nil
			}
			_, err := s.fetch(ctx, m, w)
			if isDown(err) {
				down.Add(1)
			}
			outcomes[i] = failure{want: w, err: err}
			return nil
		})
	}
	_ = group.Wait()
	return slices.DeleteFunc(outcomes, func(f failure) bool { return f.err == nil })
}

// markGone compares failures with the present index, which may be newer than m's.
func (s *Service) markGone(ctx context.Context, m *mirror, failures []failure) error {
	if len(failures) == 0 {
		return nil
	}
	status, err := s.Status(ctx, s.db, m.ref)
	listed := map[want]bool{}
	if err == nil && status.Index != "" {
		var packages []pkginfo.Binary
		packages, err = s.Packages(ctx, status.Index)
		for i := range packages {
			listed[want{packages[i].Digest, packages[i].Location, packages[i].Size}] = true
		}
	}
	for i := range failures {
		failures[i].gone = !listed[failures[i].want]
	}
	return err
}

func recordFailures(ctx context.Context, tx *db.Tx, m *mirror, failures []failure) (dropped bool, err error) {
	outdated := false
	for _, f := range failures {
		change := `UPDATE mirror_wants SET failures = failures + 1`
		if f.gone {
			change, dropped = `DELETE FROM mirror_wants`, true
		}
		if err := tx.Exec(ctx, change+` WHERE mirror_id = $1 AND digest = $2`, m.id, f.digest); err != nil {
			return false, err
		}
		outdated = outdated || !f.gone && looksReplaced(f.err)
	}
	if outdated {
		err = tx.Enqueue(ctx, refreshTask, m.subject())
	}
	return dropped, err
}

// recordArrivals reports whether a package has arrived or the problem has changed.
func recordArrivals(ctx context.Context, tx *db.Tx, m *mirror, problem string) (news bool, err error) {
	arrived, err := tx.Change(ctx, `UPDATE mirror_wants SET done = TRUE WHERE mirror_id = $1 AND NOT done
		AND EXISTS (SELECT 1 FROM mirror_files f WHERE f.digest = mirror_wants.digest)`, m.id)
	if err != nil {
		return false, err
	}
	err = tx.Exec(ctx, `DELETE FROM mirror_wants WHERE mirror_id = $1
		AND NOT EXISTS (SELECT 1 FROM mirror_wants WHERE mirror_id = $1 AND NOT done)`, m.id)
	if err != nil {
		return false, err
	}
	differs, err := tx.Change(ctx, `UPDATE mirrors SET file_problem = $1 WHERE id = $2 AND file_problem <> $1`, problem, m.id)
	return arrived+differs > 0, err
}
