package build

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
)

// maxDonors bounds the builds with one key that are looked at.
const maxDonors = 20

// tryAdoption gives a scheduled unit the results of an earlier build with its key, if there
// is one whose release is higher than any that the unit has had. It reports whether it has
// saved the unit.
func (s *Service) tryAdoption(ctx context.Context, v *survey, r *parsed, row *unit, d plan.Decision) (adopted bool, err error) {
	// A user who asks for a rebuild means it, and a group's counter is its own once it has one.
	asked := row.request != 0 && (v.lastRequest(row) != row.request)
	if d.Code != plan.Scheduled || d.Outdated || asked || r.syncTag() != "" && d.Cause != plan.NewBuild {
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
		if donors[i].Counter.Compare(highest) <= 0 {
			continue
		}
		t, err := targetByID(ctx, s.db, donors[i].target)
		if err != nil {
			return false, err
		}
		from := t.ref(donors[i].Unit)
		if ok, err := s.mayAdopt(ctx, v, r.unit, from); err != nil {
			return false, err
		} else if ok {
			return true, s.adopt(ctx, v, r, row, d, &donors[i], from)
		}
	}
	return s.borrowAnswer(ctx, v, r, row)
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

// mayAdopt reports whether the results and the log of a donor may reach a unit. What protected
// a package holds after its deletion.
func (s *Service) mayAdopt(ctx context.Context, v *survey, unit string, from Ref) (bool, error) {
	name, _ := splitUnit(from.Unit)
	var at project.Place
	pkg, err := s.projects.CheckReadDeleted(ctx, s.db, account.System, from.Project, name)
	if err == nil {
		at = pkg.Place()
	} else if fault.UnlessMissing(err) == nil {
		at.Project, err = s.projects.Get(ctx, account.System, from.Project, true)
	}
	if err != nil {
		return false, err
	}
	to, err := s.placeOf(ctx, s.db, v.project, unit)
	if err != nil {
		return false, err
	}
	g, err := s.flow(ctx, s.db, to).grant(at)
	return g == everything, err
}

func (s *Service) adopt(ctx context.Context, v *survey, r *parsed, row *unit, d plan.Decision, donor *Build, from Ref) (err error) {
	c := &copying{build: v.newBuild(r, row, due{donor.Key, d.Cause, d.Stamp}), continued: donor}
	if c.in, err = inputsOf(ctx, s.db, donor.ID); err != nil {
		return err
	}
	if c.files, err = filesOf(ctx, s.db, donor.ID); err != nil {
		return err
	}
	c.note = fmt.Appendf(nil, "Nothing had to be built: these are the results of %s,\nwhich was built from the same sources, configuration and root. Its log follows.\n\n", from)
	b := c.build
	b.Copied, b.AdoptedFrom, b.Version, b.Counter, b.Usage = Adopted, from.String(), donor.Version, donor.Counter, donor.Usage
	return s.take(ctx, v, row, c)
}

// borrowAnswer gives an inexact recipe the answer that the same sources and configuration got on
// the path. Without it, a branch would need a worker to learn which root to look for.
func (s *Service) borrowAnswer(ctx context.Context, v *survey, r *parsed, row *unit) (borrowed bool, err error) {
	if len(r.info().Inexact) == 0 || row.answer != "" || row.last != 0 {
		return false, nil
	}
	for i, t := range v.path {
		other, err := unitByName(ctx, s.db, t.ID, r.unit)
		if fault.UnlessMissing(err) != nil {
			return false, err
		}
		var stored answer
		if err != nil || !v.grants[i].of(r.unit).sources || json.Unmarshal([]byte(other.answer), &stored) != nil || stored.For != r.answerFor(v.setting) {
			continue
		}
		return true, s.db.Update(ctx, func(tx *db.Tx) error {
			u := *row
			u.answer = other.answer
			u.leaveQueue(plan.Finished)
			return errors.Join(u.save(ctx, tx, v.ID), v.ask(ctx, tx))
		})
	}
	return false, nil
}
