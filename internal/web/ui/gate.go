package ui

import (
	"net/netip"
	"runtime"
	"sync"
	"time"

	"github.com/packhouse-build/packhouse/internal/edge/gate"
)

// Bounds on the work in progress.
const (
	// MaxWait is how long a page waits for its turn.
	MaxWait = 10 * time.Second
	// MaxStall is how long a client may take to send a form.
	MaxStall = 2 * time.Minute
	// MaxPending is how many pages one user or anonymous address may have waiting or in the making.
	MaxPending = 32
	// MaxStreams bounds the streams and transfers of users, and apart from those the anonymous ones.
	// MaxOwnStreams bounds those of one user or address.
	MaxStreams    = 4096
	MaxOwnStreams = 64
)

// client is a user, or else an address. An IPv6 host has a whole /64 to choose from.
type client struct {
	login   string
	network netip.Prefix
}

func (c *Call) client() client {
	if !c.Actor.Anonymous() {
		return client{login: c.Actor.Login}
	}
	address := c.ClientAddress(c.R)
	network, _ := address.Prefix(min(address.BitLen(), 64))
	return client{network: network}
}

// tally counts what is in progress, by client. Users and anonymous callers each have most.
type tally struct {
	most, mostEach int

	mu    sync.Mutex
	total map[bool]int
	each  map[client]int
}

func (t *tally) add(who client) (done func(), err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	anonymous := who.login == ""
	switch {
	case t.each[who] >= t.mostEach:
		return nil, gate.ErrTooMany
	case t.total[anonymous] >= t.most:
		return nil, gate.ErrBusy
	case t.each == nil:
		t.total, t.each = map[bool]int{}, map[client]int{}
	}
	t.total[anonymous]++
	t.each[who]++
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.total[anonymous]--
		if t.each[who]--; t.each[who] == 0 {
			delete(t.each, who)
		}
	}, nil
}

// lane is a queue of its own, so that crawlers keep neither users nor light pages waiting.
type lane struct{ anonymous, heavy bool }

type queue struct {
	turns   chan struct{}
	pending tally
}

type gates struct {
	queues  map[lane]*queue
	streams tally
	// forms are those that are being read.
	forms tally
}

func newGates() *gates {
	g := &gates{queues: map[lane]*queue{}, streams: tally{most: MaxStreams, mostEach: MaxOwnStreams}, forms: tally{most: 8 * MaxPending, mostEach: MaxPending / 4}}
	n := runtime.GOMAXPROCS(0)
	for l, turns := range map[lane]int{{false, false}: 8 * n, {false, true}: n, {true, false}: n, {true, true}: max(1, n/4)} {
		g.queues[l] = &queue{turns: make(chan struct{}, turns), pending: tally{most: 64 * MaxPending, mostEach: MaxPending}}
	}
	return g
}

// enter waits for a call's turn. A transfer takes none: it waits for its client, not for a processor.
func (g *gates) enter(c *Call) (leave func(), err error) {
	if c.route.Kind == Transfer {
		return g.streams.add(c.client())
	}
	q := g.queues[lane{c.Actor.Anonymous(), c.route.Kind == Heavy}]
	done, err := q.pending.add(c.client())
	if err != nil {
		return nil, err
	}
	select {
	case q.turns <- struct{}{}:
		return func() { <-q.turns; done() }, nil
	case <-time.After(MaxWait):
	case <-c.R.Context().Done():
	}
	done()
	return nil, gate.ErrBusy
}
