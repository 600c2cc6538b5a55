package gate

import (
	"context"
	"hash/maphash"
	"net/http"
	"net/netip"
	"time"
)

// IDHeader carries a request's ID in its answer.
const IDHeader = "X-Request-Id"

// Visit is one request on its way through the gate. It is for the handler's goroutine alone.
type Visit struct {
	ID string
	// Route is the pattern that the request fits, for the edge to set.
	Route string
	// Login is the caller's, once admitted.
	Login string
	// Status and Sent describe the answer so far, and Took is how long it took to begin.
	Status int
	Sent   int64
	Took   time.Duration
	// Lingered says that it was a long poll or a stream.
	Lingered bool

	gate    *Gate
	ctx     context.Context
	cancel  context.CancelCauseFunc
	began   time.Time
	writer  writer
	network netip.Prefix
	// proof is the hash of the credentials, or 0.
	proof  uint64
	class  Class
	lane   *lane
	client *client
	// clock ends a request that is worked on for too long. It is nil once that is over.
	clock   *time.Timer
	unwatch func() bool

	knocked, checking, admitted, polling bool
	// A visit that needs a turn gives it up while it waits for its client.
	needsTurn, hasTurn bool
}

// Caller is what is known of one before the credentials are checked.
type Caller struct {
	Address netip.Addr
	// Credentials are any text that would prove who it is, or empty.
	Credentials string
}

type visitKey struct{}

// Begin returns a visit, and the writer and the request for its handler. Call End afterwards.
func (g *Gate) Begin(ctx context.Context, w http.ResponseWriter, r *http.Request, id string, from Caller) (*Visit, http.ResponseWriter, *http.Request) {
	v := &Visit{ID: id, gate: g, began: time.Now()}
	// An IPv6 host has a whole /64 to choose from.
	v.network, _ = from.Address.Prefix(min(from.Address.BitLen(), 64))
	if from.Credentials != "" {
		v.proof = maphash.String(g.checks.seed, from.Credentials)
	}
	// A deadline in the context would make SQLite's driver start a goroutine for each statement.
	v.ctx, v.cancel = context.WithCancelCause(context.WithValue(ctx, visitKey{}, v))
	if g.limits.Work > 0 {
		v.clock = time.AfterFunc(g.limits.Work, func() { v.cancel(ErrTimeout) })
	}
	v.writer = writer{ResponseWriter: w, visit: v}
	if r = r.WithContext(v.ctx); r.ContentLength != 0 {
		r.Body = &body{ReadCloser: r.Body, visit: v}
	}
	return v, &v.writer, r
}

var unbounded = New(Limits{})

// Of returns the visit of a request's context. Outside any gate, that is one without bounds.
func Of(ctx context.Context) *Visit {
	if v, ok := ctx.Value(visitKey{}).(*Visit); ok {
		return v
	}
	return &Visit{gate: unbounded, ctx: ctx}
}

// Knock asks for leave to check the caller's credentials.
func (v *Visit) Knock() error {
	if v.proof == 0 || v.knocked {
		return nil
	}
	err := v.gate.checks.begin(v.network, v.proof)
	v.knocked, v.checking = err == nil, err == nil
	return err
}

func (v *Visit) checked() {
	if v.checking {
		v.checking = false
		v.gate.checks.end()
	}
}

// Admit counts the request against its caller, once. login is empty for one who has none.
func (v *Visit) Admit(class Class, login string) error {
	if v.checked(); v.admitted {
		return nil
	}
	v.admitted, v.class, v.Login = true, class, login
	if class == Worker {
		v.Rest()
	}
	l, key := v.gate.lanes[class], clientKey{login: login}
	if l == nil {
		return nil
	}
	if login == "" {
		key.network = v.network
	}
	c := l.client(key)
	if class != Admin {
		if err := l.pace(v.ctx, c); err != nil {
			return err
		}
	}
	if err := l.add(c, open); err != nil {
		return err
	}
	v.lane, v.client = l, c
	return nil
}

// TakeTurn waits until the request, which has been admitted, may be worked on.
func (v *Visit) TakeTurn() error {
	if v.lane == nil || v.lane.Turns == 0 || v.hasTurn {
		return nil
	}
	err := v.lane.take(v.ctx, v.client, v.gate.limits.Wait)
	v.needsTurn, v.hasTurn = err == nil, err == nil
	return err
}

// pause is for the time in which the request waits for its body.
func (v *Visit) pause() {
	if v.checked(); v.clock != nil {
		v.clock.Stop()
	}
	if v.hasTurn {
		v.hasTurn = false
		v.lane.give(v.client)
	}
}

// resume joins no queue, which could refuse an upload that has taken hours.
func (v *Visit) resume() {
	if v.clock != nil {
		v.clock.Reset(v.gate.limits.Work)
	}
	if v.needsTurn && !v.hasTurn {
		v.hasTurn = v.lane.take(v.ctx, v.client, 0) == nil
	}
}

// Rest says that the work is done: the request needs no turn any more, and has no deadline.
func (v *Visit) Rest() {
	v.pause()
	v.clock, v.needsTurn = nil, false
}

// Linger makes the request a long poll: it rests, counts against the bound on those, and ends
// when the server stops.
func (v *Visit) Linger() error {
	if v.lane != nil && !v.polling {
		if err := v.lane.add(v.client, polling); err != nil {
			return err
		}
		v.polling = true
	}
	v.Rest()
	v.EndAtStop()
	return nil
}

// End gives back all that the visit holds.
func (v *Visit) End() {
	v.writer.begin(http.StatusOK)
	v.writer.arm() // for what net/http has yet to flush
	if v.unwatch != nil {
		v.unwatch()
	}
	if v.polling {
		v.lane.drop(v.client, polling)
	}
	if v.lane != nil {
		v.lane.drop(v.client, open)
	}
	v.cancel(nil)
	switch {
	case !v.knocked:
	case v.Login != "", v.class == Worker && v.Status < http.StatusMultipleChoices:
		v.gate.checks.judge(v.network, v.proof, true)
	case v.Status == http.StatusUnauthorized, v.Status == http.StatusTooManyRequests && v.class != Worker:
		v.gate.checks.judge(v.network, v.proof, false)
	}
}
