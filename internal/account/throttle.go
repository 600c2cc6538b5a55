package account

import (
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Limits on wrong passwords: so many at once, and then one in each interval.
const (
	// For one login from one address.
	PairFailures = 10
	PairInterval = time.Minute
	// From one address. A login that has succeeded from there is exempt.
	AddressFailures = 50
	AddressInterval = 10 * time.Second
	// For one login. Beyond it, one failure uses up all of an address's PairFailures.
	LoginFailures = 30
	LoginInterval = time.Minute
	// MaxThrottled is how many logins, addresses and pairs are remembered, of each.
	MaxThrottled = 16 << 10
)

// attempt is a login that is tried from a network.
type attempt struct {
	login string
	from  netip.Prefix
}

func newAttempt(from netip.Addr, login string) attempt {
	// One customer commonly has a whole /64.
	from = from.Unmap()
	network, _ := from.Prefix(min(from.BitLen(), 64))
	return attempt{strings.Clone(login[:min(len(login), obsxml.MaxLogin+1)]), network}
}

// throttle slows the guessing of passwords. A failure makes only its own address wait, so
// nobody can lock out a user who is elsewhere.
type throttle struct {
	mu        sync.Mutex
	pairs     debts[attempt]
	addresses debts[netip.Prefix]
	logins    debts[string]
	succeeded *simplelru.LRU[attempt, struct{}]
}

func newThrottle() *throttle {
	return &throttle{
		pairs:     debts[attempt]{PairFailures, PairInterval, newLRU[attempt, time.Time]()},
		addresses: debts[netip.Prefix]{AddressFailures, AddressInterval, newLRU[netip.Prefix, time.Time]()},
		logins:    debts[string]{LoginFailures, LoginInterval, newLRU[string, time.Time]()},
		succeeded: newLRU[attempt, struct{}](),
	}
}

func newLRU[K comparable, V any]() *simplelru.LRU[K, V] {
	lru, _ := simplelru.NewLRU[K, V](MaxThrottled, nil) // It fails only for a size below 1.
	return lru
}

// check refuses an attempt that comes too soon.
func (t *throttle) check(now time.Time, a attempt) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.refusal(now, a)
}

// judge records whether an attempt's password is right, and returns what the caller is told.
// One that comes too soon is refused either way, and is not counted.
func (t *throttle) judge(now time.Time, a attempt, right bool) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := t.refusal(now, a); err != nil {
		return err
	}
	if right {
		t.succeeded.Add(a, struct{}{})
		return nil
	}
	weight := 1
	if t.logins.wait(now, a.login) > 0 {
		weight = 2*PairFailures - 1
	}
	t.pairs.add(now, a, weight)
	t.addresses.add(now, a.from, 1)
	t.logins.add(now, a.login, 1)
	return fault.Unauthenticated("authentication_required", "Unknown user %.100q or wrong password", a.login)
}

func (t *throttle) refusal(now time.Time, a attempt) error {
	wait := t.pairs.wait(now, a)
	if !t.succeeded.Contains(a) {
		wait = max(wait, t.addresses.wait(now, a.from))
	}
	if wait <= 0 {
		return nil
	}
	// Not 429, whose reason osc would not show.
	return fault.Forbidden("too_many_failures", "too many wrong passwords from this address: try again in %s",
		(wait + time.Second - 1).Truncate(time.Second))
}

// debts is a leaky bucket for each key, kept as the time at which it will be empty.
type debts[K comparable] struct {
	free     int
	interval time.Duration
	paid     *simplelru.LRU[K, time.Time]
}

// wait returns how long key has to wait, if that is positive.
func (d debts[K]) wait(now time.Time, key K) time.Duration {
	paid, ok := d.paid.Get(key)
	if !ok {
		return 0
	}
	return paid.Sub(now) - time.Duration(d.free-1)*d.interval
}

// add counts failures. The debt is capped at twice the allowance, so that it ends soon after an attack.
func (d debts[K]) add(now time.Time, key K, failures int) {
	var debt time.Duration
	if paid, ok := d.paid.Get(key); ok {
		debt = max(paid.Sub(now), 0)
	}
	d.paid.Add(key, now.Add(min(debt+time.Duration(failures)*d.interval, time.Duration(2*d.free)*d.interval)))
}
