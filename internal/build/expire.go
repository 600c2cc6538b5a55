package build

import (
	"context"
	"errors"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
)

const expireTask = "expire_leases"

// overtime is how long past its time limit a job is left to a worker that keeps renewing it.
const overtime = time.Hour

// expire requeues the builds of silent workers, and the units that the server failed to start.
func (s *Service) expire(ctx context.Context, _ string) error {
	const troubled = `NOT ` + forDownloads
	var running, held, late bool
	err := s.db.Row(ctx, `SELECT EXISTS (SELECT 1 FROM builds WHERE ended = 0),
		EXISTS (SELECT 1 FROM build_units WHERE held <> '' AND `+troubled+`), `+behind).Scan(&running, &held, &late)
	if err != nil || !running && !held && !late {
		return err
	}
	return s.write(ctx, func(ctx context.Context, tx *db.Tx) (err error) {
		if late {
			err = catchUp(ctx, tx)
		}
		if held {
			err = errors.Join(err, releaseHeld(ctx, tx, troubled))
		}
		return errors.Join(err, s.expireLeases(ctx, tx))
	})
}

func (s *Service) expireLeases(ctx context.Context, tx *db.Tx) error {
	now := time.Now().Unix()
	if err := s.allowForOutage(ctx, tx, now); err != nil {
		return err
	}
	err := errors.Join(
		s.requeueWhere(ctx, tx, loss{"the worker's token was revoked", true}, `ended = 0 AND lease = ''`),
		s.requeueWhere(ctx, tx, loss{why: "the worker fell silent"}, `ended = 0 AND lease_until < $1`, now))
	if err != nil || s.limits.Seconds == 0 {
		return err
	}
	return s.requeueWhere(ctx, tx, loss{why: "the worker kept it beyond the time limit"}, `ended = 0 AND started < $1`,
		now-int64(s.limits.Seconds)-int64(overtime.Seconds()))
}

// allowForOutage lengthens the leases if this check is late. Then the database or all servers were
// away, and no worker could be heard. A late check still counts for half a lease, so leases end
// even if all checks are late.
func (s *Service) allowForOutage(ctx context.Context, tx *db.Tx, now int64) error {
	var last int64
	if err := tx.Row(ctx, `SELECT COALESCE(MAX(checked), 0) FROM build_lease_checks`).Scan(&last); err != nil {
		return err
	}
	err := tx.Exec(ctx, `INSERT INTO build_lease_checks (id, checked) VALUES (1, $1) ON CONFLICT (id) DO UPDATE SET checked = excluded.checked`, now)
	lease := int64(s.leaseTime.Seconds())
	away := now - last - max(lease/2, 1)
	if err != nil || away <= 0 {
		return err
	}
	return tx.Exec(ctx, `UPDATE builds SET lease_until = CASE WHEN lease_until + $1 < $2 THEN lease_until + $1 ELSE $2 END WHERE ended = 0`, away, now+lease)
}
