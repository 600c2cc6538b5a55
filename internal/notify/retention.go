package notify

import (
	"context"
	"fmt"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
)

const day = 24 * time.Hour

// How much is kept.
const (
	// EventTime is for the record of events.
	EventTime = 30 * day
	// NotificationTime is for notifications, read or not, and for what waits for a server that is no longer set up.
	NotificationTime = 90 * day
	// MaxNotifications is how many a user keeps.
	MaxNotifications = 5000
	// DeliveryTime is for the outcome of a webhook's call, and for a message that has been refused while others are taken.
	DeliveryTime = 7 * day
	// Patience is how long a call of a webhook is tried again, and a mail that its server puts off.
	Patience = 3 * day
)

// sweepRows is how many rows one transaction removes.
const sweepRows = 500

// Prune removes what is past its time. A task does that every hour.
func (s *Service) Prune(ctx context.Context, now time.Time) (err error) {
	sweep := func(table, condition string, args ...any) {
		if err == nil {
			err = s.sweep(ctx, table, condition, args...)
		}
	}
	ago := func(d time.Duration) int64 { return now.Add(-d).Unix() }
	sweep("events", `told AND time < $2`, ago(EventTime))
	sweep("notifications", `(SELECT n.time FROM notices n WHERE n.id = notice) < $2`, ago(NotificationTime))
	sweep("deliveries", `state <> 'waiting' AND tried < $2 AND outlet NOT IN (SELECT outlet FROM delivery_problems)`, ago(DeliveryTime))
	for _, outlet := range []string{busOutlet, mailOutlet} {
		if !s.sends(outlet) {
			sweep("deliveries", `outlet = $2 AND queued < $3`, outlet, ago(NotificationTime))
		}
	}
	if err != nil {
		return err
	}
	crowded, err := db.All(ctx, s.db, func(row *[2]int64) []any { return []any{&row[0], &row[1]} },
		`SELECT full_inbox.user_id, (SELECT id FROM notifications WHERE user_id = full_inbox.user_id ORDER BY id DESC LIMIT 1 OFFSET $1)
		FROM (SELECT user_id FROM notifications GROUP BY user_id HAVING COUNT(*) > $1) AS full_inbox`, MaxNotifications)
	for _, row := range crowded {
		sweep("notifications", `user_id = $2 AND id <= $3`, row[0], row[1])
	}
	sweep("notices", `NOT EXISTS (SELECT 1 FROM notifications WHERE notice = notices.id) AND NOT EXISTS (SELECT 1 FROM deliveries WHERE notice = notices.id)`)
	return err
}

// sweep looks for rows outside any transaction, so that only removing them holds up writers. The
// parameters of condition begin at $2.
func (s *Service) sweep(ctx context.Context, table, condition string, args ...any) error {
	for after := int64(0); ; {
		rows, args := ` FROM `+table+` WHERE id > $1 AND `+condition, append([]any{after}, args...)
		ids, err := db.Column[int64](ctx, s.db, fmt.Sprint(`SELECT id`, rows, ` ORDER BY id LIMIT `, sweepRows), args...)
		if err != nil || len(ids) == 0 {
			return err
		}
		list, args := db.In(args, ids)
		if err := s.db.Update(ctx, func(tx *db.Tx) error { return tx.Exec(ctx, `DELETE`+rows+` AND id IN `+list, args...) }); err != nil {
			return err
		}
		after = ids[len(ids)-1]
	}
}
