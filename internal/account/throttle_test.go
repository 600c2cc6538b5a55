package account

import (
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
)

// guesses counts the wrong passwords that are judged before an address has to wait.
func guesses(t *throttle, now time.Time, address string, login func(int) string) (n int) {
	for n < 1000 && fault.KindOf(t.judge(now, newAttempt(netip.MustParseAddr(address), login(n)), false)) == fault.KindUnauthenticated {
		n++
	}
	return n
}

func TestThrottle(t *testing.T) {
	var (
		th     = newThrottle()
		now    = time.Now()
		alice  = func(int) string { return "alice" }
		anyone = func(n int) string { return fmt.Sprint("user", n) }
	)
	want := func(what string, got, want int) {
		t.Helper()
		if got != want {
			t.Errorf("%s: %d guesses, want %d", what, got, want)
		}
	}
	admits := func(address, login string) bool {
		return th.judge(now, newAttempt(netip.MustParseAddr(address), login), true) == nil
	}

	want("at first", guesses(th, now, "192.0.2.1", alice), PairFailures)
	want("as IPv6", guesses(th, now, "::ffff:192.0.2.1", alice), 0)
	if admits("192.0.2.1", "alice") || !admits("192.0.2.1", "bob") || !admits("192.0.2.2", "alice") {
		t.Error("want only that login to wait, and only at that address")
	}
	now = now.Add(PairInterval)
	want("after an interval", guesses(th, now, "192.0.2.1", alice), 1)

	want("for many logins", guesses(th, now, "192.0.2.2", anyone), AddressFailures)
	if admits("192.0.2.2", "bob") || !admits("192.0.2.2", "alice") {
		t.Error("want all to wait at that address but those who have logged in from it")
	}

	want("from a network", guesses(th, now, "2001:db8::1", alice), PairFailures)
	want("from the same network", guesses(th, now, "2001:db8::2", alice), 0)
	want("from a third address", guesses(th, now, "192.0.2.3", alice), LoginFailures-2*PairFailures)
	for i := range 100 {
		want("for a login under attack", guesses(th, now, fmt.Sprint("198.51.100.", i), alice), 1)
	}
	if !admits("192.0.2.4", "alice") {
		t.Error("strangers have locked the user out")
	}
	now = now.Add(2 * LoginFailures * LoginInterval)
	want("long after", guesses(th, now, "192.0.2.1", alice), PairFailures)
}

func TestThrottleIsBounded(t *testing.T) {
	th, from := newThrottle(), netip.MustParseAddr("198.18.0.0")
	for range MaxThrottled + 10 {
		from = from.Next()
		_ = th.judge(time.Time{}, newAttempt(from, from.String()), false)
	}
	if got := [3]int{th.pairs.paid.Len(), th.addresses.paid.Len(), th.logins.paid.Len()}; got != [3]int{MaxThrottled, MaxThrottled, MaxThrottled} {
		t.Errorf("it holds %v", got)
	}
}

func TestParallelGuessesGainNothing(t *testing.T) {
	each(t, Allow, func(t *testing.T, s *Service) {
		ctx, now := t.Context(), stopClock(s)
		expect(t, 0)(s.Register(ctx, User{}, "alice", Change{Password: new("a")}))
		judged := func(password string, kind fault.Kind) int {
			var (
				count atomic.Int64
				group sync.WaitGroup
			)
			for range 4 * PairFailures {
				group.Go(func() {
					if _, err := s.login(ctx, "alice", password); fault.KindOf(err) == kind {
						count.Add(1)
					}
				})
			}
			group.Wait()
			return int(count.Load())
		}
		if n := judged("wrong", fault.KindUnauthenticated); n != PairFailures {
			t.Errorf("%d guesses were judged", n)
		}
		expect(t, fault.KindForbidden)(s.login(ctx, "alice", "a"))
		*now = now.Add(PairInterval)
		if n := judged("a", 0); n != 4*PairFailures {
			t.Errorf("only %d right passwords were let in", n)
		}
	})
}
