package notify

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// busBatch is how many messages are sent before their confirmations are waited for.
const busBatch = 200

// firstInLanes selects, of the messages that the broker has refused, the oldest of each routing key.
// It refuses one when any one queue is full, and gives it to the other queues all the same. So only
// these are repeated while that lasts, and the rest wait until theirs has been taken.
const firstInLanes = `SELECT MIN(id) FROM deliveries WHERE lane <> '' GROUP BY lane`

// busReader returns the user whose rights the bus has.
func (s *Service) busReader(ctx context.Context) (account.User, error) {
	if s.o.Bus.reader == "" {
		return stranger, nil
	}
	user, err := s.o.Accounts.Active(ctx, s.db, s.o.Bus.reader)
	if err != nil {
		return user, fmt.Errorf("the account that the bus reads as: %w", err)
	}
	return user, nil
}

// publishSome sends the oldest messages. One leaves the queue only once the broker has answered for it
// and all before it, so a failure can repeat messages, but neither lose nor reorder them.
func (s *Service) publishSome(ctx context.Context) (more bool, err error) {
	batch, err := waiting(ctx, s.db, busOutlet, `d.due <= $3 AND (d.lane = '' OR d.id IN (`+firstInLanes+`))`, busBatch, time.Now().Unix())
	if err != nil || len(batch) == 0 {
		return false, err
	}
	if s.link == nil || s.link.channel.IsClosed() {
		if s.link != nil {
			s.link.cut()
		}
		if s.link, err = s.o.Bus.connect(s.life); err != nil {
			return false, fmt.Errorf("connect to the broker: %w", err)
		}
	}
	user, err := s.busReader(ctx)
	if err != nil {
		return false, err
	}
	var (
		messages []message
		sent     []delivery
		withheld []int64
	)
	for _, d := range batch {
		if ok, err := s.mayRead(ctx, user, d.notice.scope); err != nil {
			return false, err
		} else if !ok {
			withheld = append(withheld, d.id)
			continue
		}
		body, err := json.Marshal(d.notice.payload)
		if err != nil {
			return false, err
		}
		sent, messages = append(sent, d), append(messages, message{s.o.Bus.prefix + "." + d.notice.key, amqp.Publishing{
			ContentType: "application/json", DeliveryMode: amqp.Persistent, MessageId: decimal(d.notice.id), Timestamp: time.Unix(d.notice.time, 0), Body: body,
		}})
	}
	answers, problem := s.link.publish(s.o.Bus.exchange, messages)
	if problem != nil {
		s.link.cut()
		s.link = nil
	}
	err = s.db.Update(ctx, func(tx *db.Tx) error { return noteAnswers(ctx, tx, sent, answers) })
	return true, errors.Join(problem, err, s.forget(ctx, withheld...))
}

const nacked = "a queue on the broker has refused it, and may be full"

// noteAnswers removes the messages that the broker has taken, and lets later ones pass those that it has refused.
func noteAnswers(ctx context.Context, tx *db.Tx, sent []delivery, answers []bool) error {
	var done []int64
	for i, ok := range answers {
		if ok {
			done = append(done, sent[i].id)
		}
	}
	if len(done) > 0 {
		if err := taken(ctx, tx, busOutlet, done...); err != nil {
			return err
		}
	}
	for i, d := range sent[:len(answers)] {
		if answers[i] {
			continue
		}
		if !slices.Contains(answers[i:], true) {
			if _, err := countRefusal(ctx, tx, busOutlet, nacked); err != nil {
				return err
			}
		}
		if err := d.record(ctx, tx, Waiting, nacked); err != nil {
			return err
		}
		if err := tx.Exec(ctx, `UPDATE deliveries SET lane = $2 WHERE id = $1`, d.id, d.notice.key); err != nil {
			return err
		}
	}
	return nil
}
