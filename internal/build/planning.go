package build

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/plan"
)

const planTask = "plan"

// change is a unit whose row a plan alters.
type change struct {
	row      unit
	outdated bool
	// unpooled says that other builds lose its binaries.
	unpooled bool
}

// plan brings a target's states up to date.
func (s *Service) plan(ctx context.Context, id int64) error {
	t, err := targetByID(ctx, s.db, id)
	if err != nil {
		return err
	}
	st, err := s.setting(ctx, t)
	if err != nil {
		return err
	}
	if st.deleted {
		return s.db.Update(ctx, func(tx *db.Tx) error { return s.park(ctx, tx, t) })
	}
	// The basis must not keep an old pool in memory. One that is in use is replaced soon enough.
	if kept := &st.memory.basis; kept.TryLock() {
		kept.value = basis{}
		kept.Unlock()
	}
	v, err := s.survey(ctx, st)
	if err != nil {
		return err
	}
	if stale, err := s.noteLacks(ctx, v); stale || err != nil {
		return err
	}
	changes, err := s.changes(ctx, v)
	if err != nil {
		return err
	}
	// Batches keep a large plan from holding up other writers.
	for ; len(changes) > batchSize; changes = changes[batchSize:] {
		if err := s.write(ctx, func(ctx context.Context, tx *db.Tx) error { return s.apply(ctx, tx, t, changes[:batchSize]) }); err != nil {
			return err
		}
	}
	finish := func(ctx context.Context, tx *db.Tx) error {
		if err := s.apply(ctx, tx, t, changes); err != nil {
			return err
		}
		if err := s.remove(ctx, tx, t, v.gone); err != nil {
			return err
		}
		if !st.builds() {
			if err := dropUploads(ctx, tx, `id = $1`, t.ID); err != nil {
				return err
			}
		}
		return errors.Join(saveEdges(ctx, tx, t, v.edges), s.withhold(ctx, tx, v), s.conclude(ctx, tx, v), tellAggregates(ctx, tx, t))
	}
	// Beside the target's builds, a transaction of its own would collide. Only one that may hand
	// a whole distribution to the publisher is too long to share.
	if len(v.gone) <= batchSize && (len(v.rows) <= batchSize || v.pending()) {
		return s.write(ctx, finish)
	}
	return s.db.Update(ctx, func(tx *db.Tx) error { return finish(ctx, tx) })
}

func (v *survey) pending() bool {
	return slices.ContainsFunc(v.rows, func(u unit) bool { return u.code.Pending() })
}

// changes decides every unit's state, adopts what it can, and returns the rows to write.
// It leaves the new states in v.rows.
func (s *Service) changes(ctx context.Context, v *survey) (changes []change, err error) {
	for i, d := range v.decide() {
		row, r := &v.rows[i], v.recipes[i]
		if copied, err := s.copies(ctx, v, i); err != nil {
			return nil, err
		} else if copied {
			row.state = state{code: plan.Finished}
			continue
		}
		next := state{code: d.Code, details: d.Details}
		if d.Code.Pending() {
			next.yields = strings.Join(v.units[i].Yields, " ")
		}
		if d.Code == plan.Scheduled {
			text, err := json.Marshal(due{v.key(r, d.Key), d.Cause, d.Stamp})
			if err != nil {
				return nil, err
			}
			next.due, next.needs, next.chain = string(text), r.needs.String(), d.Chain
		}
		// As in OBS, an excluded package has no results.
		wiped, unpooled := d.Code == plan.Excluded && row.last|row.pooled != 0, d.Code == plan.Excluded && row.pooled != 0
		if wiped {
			row.last, row.good, row.pooled = 0, 0, 0
		}
		if next == row.state && !wiped && !d.Outdated && (row.held == "" || isDownload(row.held)) {
			continue
		}
		if next.due != row.due {
			row.held = ""
			if row.code != plan.Scheduled {
				row.ready = time.Now().Unix()
			}
			row.yields = next.yields
			adopted, err := s.tryAdoption(ctx, v, r, row, d)
			if err != nil {
				return nil, err
			}
			if adopted {
				row.state = state{code: plan.Finished, yields: next.yields}
				continue
			}
		}
		row.state, row.held = next, ""
		changes = append(changes, change{*row, d.Outdated, unpooled})
	}
	return changes, nil
}

// key completes the planner's key with what changes a result without calling for a rebuild.
func (st *setting) key(r *parsed, planned string) string {
	return plan.Hash(planned, strconv.FormatBool(st.flag(r, obsxml.DebugInfo)))
}

func (s *Service) apply(ctx context.Context, tx *db.Tx, t *target, changes []change) error {
	for _, c := range changes {
		saved, err := c.row.saveIfCurrent(ctx, tx, t.ID)
		if saved && c.unpooled {
			err = errors.Join(t.poolChanged(ctx, tx), t.ask(ctx, tx))
		}
		switch {
		case err != nil:
		case !saved:
			err = t.ask(ctx, tx)
		case c.outdated && c.row.code == plan.Scheduled:
			err = s.stop(ctx, tx, &c.row, Dropped, "the sources changed")
		case c.outdated:
			err = s.stop(ctx, tx, &c.row, Dropped, "the package is "+c.row.status().summary())
		case c.row.code == plan.Scheduled:
			tx.Notify(QueueTopic)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// remove forgets units that have ceased to exist, and takes their results out of use.
func (s *Service) remove(ctx context.Context, tx *db.Tx, t *target, gone []unit) error {
	for _, old := range gone {
		u, err := unitByName(ctx, tx, t.ID, old.name)
		if err != nil {
			return err
		}
		if u.version != old.version {
			// The package may be back.
			return errors.Join(reset(ctx, tx, `id = $1`, t.ID), t.ask(ctx, tx))
		}
		if err := s.stop(ctx, tx, u, Dropped, "the package was removed"); err != nil {
			return err
		}
		if u.pooled != 0 {
			err = errors.Join(t.poolChanged(ctx, tx), t.ask(ctx, tx))
		}
		if u.offered != 0 {
			err = errors.Join(err, s.offer(ctx, tx, t, u.name, 0, ""))
		}
		if err := errors.Join(err, tx.Exec(ctx, `DELETE FROM build_units WHERE target = $1 AND name = $2`, t.ID, u.name)); err != nil {
			return err
		}
	}
	if len(gone) == 0 {
		return nil
	}
	return reset(ctx, tx, `id = $1`, t.ID)
}

// park stops the work of a deleted project, and keeps its results in case it is undeleted.
func (s *Service) park(ctx context.Context, tx *db.Tx, t *target) error {
	units, err := findUnits(ctx, tx, `target = $1 AND code IN ('scheduled', 'building')`, t.ID)
	for i := range units {
		u := &units[i]
		u.leaveQueue(plan.Finished)
		err = errors.Join(err, u.save(ctx, tx, t.ID), s.stop(ctx, tx, u, Dropped, "the project was deleted"))
	}
	return errors.Join(err, tx.Exec(ctx, `DELETE FROM build_aggregates WHERE target = $1`, t.ID))
}

// conclude publishes if nothing is left to build, and tells those who build on the target.
func (s *Service) conclude(ctx context.Context, tx *db.Tx, v *survey) error {
	now, err := targetByID(ctx, tx, v.ID)
	if err != nil {
		return err
	}
	// Where another plan is due, it knows better.
	if v.pending() {
		err = s.noteRound(ctx, tx, v, true)
	} else if now.asked == v.asked {
		err = errors.Join(s.noteRound(ctx, tx, v, false), s.publishResults(ctx, tx, v))
	}
	if err != nil {
		return err
	}
	download, err := s.mirrors.Status(ctx, tx, v.mirror())
	if err != nil {
		return err
	}
	news := []string{strconv.FormatInt(now.generation, 10), cmp.Or(string(download.Index), download.Problem)}
	// What counts is what the others will read, which is not this plan where a row has moved on.
	yields, err := db.Column[string](ctx, tx, `SELECT yields FROM build_units WHERE target = $1 AND yields <> ''`, v.ID)
	if err != nil {
		return err
	}
	slices.Sort(yields)
	if v.project != nil {
		protected, err := s.projects.Protected(ctx, tx, v.project)
		if err != nil {
			return err
		}
		for _, pkg := range protected {
			news = append(news, pkg.MetaXML)
		}
	}
	announced := plan.Hash(append(news, yields...)...)
	if announced != now.announced {
		if err := s.askDownstream(ctx, tx, v.target); err != nil {
			return err
		}
	}
	tx.Notify(resultsTopic(v.ProjectID))
	return tx.Exec(ctx, `UPDATE build_targets SET planned = $1, problem = $2, announced = $3 WHERE id = $4`,
		v.asked, db.Text(v.problem), announced, v.ID)
}
