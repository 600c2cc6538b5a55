package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/repotype"
)

// Limits on a repository's history.
const (
	MaxPins = 100
	// MaxComment bounds that of a pin or a rollback, in bytes.
	MaxComment = 1000
	// MaxListed is how many publications one call lists.
	MaxListed = 1000
)

// historyDir has a directory for each publication that can still be had.
const historyDir = "_history"

// HistoryPath returns the path at which a repository stays as it was in one publication.
func HistoryPath(project, repository string, serial int64) string {
	return fmt.Sprintf("%s%s/%d/", URLPath(project, repository), historyDir, serial)
}

// Publication is a state that a repository has had.
type Publication struct {
	// Serial counts the repository's publications.
	Serial  int64
	Time    time.Time
	Current bool
	// Expires is zero while it is current, pinned or rolled back to.
	Expires time.Time
	// Packages counts its package files. Came and Went compare those with the publication before.
	Packages, Came, Went int
	// Rollback is what made it, if one did.
	Rollback Rollback
	// PinnedBy is empty unless it is pinned.
	PinnedBy, PinComment string
	Formats              repotype.Formats

	// stale says that its indexes name files which have been recalled.
	stale bool
}

// History is a part of a repository's publications, newest first.
type History struct {
	Status Status
	// Private says that downloads take a login.
	Private      bool
	Retention    time.Duration
	Publications []Publication
	// Total counts all that can be had.
	Total int
}

// retained selects the publications h of repositories r that can be had. $1 is s.cutoff().
const retained = `publish_history h JOIN publish_repositories r ON r.id = h.repository
	WHERE (h.serial IN (r.serial, r.held) OR h.pinned_by <> '' OR h.serial >= r.oldest AND h.superseded > $1)`

// cutoff is the time up to which what was superseded is past its retention.
func (s *Service) cutoff() int64 { return time.Now().Add(-s.retention).Unix() }

// publications returns up to limit of those from the serial newest down, after it has skipped some.
func (s *Service) publications(ctx context.Context, q db.Querier, r *repository, newest int64, skip, limit int) (all []Publication, err error) {
	err = db.Each(ctx, q, func(row db.Row) error {
		var p Publication
		var published, superseded int64
		err := row.Scan(&p.Serial, &published, &superseded, &p.Packages, &p.Came, &p.Went,
			&p.Rollback.Serial, &p.Rollback.User, &p.Rollback.Comment, &p.PinnedBy, &p.PinComment, db.JSON(&p.Formats), &p.stale)
		if p.Time, p.Current = time.Unix(published, 0), superseded == 0; !p.Current && p.PinnedBy == "" && p.Serial != r.held {
			p.Expires = time.Unix(superseded, 0).Add(s.retention)
		}
		all = append(all, p)
		return err
	}, `SELECT h.serial, h.published, superseded, packages, came, went, restored, restored_by, comment, pinned_by, pin_comment, formats, stale
		FROM `+retained+` AND h.repository = $2 AND h.serial <= $3 ORDER BY h.serial DESC LIMIT $4 OFFSET $5`, s.cutoff(), r.id, newest, limit, skip)
	return all, err
}

func (s *Service) publication(ctx context.Context, q db.Querier, r *repository, serial int64) (Publication, error) {
	found, err := s.publications(ctx, q, r, serial, 0, 1)
	switch {
	case err != nil:
		return Publication{}, err
	case len(found) == 1 && found[0].Serial == serial:
		return found[0], nil
	case serial < 1 || serial > r.serial:
		return Publication{}, fault.NotFound("unknown_publication", "%s/%s has no publication %d", r.project, r.Repository, serial)
	}
	return Publication{}, fault.NotFound("expired_publication", "publication %d of %s/%s has expired or was withdrawn", serial, r.project, r.Repository)
}

// readable returns a repository from which actor may download. One that was never offered anything has no id.
func (s *Service) readable(ctx context.Context, q db.Querier, actor account.User, project, name string) (*repository, error) {
	p, err := s.projects.CheckRead(ctx, q, actor, project)
	if err != nil {
		return nil, err
	}
	if _, err := p.Repository(name); err != nil {
		return nil, err
	}
	if err := s.checkDownload(ctx, q, actor, Location{Project: project}); err != nil {
		return nil, err
	}
	r, err := byRef(ctx, q, Ref{p.ID, name})
	if errors.Is(err, db.ErrNoRows) {
		return &repository{Ref: Ref{p.ID, name}, project: p.Name}, nil
	}
	return r, err
}

// change calls fn for a repository of a project that actor may change.
func (s *Service) change(ctx context.Context, actor account.User, project, name, comment string, fn func(*db.Tx, *repository) error) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		_, err := s.projects.CheckWrite(ctx, tx, actor, project)
		if err = cmp.Or(err, obsxml.CheckText("comment", comment, MaxComment)); err != nil {
			return err
		}
		r, err := s.readable(ctx, tx, actor, project, name)
		if err != nil {
			return err
		}
		tx.Notify(Topic(r.Ref))
		return fn(tx, r)
	})
}

// History lists up to limit publications, and at most MaxListed, after the newest skip.
func (s *Service) History(ctx context.Context, actor account.User, project, repository string, skip, limit int) (h History, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		r, err := s.readable(ctx, q, actor, project, repository)
		if err != nil {
			return err
		}
		h.Private, h.Retention = r.protected, s.retention
		if h.Status, err = s.Status(ctx, q, r.Ref); err != nil {
			return err
		}
		if h.Publications, err = s.publications(ctx, q, r, math.MaxInt64, skip, min(limit, MaxListed)); err != nil {
			return err
		}
		return q.Row(ctx, `SELECT COUNT(*) FROM `+retained+` AND h.repository = $2`, s.cutoff(), r.id).Scan(&h.Total)
	})
	return h, err
}

// Publication returns one that can still be had, and the serial of the nearest such before it, or 0.
func (s *Service) Publication(ctx context.Context, actor account.User, project, repository string, serial int64) (p Publication, previous int64, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		r, err := s.readable(ctx, q, actor, project, repository)
		if err != nil {
			return err
		}
		if p, err = s.publication(ctx, q, r, serial); err != nil {
			return err
		}
		earlier, err := s.publications(ctx, q, r, serial-1, 0, 1)
		if len(earlier) > 0 {
			previous = earlier[0].Serial
		}
		return err
	})
	return p, previous, err
}

// Pin keeps a publication beyond its retention. Pinning it again replaces the comment.
func (s *Service) Pin(ctx context.Context, actor account.User, project, name string, serial int64, comment string) error {
	return s.change(ctx, actor, project, name, comment, func(tx *db.Tx, r *repository) error {
		var others int
		err := tx.Row(ctx, `SELECT COUNT(*) FROM publish_history WHERE repository = $1 AND serial <> $2 AND pinned_by <> ''`, r.id, serial).Scan(&others)
		if err == nil && others >= MaxPins {
			err = fault.Invalid("too_many_pins", "a repository may have %d pinned publications: unpin one first", MaxPins)
		}
		if err != nil {
			return err
		}
		return s.setPin(ctx, tx, r, serial, actor.Login, comment)
	})
}

// Unpin lets a publication expire: at once, if its retention is over.
func (s *Service) Unpin(ctx context.Context, actor account.User, project, name string, serial int64) error {
	return s.change(ctx, actor, project, name, "", func(tx *db.Tx, r *repository) error { return s.setPin(ctx, tx, r, serial, "", "") })
}

func (s *Service) setPin(ctx context.Context, tx *db.Tx, r *repository, serial int64, user, comment string) error {
	if _, err := s.publication(ctx, tx, r, serial); err != nil {
		return err
	}
	return tx.Exec(ctx, `UPDATE publish_history SET pinned_by = $1, pin_comment = $2 WHERE repository = $3 AND serial = $4`, user, comment, r.id, serial)
}

// saveHistory records the next publication.
func (p *publication) saveHistory(ctx context.Context, tx *db.Tx, t Tracked) error {
	now := p.time.Unix()
	if err := tx.Exec(ctx, `UPDATE publish_history SET superseded = $1 WHERE repository = $2 AND serial = $3`, now, p.id, p.serial); err != nil {
		return err
	}
	return insert(ctx, tx, `publish_history (repository, serial, published, packages, came, went, restored, restored_by, comment, formats, documents)`,
		[][]any{{p.id, t.Serial, now, p.next.packages(), len(t.Came), len(t.Went), p.held, p.heldBy, p.heldComment, db.JSON(&p.formats), db.JSON(&p.next.Documents)}})
}

// expire forgets the publications whose retention is over, and the files that only they had.
func (s *Service) expire(ctx context.Context) error {
	cutoff := s.cutoff()
	ids, err := db.Column[int64](ctx, s.db, `SELECT repository FROM publish_files WHERE removed_at <= $1
		UNION SELECT repository FROM publish_history WHERE superseded BETWEEN 1 AND $1`, cutoff)
	for _, id := range ids {
		err = errors.Join(err, s.db.Update(ctx, func(tx *db.Tx) error {
			err := tx.Exec(ctx, `DELETE FROM publish_history WHERE repository = $2
				AND serial NOT IN (SELECT h.serial FROM `+retained+` AND h.repository = $2)`, cutoff, id)
			if err != nil {
				return err
			}
			return tx.Exec(ctx, `DELETE FROM publish_files WHERE repository = $2 AND removed_at <= $1 AND NOT EXISTS (SELECT 1 FROM publish_history h
				WHERE h.repository = $2 AND h.serial >= publish_files.added AND h.serial < publish_files.removed)`, cutoff, id)
		}))
	}
	return err
}
