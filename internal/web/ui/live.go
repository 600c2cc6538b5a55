package ui

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/edge/gate"
	"github.com/packhouse-build/packhouse/internal/fault"
)

const eventStream = "text/event-stream"

// Bounds on event streams.
const (
	// MinRefresh is the least time between two renderings of a live part.
	MinRefresh = 500 * time.Millisecond
	// Heartbeat is how long a stream is silent at most. Sessions and permissions are checked as often.
	Heartbeat = 25 * time.Second
)

// Live reports whether only the page's template "live" is going to be rendered, so that a handler
// may leave out what the rest needs.
func (c *Call) Live() bool { return c.live }

// Watch has the live part rendered again when changed is closed.
func (c *Call) Watch(changed <-chan struct{}) { c.changes = append(c.changes, changed) }

// WatchEvery has the live part rendered again at an interval, for what nothing announces.
func (c *Call) WatchEvery(interval time.Duration) { c.every = interval }

// Events is a stream of server-sent events.
type Events struct{ w http.ResponseWriter }

// Events starts to answer with a stream, on a Transfer route. Ctx ends when the server stops.
func (c *Call) Events() *Events {
	gate.Of(c.R.Context()).EndAtStop()
	h := c.W.Header()
	h.Set("Content-Type", eventStream)
	h.Set("Cache-Control", "no-store")
	h.Set("X-Accel-Buffering", "no")
	return &Events{c.W}
}

var lineEnds = strings.NewReplacer("\r\n", "\ndata: ", "\r", "\ndata: ", "\n", "\ndata: ")

// Send sends an event. id, which may be empty, comes back in Last-Event-ID if the browser connects
// again. Neither it nor name may have a line end. An error means that the client has gone.
func (e *Events) Send(name, id, data string) error {
	if id != "" {
		id = "id: " + id + "\n"
	}
	if _, err := fmt.Fprintf(e.w, "event: %s\n%sdata: %s\n\n", name, id, lineEnds.Replace(data)); err != nil {
		return err
	}
	return http.NewResponseController(e.w).Flush()
}

// follow runs a page's handler again and again, and sends its live part whenever that differs.
// So a stream can show nothing that the page would not.
func (c *Call) follow() error {
	done, err := c.handler.gates.streams.add(c.client())
	if err != nil {
		return err
	}
	defer done()
	var events *Events
	var last []byte
	for {
		began := time.Now()
		c.live, c.changes, c.every = true, nil, Heartbeat
		if c.Actor, err = c.StillUser(c.R, c.Actor); err == nil {
			if err = c.run(); c.route.Access == Login && c.Actor.Anonymous() {
				err = c.Actor.RequireLogin()
			} else if err == nil && !c.answer.page {
				err = fault.NotFound("not_live", "This page has no live part")
			}
		}
		part := c.answer.body
		if c.answer = (answer{}); err != nil && events == nil {
			return err
		}
		if events == nil {
			events = c.Events()
		}
		if !events.update(err, part, last) {
			return nil
		}
		if err == nil {
			last = part
		}
		// An expensive part takes no more than a fifth of a processor.
		if !c.awaitChange(max(MinRefresh, 4*time.Since(began))) {
			return nil
		}
	}
}

// update sends the outcome of one rendering, and reports whether to go on.
func (e *Events) update(err error, part, last []byte) bool {
	switch {
	case errors.Is(err, gate.ErrBusy), errors.Is(err, gate.ErrTooMany), err == nil && bytes.Equal(part, last):
		return e.Send("same", "", "") == nil
	case err == nil:
		return e.Send("part", "", string(part)) == nil
	case fault.KindOf(err) != 0:
		_ = e.Send("gone", "", "")
	}
	return false
}

// awaitChange waits for at least pause, and reports whether the client is still there.
func (c *Call) awaitChange(pause time.Duration) bool {
	paused := time.After(pause)
	var cases []reflect.SelectCase
	add := func(channel any) {
		cases = append(cases, reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(channel)})
	}
	add(c.Ctx.Done())
	add(time.After(min(c.every, Heartbeat)))
	for _, changed := range c.changes {
		add(changed)
	}
	reflect.Select(cases)
	select {
	case <-paused:
	case <-c.Ctx.Done():
	}
	return c.Ctx.Err() == nil
}
