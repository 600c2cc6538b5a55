package notify

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/packhouse-build/packhouse/internal/account"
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

// publishSome sends the oldest messages. One leaves the queue only once the broker has confirmed it
// and all before it, so a failure can repeat messages, but neither lose nor reorder them.
func (s *Service) publishSome(ctx context.Context) (more bool, err error) {
	batch, err := waiting(ctx, s.db, busOutlet, `TRUE`, busBatch)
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
		messages       []message
		sent, withheld []int64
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
		sent, messages = append(sent, d.id), append(messages, message{s.o.Bus.prefix + "." + d.notice.key, amqp.Publishing{
			ContentType: "application/json", DeliveryMode: amqp.Persistent, MessageId: decimal(d.notice.id), Timestamp: time.Unix(d.notice.time, 0), Body: body,
		}})
	}
	confirmed, problem := s.link.publish(s.o.Bus.exchange, messages)
	if problem != nil {
		s.link.cut()
		s.link = nil
	}
	if err := s.forget(ctx, slices.Concat(sent[:confirmed], withheld)...); err != nil {
		return false, err
	}
	return true, problem
}
