package notify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// One transaction of a dispatch takes so many events, and no further one once it has so many rows
// to write. That keeps it from holding up other writers.
const dispatchEvents, dispatchRows = 200, 500

// stuckTime is how long an event that cannot be translated holds up those after it, and how often
// it is tried from then on.
const stuckTime = 10 * time.Minute

var errUnreadable = errors.New("the stored event cannot be read")

// parcel is a notice with all who get it.
type parcel struct {
	notice
	notifications []notification
	deliveries    []envelope
}

// notification is a notice's place in an inbox or a feed.
type notification struct {
	user int64
	hearer
	web, rss bool
}

// envelope addresses a delivery.
type envelope struct {
	outlet string
	hearer
}

// round is one transaction's worth of dispatching.
type round struct {
	*Service
	choices *choices
	hooks   []hook
	// followed says that one of the hooks follows a project.
	followed bool
}

// Dispatch makes the notifications and queues the deliveries of all events so far. A task does
// that by itself.
func (s *Service) Dispatch(ctx context.Context) (err error) {
	for more := true; more; {
		if more, err = s.dispatchSome(ctx); err != nil {
			return err
		}
	}
	return s.resumeDue(ctx)
}

func (s *Service) dispatchSome(ctx context.Context) (more bool, err error) {
	records, err := event.Untold(ctx, s.db, dispatchEvents)
	if err != nil || len(records) == 0 {
		return false, err
	}
	// These are read second, so that they have all that were made before any of the events.
	hooks, err := findHooks(ctx, s.db, `TRUE`)
	if err != nil {
		return false, err
	}
	r := &round{s, newChoices(s.db), hooks, slices.ContainsFunc(hooks, func(h hook) bool { return h.Project != "" })}
	if err = r.dispatch(ctx, records); errors.Is(err, event.ErrTold) {
		err = nil
	}
	return true, err
}

func (r *round) dispatch(ctx context.Context, records []event.Record) error {
	var (
		told    []int64
		parcels []parcel
		rows    int
	)
	for _, record := range records {
		notices, err := r.translate(ctx, record)
		if err != nil && len(told) > 0 {
			break
		} else if err != nil {
			return r.failed(ctx, record, err)
		}
		for _, n := range notices {
			n.time, n.key, n.payload = record.Time, cmp.Or(n.key, record.Kind), n.payload.with(nil)
			p := parcel{notice: n}
			if err := errors.Join(r.toPeople(ctx, &p, record.ID), r.toPrograms(ctx, &p, record.ID)); err != nil {
				return err
			}
			if count := len(p.notifications) + len(p.deliveries); count > 0 {
				parcels, rows = append(parcels, p), rows+count
			}
		}
		if told = append(told, record.ID); rows >= dispatchRows {
			break
		}
	}
	return r.db.Update(ctx, func(tx *db.Tx) error {
		if err := event.MarkTold(ctx, tx, told); err != nil {
			return err
		}
		outlets := map[string]bool{}
		for i := range parcels {
			if err := parcels[i].store(ctx, tx, outlets); err != nil {
				return err
			}
		}
		for outlet := range outlets {
			if err := askToSend(ctx, tx, outlet); err != nil {
				return err
			}
		}
		return nil
	})
}

// translate passes over an event whose subject is gone.
func (r *round) translate(ctx context.Context, record event.Record) ([]notice, error) {
	t, known := r.translators[record.Kind]
	if !known || !t.personal && r.o.Bus == nil && !r.followed {
		return nil, nil
	}
	notices, err := t.translate(ctx, record.Payload)
	if fault.KindOf(err) != 0 || errors.Is(err, db.ErrNoRows) {
		return nil, nil
	}
	return notices, err
}

// failed returns the error of an event for as long as that is to keep its place. Then the event
// is put off, and never dropped.
func (r *round) failed(ctx context.Context, record event.Record, cause error) error {
	problem, pause := fmt.Errorf("event %d, %s: %w", record.ID, record.Kind, cause), time.Duration(0)
	if errors.Is(cause, errUnreadable) || record.Failing != 0 && time.Since(time.Unix(record.Failing, 0)) >= stuckTime {
		pause = stuckTime
	}
	err := r.db.Update(ctx, func(tx *db.Tx) error {
		return event.NoteFailure(ctx, tx, record.ID, shorten(problem.Error(), maxExcerpt), pause)
	})
	if err != nil || pause == 0 {
		return problem
	}
	r.o.Log.Error("an event is put off, and later ones pass it", "error", problem)
	return nil
}

// toPrograms addresses a notice to the bus, and to the webhooks that follow a project of it.
func (r *round) toPrograms(ctx context.Context, p *parcel, eventID int64) (err error) {
	if p.personal || !slices.Contains(busKeys, p.key) {
		return nil
	}
	if r.o.Bus != nil {
		// While its account cannot be used, the bus waits, and asks again when it sends.
		user, err := r.busReader(ctx)
		ok := fault.KindOf(err) != 0
		if err == nil {
			ok, err = r.mayRead(ctx, user, p.scope)
		}
		if ok {
			p.deliveries = append(p.deliveries, envelope{outlet: busOutlet})
		} else if err != nil {
			return err
		}
	}
	projects := []string{p.project, p.other}
	if p.request != 0 && r.followed {
		projects, err = db.Column[string](ctx, r.db, `SELECT p.name FROM request_projects n JOIN projects p ON p.id = n.project WHERE n.request = $1`, p.request)
	}
	for _, h := range r.hooks {
		if err == nil && slices.ContainsFunc(projects, h.follows) {
			err = r.toHook(ctx, p, h, hearer{}, eventID)
		}
	}
	return err
}

// toHook addresses a notice to a webhook, once, if that wants it and its user may read it.
func (r *round) toHook(ctx context.Context, p *parcel, h hook, why hearer, eventID int64) error {
	if eventID <= h.since || !h.wants(p.key) || slices.ContainsFunc(p.deliveries, func(e envelope) bool { return e.outlet == h.outlet() }) {
		return nil
	}
	ok, err := r.mayCall(ctx, h, p.scope)
	if ok {
		p.deliveries = append(p.deliveries, envelope{h.outlet(), why})
	}
	return err
}

// store also notes the outlets that have something to send.
func (p *parcel) store(ctx context.Context, tx *db.Tx, outlets map[string]bool) error {
	if err := p.insert(ctx, tx); err != nil {
		return err
	}
	for _, f := range p.notifications {
		err := tx.Exec(ctx, `INSERT INTO notifications (user_id, notice, role, group_name, web, rss, unread, sources) VALUES ($1, $2, $3, $4, $5, $6, $5, $7)`,
			f.user, p.id, f.role, f.group, f.web, f.rss, p.sources)
		if err != nil {
			return err
		}
		tx.Notify(inboxTopic(f.login))
	}
	for _, e := range p.deliveries {
		err := tx.Exec(ctx, `INSERT INTO deliveries (notice, outlet, login, group_name, role, state, queued) VALUES ($1, $2, $3, $4, $5, 'waiting', $6)`,
			p.id, e.outlet, e.login, e.group, e.role, p.time)
		if err != nil {
			return err
		}
		outlets[e.outlet] = true
	}
	return nil
}
