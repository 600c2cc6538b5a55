package notify

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Call is one delivery to a webhook. Its times are in Unix seconds.
type Call struct {
	ID       int64  `json:"id"`
	Event    string `json:"event"`
	Time     int64  `json:"time"`
	State    string `json:"state"`
	Attempts int64  `json:"attempts"`
	// Outcome is that of the last attempt, and Next when there is another, if it has been put off.
	Outcome string `json:"outcome,omitempty"`
	Next    int64  `json:"next,omitempty"`
	// Title and Data are empty once the webhook's user may no longer read them.
	Title string          `json:"title,omitempty"`
	Data  json.RawMessage `json:"data,omitempty"`
}

// History is a webhook with some of its calls, the latest first.
type History struct {
	Hook
	Calls []Call `json:"deliveries"`
	// Changed is closed when a call has been queued or tried.
	Changed <-chan struct{} `json:"-"`
}

// History returns that of one of actor's webhooks.
func (s *Service) History(ctx context.Context, actor account.User, id int64, offset, limit int) (History, error) {
	h, err := s.ownHook(ctx, actor, id)
	if err != nil {
		return History{}, err
	}
	type row struct {
		Call
		notice
	}
	history := History{Hook: h.Hook, Calls: []Call{}, Changed: s.db.Watch(h.outlet())}
	rows, err := db.All(ctx, s.db, func(r *row) []any { return append(r.columns(), &r.ID, &r.State, &r.Attempts, &r.Outcome, &r.Next) },
		`SELECT `+noticeColumns+`, d.id, d.state, d.attempts, d.outcome, d.due FROM deliveries d JOIN notices n ON n.id = d.notice
		WHERE d.outlet = $1 ORDER BY d.id DESC LIMIT $2 OFFSET $3`, h.outlet(), min(limit, MaxPage), offset)
	for _, r := range rows {
		ok, err := s.mayRead(ctx, actor, r.scope)
		if r.Event, r.Time = r.key, r.time; ok {
			r.Title = r.title
			r.Data, err = json.MarshalIndent(r.payload, "", "  ")
		}
		if err != nil {
			return History{}, err
		}
		history.Calls = append(history.Calls, r.Call)
	}
	return history, err
}

// Ping has one of actor's webhooks called now with the event "ping", after all that waits for it.
func (s *Service) Ping(ctx context.Context, actor account.User, id int64) error {
	return s.hurry(ctx, actor, id, func(tx *db.Tx, h hook) error {
		earlier, err := db.Column[string](ctx, tx, `SELECT d.state FROM deliveries d JOIN notices n ON n.id = d.notice WHERE d.outlet = $1 AND n.routing_key = 'ping'`, h.outlet())
		if err != nil || slices.Contains(earlier, Waiting) {
			return err
		} else if len(earlier) >= MaxPings {
			return fault.TooLarge("too_many", "webhook %d has had %d pings in a week, which is the limit", id, len(earlier))
		}
		p := parcel{deliveries: []envelope{{outlet: h.outlet()}}, notice: notice{
			time: time.Now().Unix(), key: "ping", who: actor.Login, title: actor.Login + " is trying this webhook", link: page("/my/webhooks", decimal(id)),
			payload: fields{"webhook": id},
		}}
		return p.store(ctx, tx, map[string]bool{})
	})
}

// Redeliver has one of the calls of actor's webhook made again now.
func (s *Service) Redeliver(ctx context.Context, actor account.User, id, call int64) error {
	return s.hurry(ctx, actor, id, func(tx *db.Tx, h hook) error {
		var found bool
		if err := tx.Row(ctx, `SELECT EXISTS (SELECT 1 FROM deliveries WHERE outlet = $1 AND id = $2)`, h.outlet(), call).Scan(&found); err != nil || !found {
			return cmp.Or(err, fault.NotFound("not_found", "webhook %d has no delivery %d", id, call))
		}
		return requeue(ctx, tx, `id = $2`, call)
	})
}

// hurry adds to what waits for a webhook, and ends its pause.
func (s *Service) hurry(ctx context.Context, actor account.User, id int64, add func(*db.Tx, hook) error) error {
	h, err := s.ownHook(ctx, actor, id)
	if err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if err := add(tx, h); err != nil {
			return err
		}
		if err := tx.Exec(ctx, `UPDATE deliveries SET due = 0 WHERE outlet = $1 AND due > 0`, h.outlet()); err != nil {
			return err
		}
		return askToSend(ctx, tx, h.outlet())
	})
}
