package notify

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// busBatch is how many messages are sent before their confirmations are waited for.
const busBatch = 200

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
	batch, err := waiting(ctx, s.db, busOutlet, `d.due <= $3`, busBatch, time.Now().Unix())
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
		done     []int64
	)
	for _, d := range batch {
		if ok, err := s.mayRead(ctx, user, d.notice.scope); err != nil {
			return false, err
		} else if !ok {
			done = append(done, d.id)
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
	taken, problem := s.link.publish(s.o.Bus.exchange, messages)
	if problem != nil {
		s.link.cut()
		s.link = nil
	}
	var refused []delivery
	for i, ok := range taken {
		if ok {
			done, s.busRefusals = append(done, sent[i].id), refusals{}
		} else {
			refused = append(refused, sent[i])
			s.busRefusals.add(nacked)
		}
	}
	return true, errors.Join(problem, s.forget(ctx, done...), s.setAside(ctx, refused))
}

const nacked = "a queue on the broker has refused it, and may be full"

// setAside lets later messages pass those that the broker has refused. It does that when any one
// queue is full, and gives them to the other queues all the same, so they are repeated only once.
func (s *Service) setAside(ctx context.Context, refused []delivery) error {
	if len(refused) == 0 {
		return nil
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		for _, d := range refused {
			state := Failed
			if d.attempts == 0 {
				state = Waiting
			}
			if err := d.record(ctx, tx, state, nacked); err != nil {
				return err
			}
		}
		return nil
	})
}
