// Package notify tells people and programs what has happened: in an inbox, a feed, mail, webhooks
// and on OBS's message bus.
//
// The events table is its outbox, so an action writes nothing more for the sake of being told of.
// A task turns stored events into notices, works out who gets them, and queues deliveries; one
// task for each outlet sends those. What somebody may read is asked when a notice is made, and
// again whenever it is shown or sent. To ask that of whole lists, it reads the tables of others.
package notify

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/moderation"
	"github.com/packhouse-build/packhouse/internal/outbound"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/source"
)

// Outlets are what the operator sets up. With the zero value, only users' webhooks send anything.
type Outlets struct {
	Mail *MailServer
	Bus  *Broker
	// Address is the server's, for the links in what is sent. The setting obs_url goes before it.
	Address string
}

// Options are what the service works with.
type Options struct {
	Outlets
	DB         *db.DB
	Events     *event.Bus
	Log        *slog.Logger
	Master     *seal.Master
	Client     *outbound.Client
	Accounts   *account.Service
	Projects   *project.Service
	Sources    *source.Service
	Builds     *build.Service
	Instance   *instance.Service
	Requests   *request.Service
	Moderation *moderation.Service
}

// Service is the notification service.
type Service struct {
	o  Options
	db *db.DB
	// translators has one for each kind of event that anybody is told of.
	translators map[string]translator

	life context.Context
	end  context.CancelFunc
	// armed says that a timer is going to ask for a dispatch.
	armed atomic.Bool
	// unfollowed is set if no webhook has followed a project, and closed once that may have changed.
	unfollowed atomic.Pointer[<-chan struct{}]
	// link is the own of the bus's task.
	link *link
}

const (
	dispatchTask = "notify"
	busTask      = "notify_bus"
	mailTask     = "notify_mail"
	webhookTask  = "notify_webhook"
	pruneTask    = "notify_prune"

	// gathering is how long events are left to collect, so that many share one dispatch.
	gathering = 200 * time.Millisecond
)

// New returns the service.
func New(o Options) *Service {
	s := &Service{o: o, db: o.DB, translators: map[string]translator{}}
	s.life, s.end = context.WithCancel(context.Background())
	s.hearSources()
	s.hearBuilds()
	s.hearRepositories()
	s.hearRequests()
	s.hearIncidents()
	s.hearComments()
	s.hearPeople()
	s.forgetTheGone()
	o.DB.Handle(db.Task{Kind: dispatchTask, Every: time.Minute, Run: func(ctx context.Context, _ string) error {
		err := s.Dispatch(ctx)
		return errors.Join(err, s.noteProblem(ctx, dispatching, err))
	}})
	o.DB.Handle(db.Task{Kind: pruneTask, Every: time.Hour, Run: func(ctx context.Context, _ string) error { return s.Prune(ctx, time.Now()) }})
	o.DB.Handle(db.Task{Kind: webhookTask, Workers: 8, Run: s.runWebhook})
	if o.Bus != nil {
		o.DB.Handle(db.Task{Kind: busTask, Run: s.reporting(busOutlet, s.publishSome)})
	}
	if o.Mail != nil {
		o.DB.Handle(db.Task{Kind: mailTask, Run: s.reporting(mailOutlet, s.mailSome)})
	}
	return s
}

// Close hangs up on the broker. What has not been sent is sent after the next start.
func (s *Service) Close() { s.end() }

// wake has stored events dispatched soon. Asking for the task in the emitter's transaction would
// slow down every action, and on PostgreSQL make them all collide on the task's row. If the
// process dies meanwhile, the task's run of each minute finds the events, on any server.
func (s *Service) wake() {
	if !s.armed.CompareAndSwap(false, true) {
		return
	}
	time.AfterFunc(gathering, func() {
		s.armed.Store(false)
		err := s.db.Update(s.life, func(tx *db.Tx) error { return tx.Enqueue(s.life, dispatchTask, "") })
		if err != nil && s.life.Err() == nil {
			s.o.Log.Warn("notifications are delayed by up to a minute", "error", err)
		}
		s.lookForFollowers()
	})
}

// hooksTopic is notified when a webhook is added.
const hooksTopic = "webhooks"

// mayBeFollowed only spares the task a run. What is sent never depends on it.
func (s *Service) mayBeFollowed() bool {
	changed := s.unfollowed.Load()
	if changed == nil {
		return true
	}
	select {
	case <-*changed:
		return true
	default:
		return false
	}
}

func (s *Service) lookForFollowers() {
	if !s.mayBeFollowed() {
		return
	}
	changed, followed := s.db.Watch(hooksTopic), false
	if err := s.db.Row(s.life, `SELECT EXISTS (SELECT 1 FROM webhooks WHERE project <> '')`).Scan(&followed); err == nil && !followed {
		s.unfollowed.Store(&changed)
	}
}

// address returns the server's, with no final slash.
func (s *Service) address(ctx context.Context) (string, error) {
	c, err := s.o.Instance.Config(ctx, s.db)
	if c.OBSURL != "" {
		return c.OBSURL, err
	}
	return s.o.Address, err
}

// forgetTheGone keeps whoever takes the name of a group from inheriting its choices and webhooks,
// and removes all that a deleted account had.
func (s *Service) forgetTheGone() {
	event.Subscribe(s.o.Events, func(ctx context.Context, tx *db.Tx, e account.GroupDeleted) error {
		if err := deleteWebhooks(ctx, tx, `group_name = $1`, e.Group); err != nil {
			return err
		}
		if err := tx.Exec(ctx, `DELETE FROM subscription_mutes WHERE group_name = $1`, e.Group); err != nil {
			return err
		}
		return tx.Exec(ctx, `DELETE FROM subscriptions WHERE subscriber = $1`, groupKey(e.Group))
	})
	event.Subscribe(s.o.Events, func(ctx context.Context, tx *db.Tx, e account.Updated) error {
		if e.State != account.Deleted {
			return nil
		}
		for _, table := range []string{"notifications", "subscription_mutes", "feeds"} {
			if err := tx.Exec(ctx, `DELETE FROM `+table+` WHERE user_id = $1`, e.UserID); err != nil {
				return err
			}
		}
		if err := deleteWebhooks(ctx, tx, `user_id = $1`, e.UserID); err != nil {
			return err
		}
		return tx.Exec(ctx, `DELETE FROM subscriptions WHERE subscriber = $1`, userKey(e.Login))
	})
}
