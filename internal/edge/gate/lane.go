package gate

import (
	"context"
	"net/netip"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"
)

// What a lane and each of its clients count.
type count int

const (
	open count = iota
	queued
	polling
	counts
)

// share is the part of a lane's bound that one client gets.
var share = [counts]int{open: 16, queued: 4, polling: 16}

type clientKey struct {
	login   string
	network netip.Prefix
}

type client struct {
	limiter *rate.Limiter
	turns   chan struct{}
	has     [counts]int
}

type lane struct {
	Lane
	turns chan struct{}
	most  [counts]int

	mu      sync.Mutex
	has     [counts]int
	clients *simplelru.LRU[clientKey, *client]
}

// newLane returns nil for a lane without bounds.
func newLane(l Lane) *lane {
	if l == (Lane{}) {
		return nil
	}
	return &lane{
		Lane: l, turns: make(chan struct{}, l.Turns), most: [counts]int{open: l.Open, queued: l.Queue, polling: l.Polls},
		clients: newCache[clientKey, *client](),
	}
}

func full(has, most int) bool { return most > 0 && has >= most }

func part(whole, parts int) int { return (whole + parts - 1) / parts }

func (l *lane) client(key clientKey) *client {
	l.mu.Lock()
	defer l.mu.Unlock()
	c, ok := l.clients.Get(key)
	if !ok {
		c = &client{limiter: newLimiter(l.Rate), turns: make(chan struct{}, part(l.Turns, 2))}
		l.clients.Add(key, c)
	}
	return c
}

func (l *lane) add(c *client, what count) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case full(c.has[what], part(l.most[what], share[what])):
		return ErrTooMany
	case full(l.has[what], l.most[what]):
		return ErrBusy
	}
	c.has[what]++
	l.has[what]++
	return nil
}

func (l *lane) drop(c *client, what count) {
	l.mu.Lock()
	defer l.mu.Unlock()
	c.has[what]--
	l.has[what]--
}

// pace holds a client to the rate. One that waits for each answer is slowed down and never
// refused, since osc 0.169 gives up at the first 429.
func (l *lane) pace(ctx context.Context, c *client) error {
	if l.Rate == 0 {
		return nil
	}
	l.mu.Lock()
	now := time.Now()
	if debt := -c.limiter.TokensAt(now); debt > maxDelay.Seconds()*float64(l.Rate) {
		l.mu.Unlock()
		return ErrRate
	}
	delay := c.limiter.ReserveN(now, 1).DelayFrom(now)
	l.mu.Unlock()
	if delay == 0 {
		return nil
	}
	select {
	case <-time.After(delay):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// take waits for a turn. With no patience it joins no queue, and waits until ctx ends.
func (l *lane) take(ctx context.Context, c *client, patience time.Duration) error {
	var expired <-chan time.Time
	for i, turns := range [...]chan struct{}{c.turns, l.turns} {
		select {
		case turns <- struct{}{}:
			continue
		default:
		}
		var err error
		if expired == nil && patience > 0 {
			if err = l.add(c, queued); err == nil {
				defer l.drop(c, queued)
				expired = time.After(patience)
			}
		}
		if err == nil {
			select {
			case turns <- struct{}{}:
				continue
			case <-expired:
				err = ErrBusy
			case <-ctx.Done():
				err = context.Cause(ctx)
			}
		}
		if i > 0 {
			<-c.turns
		}
		return err
	}
	return nil
}

func (l *lane) give(c *client) {
	<-l.turns
	<-c.turns
}
