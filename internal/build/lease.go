package build

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// maxTries is how many builds in a row may end without a result before a package counts as failed.
const maxTries = 10

// Lease is a worker's claim to a running build.
type Lease struct {
	Build  int64
	Secret string
}

func hashSecret(secret string) string { return string(blob.Sum([]byte(secret))) }

// buildTopic is notified when a build ends, and logTopic also when its log grows. Builds
// share a bounded set of topics, since a watch on one that has ended is never released.
func buildTopic(id int64) string { return "build/" + strconv.FormatInt(id%4096, 10) }
func logTopic(id int64) string   { return buildTopic(id) + "/log" }

// held returns the build that a lease is for, whether or not it is still running.
func (l Lease) held(ctx context.Context, q db.Querier) (*Build, error) {
	builds, err := findBuilds(ctx, q, `id = $1 AND lease = $2`, l.Build, hashSecret(l.Secret))
	if err != nil {
		return nil, err
	}
	if len(builds) == 0 {
		return nil, l.lost()
	}
	return &builds[0], nil
}

// running returns the build that a lease is for, if it is still running.
func (l Lease) running(ctx context.Context, q db.Querier) (*Build, error) {
	b, err := l.held(ctx, q)
	if err == nil && b.Code != plan.Building {
		return nil, l.lost()
	}
	return b, err
}

// scan reads a column of the build, if that is still running.
func (l Lease) scan(ctx context.Context, q db.Querier, column string, into any) error {
	err := q.Row(ctx, `SELECT `+column+` FROM builds WHERE `+leased, l.args()...).Scan(into)
	if errors.Is(err, db.ErrNoRows) {
		return l.lost()
	}
	return err
}

// leased is the condition for a lease's build while that is running. It takes args.
const leased = `id = $1 AND lease = $2 AND code = 'building'`

func (l Lease) args(more ...any) []any { return append([]any{l.Build, hashSecret(l.Secret)}, more...) }

func (l Lease) lost() error {
	return fault.Conflict("lease_lost", "job %d has ended or belongs to another worker", l.Build)
}

// unwritten marks, for write, the fault of a check that comes before all changes.
func unwritten(err error) error {
	if fault.KindOf(err) != 0 {
		return refused{err}
	}
	return err
}

// Heartbeat renews a lease. It then waits for a third of the lease's time, and returns an
// error as soon as the build ends.
func (s *Service) Heartbeat(ctx context.Context, l Lease) error {
	ended := s.db.Watch(buildTopic(l.Build))
	err := s.writeFor(ctx, l, 0, func(ctx context.Context, tx *db.Tx) error {
		renewed, err := tx.Change(ctx, `UPDATE builds SET lease_until = $3 WHERE `+leased, l.args(time.Now().Add(s.leaseTime).Unix())...)
		if err == nil && renewed == 0 {
			return refused{l.lost()}
		}
		return err
	})
	for timeout := time.After(s.leaseTime / 3); err == nil; {
		select {
		case <-ended:
			ended = s.db.Watch(buildTopic(l.Build))
			err = l.scan(ctx, s.db, `id`, new(int64))
		case <-timeout:
			return nil
		case <-ctx.Done():
			return nil
		}
	}
	return err
}

// loss is how a build came to give no result.
type loss struct {
	why string
	// passing says that the package cannot be the reason, so it does not count towards maxTries.
	passing bool
}

var lostInTransit = loss{"the job or its report was lost between the server and the worker", true}

func (s *Service) requeueWhere(ctx context.Context, tx *db.Tx, how loss, condition string, args ...any) error {
	builds, err := findBuilds(ctx, tx, condition, args...)
	for i := range builds {
		err = errors.Join(err, s.requeue(ctx, tx, &builds[i], how))
	}
	return err
}

// requeue ends a build that gave no result, so that the unit is built again.
func (s *Service) requeue(ctx context.Context, tx *db.Tx, b *Build, how loss) error {
	u, err := unitByName(ctx, tx, b.target, b.Unit)
	if err != nil {
		return err
	}
	if b.Code, b.Failure = Dropped, how.why; how.passing {
		return s.end(ctx, tx, u, b)
	}
	if u.tries++; u.tries >= maxTries {
		b.Code, b.Failure = plan.Failed, fmt.Sprintf("%d builds in a row gave no result; the last time, %s", maxTries, how.why)
	}
	return s.end(ctx, tx, u, b)
}

// stop ends a unit's running build, if it has one.
func (s *Service) stop(ctx context.Context, tx *db.Tx, u *unit, code plan.Code, why string) error {
	if u.running == 0 {
		return nil
	}
	b, err := buildByID(ctx, tx, u.running)
	if err != nil {
		return err
	}
	b.Code, b.Failure = code, why
	if err := appendLog(ctx, tx, b, b.logSize, fmt.Appendf(nil, "\nThe build was stopped: %s\n", why)); err != nil {
		return err
	}
	return s.end(ctx, tx, u, b)
}

// end records how a build ended, saves its unit, and asks for the plan that draws the consequences.
func (s *Service) end(ctx context.Context, tx *db.Tx, u *unit, b *Build) error {
	t, err := targetByID(ctx, tx, b.target)
	if err != nil {
		return err
	}
	b.Ended = time.Now().Unix()
	err = tx.Exec(ctx, `UPDATE builds SET code = $1, failure = $2, usage = $3, ended = $4 WHERE id = $5`,
		b.Code, db.Text(b.Failure), db.JSON(&b.Usage), b.Ended, b.ID)
	if err != nil {
		return err
	}
	u.running = 0
	u.leaveQueue(plan.Finished)
	if b.Code != Dropped {
		u.last, u.tries = b.ID, 0
		if err := s.events.Emit(ctx, tx, ended(t, b)); err != nil {
			return err
		}
	}
	if b.Code == plan.Succeeded {
		if err := s.keepResults(ctx, tx, t, u, b); err != nil {
			return err
		}
	}
	tx.Notify(buildTopic(b.ID))
	tx.Notify(logTopic(b.ID))
	if s.admit != nil {
		tx.Notify(QueueTopic)
	}
	tx.OnCommit(func() {
		s.caches.given.Remove(b.ID)
		s.observer.ended(b)
	})
	return errors.Join(u.save(ctx, tx, t.ID), charge(ctx, tx, b), s.followUp(ctx, tx, t))
}

// keepResults makes a build's files the results of its unit.
func (s *Service) keepResults(ctx context.Context, tx *db.Tx, t *target, u *unit, b *Build) error {
	u.good = b.ID
	if b.Shared {
		u.pooled = b.ID
		if err := t.poolChanged(ctx, tx); err != nil {
			return err
		}
	}
	if b.SyncTag != "" {
		if err := askWhere(ctx, tx, `project = $1 AND repository = $2`, t.ProjectID, t.Repository); err != nil {
			return err
		}
	}
	return saveCounter(ctx, tx, t, b)
}

// Ended is the event of a build that ended with a verdict on its package.
type Ended struct {
	Project    string     `json:"project"`
	Package    string     `json:"package"`
	Repository string     `json:"repository"`
	Arch       string     `json:"arch"`
	Build      int64      `json:"build"`
	Code       plan.Code  `json:"code"`
	Reason     plan.Cause `json:"reason"`
}

func ended(t *target, b *Build) Ended {
	return Ended{t.Project, b.Unit, t.Repository, t.Arch, b.ID, b.Code, b.Cause}
}

// Kind implements event.Event.
func (e Ended) Kind() string {
	switch e.Code {
	case plan.Succeeded:
		return "package.build_success"
	case Unchanged:
		return "package.build_unchanged"
	default:
		return "package.build_fail"
	}
}
