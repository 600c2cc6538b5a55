package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// A past publication that has lost files is stale: its indexes still name them. It gets new ones
// when it is next asked for, as a repository may have thousands that nobody will ask for again.

// reissueTime is how long a client waits for that.
const reissueTime = 2 * time.Minute

// removeEverywhere takes paths out of all publications, and reports whether any had one.
func removeEverywhere(ctx context.Context, tx *db.Tx, repository int64, paths []string) (bool, error) {
	type span struct{ from, to int64 }
	var spans []span
	for batch := range slices.Chunk(paths, batchParameters) {
		list, args := db.In([]any{repository}, batch)
		more, err := db.All(ctx, tx, func(s *span) []any { return []any{&s.from, &s.to} },
			`DELETE FROM publish_files WHERE repository = $1 AND path IN `+list+` RETURNING added, removed`, args...)
		if err != nil {
			return false, err
		}
		spans = append(spans, more...)
	}
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.from, b.from) })
	var marked int64
	for _, s := range spans {
		if s.to = cmp.Or(s.to, math.MaxInt64); s.to <= marked {
			continue
		}
		err := tx.Exec(ctx, `UPDATE publish_history SET stale = TRUE WHERE repository = $1 AND serial >= $2 AND serial < $3`, repository, max(s.from, marked), s.to)
		if marked = s.to; err != nil {
			return false, err
		}
	}
	return len(spans) > 0, nil
}

// findSound is find, and waits until a stale publication has been reissued.
func (s *Service) findSound(ctx context.Context, actor account.User, l Location) (*view, error) {
	v, err := s.find(ctx, s.db, actor, l)
	if err != nil || !v.stale {
		return v, err
	}
	subject := fmt.Sprint(v.id, " ", v.at)
	for timeout := time.After(reissueTime); ; {
		ran := s.db.Watch(db.TaskTopic(reissueTask, subject))
		if v, err = s.find(ctx, s.db, actor, l); err != nil || !v.stale {
			return v, err
		}
		pending, err := db.Pending(ctx, s.db, reissueTask, subject)
		if err == nil && !pending {
			err = s.db.Update(ctx, func(tx *db.Tx) error { return tx.Enqueue(ctx, reissueTask, subject) })
		}
		if err != nil {
			return nil, err
		}
		select {
		case <-ran:
		case <-timeout:
			return nil, fmt.Errorf("the new indexes of publication %d of %s/%s are not ready", v.at, l.Project, l.Repository)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// reissue makes the indexes of a stale publication as a rollback to it would, and leaves the
// current one alone. If that moves on meanwhile, it does nothing, and whoever waits asks again.
func (s *Service) reissue(ctx context.Context, subject string) error {
	var id, serial int64
	if _, err := fmt.Sscan(subject, &id, &serial); err != nil {
		return err
	}
	p := &publication{Service: s}
	if err := s.db.View(ctx, func(q db.Querier) error { return p.loadPast(ctx, q, id, serial) }); errors.Is(err, db.ErrNoRows) {
		return nil
	} else if err != nil {
		return err
	}
	if err := p.prepare(ctx); err != nil {
		return err
	}
	if err := p.write(ctx); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error { return p.savePast(ctx, tx) })
}

// loadPast returns db.ErrNoRows if there is nothing to reissue.
func (p *publication) loadPast(ctx context.Context, q db.Querier, id, serial int64) (err error) {
	if p.repository, err = loadRepository(ctx, q, `id = $1 AND served AND NOT deleted AND serial > $2`, id, serial); err != nil {
		return err
	}
	p.held = serial
	if err := q.Row(ctx, `SELECT formats FROM publish_history WHERE repository = $1 AND serial = $2 AND stale`, id, serial).Scan(db.JSON(&p.formats)); err != nil {
		return err
	}
	if err := p.loadSummary(ctx, q); err != nil {
		return err
	}
	came, went, err1 := differingNames(ctx, q, id, serial, p.serial)
	recalled, err2 := db.Column[string](ctx, q, `SELECT name FROM publish_items WHERE repository = $1 AND kind <> '' AND recalled`, id)
	restyled, err3 := p.reformatted(ctx, q)
	if err := errors.Join(err1, err2, err3); err != nil {
		return err
	}
	p.claims, err = loadClaims(ctx, q, id, slices.Compact(slices.Sorted(slices.Values(slices.Concat(came, went, recalled, restyled)))))
	return err
}

// savePast puts the generated files in place of those that the publication had.
func (p *publication) savePast(ctx context.Context, tx *db.Tx) error {
	var published, superseded int64
	err := tx.Row(ctx, `UPDATE publish_history SET stale = FALSE, documents = $3, packages = $4 WHERE repository = $1 AND serial = $2
		AND EXISTS (SELECT 1 FROM publish_repositories r WHERE r.id = $1 AND r.withdrawals = $5 AND r.serial = $6) RETURNING published, superseded`,
		p.id, p.held, db.JSON(&p.next.Documents), p.next.packages(), p.withdrawals, p.serial).Scan(&published, &superseded)
	if errors.Is(err, db.ErrNoRows) {
		return nil
	} else if err != nil {
		return err
	}
	// A row that other publications share is cut in two around this one.
	const generated = ` WHERE repository = $1 AND role <> '` + string(Package) + `' AND added <= $2 AND (removed = 0 OR removed > $2)`
	err = errors.Join(
		tx.Exec(ctx, `INSERT INTO publish_files (`+fileColumns+`) SELECT repository, path, CAST($2 AS BIGINT) + 1, removed, added_at, removed_at, role, sha256, size, content
			FROM publish_files`+generated+` AND removed <> $2 + 1`, p.id, p.held),
		tx.Exec(ctx, `DELETE FROM publish_files`+generated+` AND added = $2`, p.id, p.held),
		tx.Exec(ctx, `UPDATE publish_files SET removed = $2, removed_at = $3`+generated, p.id, p.held, published))
	if err != nil {
		return err
	}
	// Two empty indexes have one path by their hash.
	slices.SortFunc(p.generated, func(a, b file) int { return cmp.Compare(a.path, b.path) })
	return p.insertFiles(ctx, tx, slices.CompactFunc(p.generated, file.samePath), p.held, p.held+1, &superseded)
}
