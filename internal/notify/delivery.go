package notify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
)

// The outlets. That of a webhook ends in its id.
const busOutlet, mailOutlet, webhookOutlet = "bus", "email", "webhook/"

// dispatching stands beside the outlets among what can have a problem.
const dispatching = "dispatch"

// The states of a delivery.
const (
	Waiting   = "waiting"
	Delivered = "delivered"
	Failed    = "failed"
	// Withheld is for a reader who has lost the right to it while it waited.
	Withheld = "withheld"
)

// delivery is a notice on its way out.
type delivery struct {
	id, attempts, queued, due int64
	hearer
	notice notice
}

// waiting returns an outlet's oldest deliveries. condition is about the row d.
func waiting(ctx context.Context, q db.Querier, outlet, condition string, limit int, args ...any) ([]delivery, error) {
	return db.All(ctx, q, func(d *delivery) []any {
		return append(d.notice.columns(), &d.notice.id, &d.id, &d.attempts, &d.queued, &d.due, &d.role, &d.login, &d.group)
	}, `SELECT `+noticeColumns+`, n.id, d.id, d.attempts, d.queued, d.due, d.role, d.login, d.group_name FROM deliveries d JOIN notices n ON n.id = d.notice
		WHERE d.outlet = $1 AND d.state = 'waiting' AND `+condition+` ORDER BY d.id LIMIT $2`, append([]any{outlet, limit}, args...)...)
}

func askToSend(ctx context.Context, tx *db.Tx, outlet string) error {
	switch outlet {
	case busOutlet:
		return tx.Enqueue(ctx, busTask, "")
	case mailOutlet:
		return tx.Enqueue(ctx, mailTask, "")
	}
	tx.Notify(outlet)
	return tx.Enqueue(ctx, webhookTask, strings.TrimPrefix(outlet, webhookOutlet))
}

// sends reports whether an outlet is set up.
func (s *Service) sends(outlet string) bool {
	return (outlet != mailOutlet || s.o.Mail != nil) && (outlet != busOutlet || s.o.Bus != nil)
}

// resumeDue has the deliveries tried again that were put off until now.
func (s *Service) resumeDue(ctx context.Context) error {
	outlets, err := db.Column[string](ctx, s.db, `SELECT DISTINCT outlet FROM deliveries WHERE due > 0 AND due <= $1`, time.Now().Unix())
	for _, outlet := range outlets {
		if err == nil && s.sends(outlet) {
			err = s.db.Update(ctx, func(tx *db.Tx) error { return askToSend(ctx, tx, outlet) })
		}
	}
	return err
}

// record notes an attempt. One that is left Waiting is put off, each time for twice as long, from a minute up to an hour.
func (d *delivery) record(ctx context.Context, tx *db.Tx, state, outcome string) error {
	now, due := time.Now(), int64(0)
	if state == Waiting {
		due = now.Add(min(time.Minute<<min(d.attempts, 6), time.Hour)).Unix()
	}
	return tx.Exec(ctx, `UPDATE deliveries SET state = $2, outcome = $3, attempts = attempts + 1, tried = $4, due = $5 WHERE id = $1`,
		d.id, state, shorten(db.Text(outcome), maxExcerpt), now.Unix(), due)
}

// forget removes deliveries of which no record is kept.
func (s *Service) forget(ctx context.Context, ids ...int64) error {
	if len(ids) == 0 {
		return nil
	}
	list, args := db.In(nil, ids)
	return s.db.Update(ctx, func(tx *db.Tx) error { return tx.Exec(ctx, `DELETE FROM deliveries WHERE id IN `+list, args...) })
}

// taken removes deliveries that a server has taken, which ends its run of refusals.
func taken(ctx context.Context, tx *db.Tx, outlet string, ids ...int64) error {
	list, args := db.In(nil, ids)
	if err := tx.Exec(ctx, `DELETE FROM deliveries WHERE id IN `+list, args...); err != nil {
		return err
	}
	return tx.Exec(ctx, `DELETE FROM delivery_refusals WHERE outlet = $1`, outlet)
}

// manyRefusals in a row make the server more likely at fault than the messages.
const manyRefusals = 3

// countRefusal returns how many there have been since an outlet's server last took a message.
func countRefusal(ctx context.Context, tx *db.Tx, outlet, cause string) (n int, err error) {
	err = tx.Row(ctx, `INSERT INTO delivery_refusals (outlet, refusals, cause) VALUES ($1, 1, $2)
		ON CONFLICT (outlet) DO UPDATE SET refusals = delivery_refusals.refusals + 1, cause = $2 RETURNING refusals`,
		outlet, shorten(db.Text(cause), maxExcerpt)).Scan(&n)
	return n, err
}

// refusing returns the problem of an outlet whose server takes nothing, if it has that.
func (s *Service) refusing(ctx context.Context, outlet string) (problem, err error) {
	err = db.Each(ctx, s.db, func(row db.Row) error {
		var (
			n     int
			cause string
		)
		err := row.Scan(&n, &cause)
		problem = fmt.Errorf("the last %d messages were all refused: %s", n, cause)
		return err
	}, `SELECT refusals, cause FROM delivery_refusals WHERE outlet = $1 AND refusals >= $2`, outlet, manyRefusals)
	return problem, err
}

// reporting makes a task of send, which sends some of what waits at an outlet and reports whether
// more may. Its error is kept for administrators until it has worked again.
func (s *Service) reporting(outlet string, send func(context.Context) (more bool, err error)) func(context.Context, string) error {
	return func(ctx context.Context, _ string) error {
		for more := true; more; {
			var problem error
			if more, problem = send(ctx); problem != nil && s.life.Err() != nil {
				// The server is stopping, which is no problem of the outlet's.
				<-ctx.Done()
				return ctx.Err()
			}
			refusing, err := s.refusing(ctx, outlet)
			if err == nil {
				err = s.noteProblem(ctx, outlet, cmp.Or(problem, refusing))
			}
			if err = errors.Join(problem, err); err != nil {
				return err
			}
		}
		return nil
	}
}

func (s *Service) noteProblem(ctx context.Context, outlet string, problem error) error {
	if problem != nil {
		return s.db.Update(ctx, func(tx *db.Tx) error {
			return tx.Exec(ctx, `INSERT INTO delivery_problems (outlet, problem, since, tried) VALUES ($1, $2, $3, $3)
				ON CONFLICT (outlet) DO UPDATE SET problem = $2, tried = $3`, outlet, shorten(db.Text(problem.Error()), maxExcerpt), time.Now().Unix())
		})
	}
	var had bool
	if err := s.db.Row(ctx, `SELECT EXISTS (SELECT 1 FROM delivery_problems WHERE outlet = $1)`, outlet).Scan(&had); err != nil || !had {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error { return tx.Exec(ctx, `DELETE FROM delivery_problems WHERE outlet = $1`, outlet) })
}

// requeue makes deliveries wait as if they were new. The parameters of condition begin at $2.
func requeue(ctx context.Context, tx *db.Tx, condition string, args ...any) error {
	return tx.Exec(ctx, `UPDATE deliveries SET state = 'waiting', due = 0, queued = $1 WHERE `+condition, append([]any{time.Now().Unix()}, args...)...)
}
