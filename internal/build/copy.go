package build

import (
	"context"
	"errors"
	"path"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/index/updateinfo"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// Copy is a way in which a unit gets results without a worker.
type Copy string

// The ways. Each is also what a history shows in place of a worker.
const (
	Adopted    Copy = "adopted"
	Aggregated Copy = "aggregated"
	Collected  Copy = "collected"
	Released   Copy = "released"
)

// copying is a build that consists of the files of others.
type copying struct {
	build *Build
	in    *inputs
	files []File
	// note begins its log, and the log of continued, if there is one, follows.
	note           []byte
	continued      *Build
	keepSignatures bool
	// update, if set, is described in one more file.
	update *updateinfo.Update
}

// take signs the files of a copy, and makes them a unit's results unless its row has changed.
func (s *Service) take(ctx context.Context, v *survey, row *unit, c *copying) (err error) {
	for i := 0; i < len(c.files) && !c.keepSignatures; i++ {
		if c.files[i], err = s.signCopy(ctx, v.target, c.build.Copied, c.files[i]); err != nil {
			return err
		}
	}
	if c.update != nil {
		if err := s.storeUpdate(ctx, c); err != nil {
			return err
		}
	}
	if c.continued == nil {
		c.continued = &Build{}
	}
	log, logSize, err := s.storeLog(ctx, c.note, c.continued)
	if err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		u, b := *row, *c.build
		u.incoming = ""
		if saved, err := u.saveIfCurrent(ctx, tx, v.ID); err != nil || !saved {
			return errors.Join(err, v.ask(ctx, tx))
		}
		if err := s.stop(ctx, tx, &u, Dropped, "the results were "+string(b.Copied)); err != nil {
			return err
		}
		b.Code, b.Started = plan.Succeeded, time.Now().Unix()
		if err := insertBuild(ctx, tx, &b, c.in); err != nil {
			return err
		}
		for _, f := range c.files {
			if err := putFile(ctx, tx, b.ID, f); err != nil {
				return err
			}
		}
		if err := tx.Exec(ctx, `UPDATE builds SET log = $1, log_size = $2 WHERE id = $3`, log, logSize, b.ID); err != nil {
			return err
		}
		if b.Copied == Adopted {
			return s.succeed(ctx, tx, &u, &b)
		}
		return s.end(ctx, tx, &u, &b)
	})
}

// signCopy signs a file of another build. One that is aggregated or released again keeps the
// signature that it got the first time, as a published name never gets other content.
func (s *Service) signCopy(ctx context.Context, t *target, how Copy, f File) (File, error) {
	if how == Adopted || path.Ext(f.Name) != ".rpm" {
		return s.sign(ctx, t, f)
	}
	f.origin = f.Blob
	err := s.db.Row(ctx, `SELECT f.blob, f.size FROM build_files f JOIN builds b ON b.id = f.build
		WHERE f.origin <> '' AND f.origin = $1 AND b.target = $2 AND b.id > $3 LIMIT 1`, f.origin, t.ID, t.born).Scan(&f.Blob, &f.Size)
	if errors.Is(err, db.ErrNoRows) {
		return s.sign(ctx, t, f)
	}
	f.describeBlob()
	return f, err
}

// copies gives a unit the results that a release, an aggregate or a collection has for it.
func (s *Service) copies(ctx context.Context, v *survey, i int) (copied bool, err error) {
	switch r, row := v.recipes[i], &v.rows[i]; {
	case row.incoming != "":
		return true, s.receive(ctx, v, r, row)
	case v.hauls[i] != nil && v.hauls[i].collected != nil:
		return true, s.collect(ctx, v, r, row, v.hauls[i])
	case v.hauls[i] != nil:
		return true, s.aggregate(ctx, v, r, row, v.hauls[i])
	}
	return false, nil
}

// describeCopy fixes the state of a unit whose results are not to be built.
func (s *Service) describeCopy(ctx context.Context, v *survey, i int, last *Build) error {
	switch row, u := &v.rows[i], &v.units[i]; {
	case row.incoming != "":
		u.Fixed, u.Details = plan.Finished, ""
	case u.Fixed == plan.Locked, u.Fixed == plan.Disabled, v.problem != "":
	case staysReleased(v.recipes[i], row, last):
		u.Fixed, u.Details = plan.Succeeded, ""
	case u.Fixed == aggregating:
		return s.surveyAggregate(ctx, v, i, last)
	case u.Fixed == collecting:
		return s.surveyCollection(ctx, v, i, last)
	}
	return nil
}
