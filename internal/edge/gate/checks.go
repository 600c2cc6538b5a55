package gate

import (
	"hash/maphash"
	"net/netip"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"
)

// checks bounds the work of learning who calls, which comes before any lane. Once an address
// has shown too many wrong credentials, only those that were right before are looked at.
type checks struct {
	most, rate int
	seed       maphash.Seed

	mu      sync.Mutex
	running int
	strikes *simplelru.LRU[netip.Prefix, *rate.Limiter]
	good    *simplelru.LRU[uint64, struct{}]
}

func newChecks(most, perSecond int) *checks {
	return &checks{
		most: most, rate: perSecond, seed: maphash.MakeSeed(),
		strikes: newCache[netip.Prefix, *rate.Limiter](), good: newCache[uint64, struct{}](),
	}
}

func newCache[K comparable, V any]() *simplelru.LRU[K, V] {
	cache, _ := simplelru.NewLRU[K, V](maxClients, nil) // fails only for a size below 1
	return cache
}

func newLimiter(perSecond int) *rate.Limiter {
	return rate.NewLimiter(rate.Limit(perSecond), perSecond*burstTime)
}

func (c *checks) begin(from netip.Prefix, proof uint64) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if left, ok := c.strikes.Get(from); ok && left.Tokens() < 1 && !c.good.Contains(proof) {
		return ErrStrikes
	}
	if full(c.running, c.most) {
		return ErrBusy
	}
	c.running++
	return nil
}

func (c *checks) end() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.running--
}

func (c *checks) judge(from netip.Prefix, proof uint64, right bool) {
	if c.rate == 0 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if right {
		c.good.Add(proof, struct{}{})
		return
	}
	c.good.Remove(proof)
	left, ok := c.strikes.Get(from)
	if !ok {
		left = newLimiter(c.rate)
		c.strikes.Add(from, left)
	}
	left.Allow()
}
