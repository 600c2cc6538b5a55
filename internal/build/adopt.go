package build

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// maxDonors bounds the builds with one key that are looked at.
const maxDonors = 20

// tryAdoption gives a scheduled unit the results of an earlier build with its key, if there
// is one whose release is higher than any that the unit has had.
func (s *Service) tryAdoption(ctx context.Context, v *survey, r *parsed, row *unit, d plan.Decision) (adopted bool, err error) {
	// A user who asks for a rebuild means it, and a group's counter is its own.
	asked := row.request != 0 && (v.lastRequest(row) != row.request)
	if d.Code != plan.Scheduled || d.Outdated || asked || r.syncTag() != "" {
		return false, nil
	}
	donors, err := findBuilds(ctx, s.db, `key = $1 AND code IN ('succeeded', 'unchanged') AND worker <> '' ORDER BY id DESC LIMIT $2`,
		v.key(r, d.Key), maxDonors)
	if err != nil {
		return false, err
	}
	for i := range donors {
		highest, err := highestCounter(ctx, s.db, v.target, r.unit, donors[i].Version)
		if err != nil {
			return false, err
		}
		if donors[i].Counter.Compare(highest) > 0 {
			return true, s.adopt(ctx, v, r, row, d, &donors[i])
		}
	}
	return false, nil
}

// lastRequest returns how many rebuilds had been asked for when a unit was last built.
func (v *survey) lastRequest(row *unit) int64 {
	v.memory.builds.Lock()
	defer v.memory.builds.Unlock()
	if last := v.memory.builds.value[row.last]; last != nil {
		return last.Stamp.Request
	}
	return 0
}

func (s *Service) adopt(ctx context.Context, v *survey, r *parsed, row *unit, d plan.Decision, donor *Build) error {
	from, err := targetByID(ctx, s.db, donor.target)
	if err != nil {
		return err
	}
	in, err := inputsOf(ctx, s.db, donor.ID)
	if err != nil {
		return err
	}
	files, err := filesOf(ctx, s.db, donor.ID)
	if err != nil {
		return err
	}
	for i, f := range files {
		if files[i], err = s.sign(ctx, v.target, f); err != nil {
			return err
		}
	}
	note := fmt.Appendf(nil, "Nothing had to be built: these are the results of %s,\nwhich was built from the same sources, configuration and root. Its log follows.\n\n", from.ref(donor.Unit))
	log, logSize, err := s.storeLog(ctx, note, donor)
	if err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		u := *row
		if saved, err := u.saveIfCurrent(ctx, tx, v.ID); err != nil || !saved {
			return errors.Join(err, v.ask(ctx, tx))
		}
		b := v.newBuild(r, &u, due{donor.Key, d.Cause, d.Stamp})
		b.Code, b.Started, b.Usage = plan.Succeeded, time.Now().Unix(), donor.Usage
		b.Version, b.Counter, b.AdoptedFrom = donor.Version, donor.Counter, from.ref(donor.Unit).String()
		if err := insertBuild(ctx, tx, b, in); err != nil {
			return err
		}
		for _, f := range files {
			if err := putFile(ctx, tx, b.ID, f); err != nil {
				return err
			}
		}
		if err := tx.Exec(ctx, `UPDATE builds SET log = $1, log_size = $2 WHERE id = $3`, log, logSize, b.ID); err != nil {
			return err
		}
		return s.succeed(ctx, tx, &u, b)
	})
}
