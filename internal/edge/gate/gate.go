// Package gate bounds what requests may take: their rate, how many are worked on and how many
// wait, and their time. Each class of caller has a lane of its own, so none can starve another.
package gate

import (
	"net/http"
	"runtime"
	"time"
)

// Class is a kind of caller.
type Class int

// The classes.
const (
	// Anonymous and Download callers are told apart by address. The second fetch published files.
	Anonymous Class = iota
	Download
	User
	// Admin is a User with no bound on the rate.
	Admin
	// Worker and Probe have no lane.
	Worker
	Probe
)

// Lane bounds one class of callers. A zero is no bound.
type Lane struct {
	// Rate is the requests a second of one client, who may save up for burstTime.
	Rate int
	// Turns is how many requests are worked on at once. One client gets half.
	Turns int
	// Queue is how many wait for a turn. One client gets a quarter.
	Queue int
	// Open is how many are unfinished, and Polls how many of those wait for something to happen.
	// One client gets a sixteenth.
	Open, Polls int
}

// Limits are those of a Gate. A zero is no bound.
type Limits struct {
	Anonymous, Download, User Lane
	// Checks is how many requests may be having their credentials checked.
	Checks int
	// Wait is how long a request waits for its turn.
	Wait time.Duration
	// Work is how long it may take until the answer begins, not counting the body or a long poll.
	Work time.Duration
	// Stall is how long a client may take to accept a piece of the answer, and how far its body
	// may fall behind MinRate.
	Stall time.Duration
}

const (
	// MinRate is the slowest that a body may come, in bytes a second.
	MinRate = 1 << 10
	// burstTime is how many seconds of its rate a client may spend at once.
	burstTime = 10
	// maxDelay is how long a request is held back for the sake of the rate, rather than refused.
	maxDelay = 250 * time.Millisecond
	// maxClients is how many a lane remembers.
	maxClients = 1 << 15
)

// Defaults returns the limits that suit this machine.
func Defaults() Limits {
	n := runtime.GOMAXPROCS(0)
	return Limits{
		Anonymous: Lane{Rate: 50, Turns: max(4, n), Queue: 256, Open: 4096, Polls: 1024},
		Download:  Lane{Rate: 1000, Turns: max(32, 4*n), Queue: 1024, Open: 16384},
		User:      Lane{Rate: 200, Turns: max(64, 8*n), Queue: 1024, Open: 16384, Polls: 8192},
		Checks:    4096, Wait: 5 * time.Second, Work: 5 * time.Minute, Stall: 2 * time.Minute,
	}
}

// Refusal is the error of a request that the gate turns away or ends.
type Refusal struct {
	// Status is 429 if the client asks too much, and otherwise 503.
	Status        int
	Code, Message string
	// Retry is how long the client should wait.
	Retry time.Duration
}

func (r *Refusal) Error() string { return r.Message }

// The refusals.
var (
	ErrRate     = &Refusal{http.StatusTooManyRequests, "rate_limited", "you are sending requests faster than this server allows", time.Second}
	ErrTooMany  = &Refusal{http.StatusTooManyRequests, "too_many_requests", "you have too many requests in progress", time.Second}
	ErrStrikes  = &Refusal{http.StatusTooManyRequests, "too_many_refusals", "too many requests from your address had wrong credentials", time.Second}
	ErrBusy     = &Refusal{http.StatusServiceUnavailable, "overloaded", "the server has too many requests", 5 * time.Second}
	ErrTimeout  = &Refusal{http.StatusServiceUnavailable, "request_timeout", "the request took longer than this server allows", 10 * time.Second}
	ErrStopping = &Refusal{http.StatusServiceUnavailable, "server_stopping", "this server is stopping", time.Second}
)

// Gate admits the requests of one server.
type Gate struct {
	limits Limits
	lanes  map[Class]*lane
	checks *checks
}

// New returns a gate.
func New(l Limits) *Gate {
	users := newLane(l.User)
	return &Gate{
		limits: l,
		lanes:  map[Class]*lane{Anonymous: newLane(l.Anonymous), Download: newLane(l.Download), User: users, Admin: users},
		checks: newChecks(l.Checks, l.Anonymous.Rate),
	}
}
