package build

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

const (
	// claimTime is how long a worker's request for a job is held.
	claimTime = 30 * time.Second
	// drainedTime is that of a drained slot. On SQLite, a server does not hear of "admin resume".
	drainedTime = 10 * time.Second
	// abandonRest keeps a slot that takes jobs only to drop them from doing so without pause.
	abandonRest = time.Second
)

// Limits on claims.
const (
	// MaxSlots is how many slots of one token can be up.
	MaxSlots = 4096
	// maxMachine bounds the JSON of a job.Machine.
	maxMachine = 8 << 10
	maxLayers  = 256
)

var slotName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._:-]*$`)

// machineOf returns the name of the worker that a slot belongs to.
func machineOf(slot string) string {
	name, _, _ := strings.Cut(slot, ":")
	return name
}

// Claim is ClaimWith for a worker inside this process.
func (s *Service) Claim(ctx context.Context, c job.Claim) (*job.Job, error) {
	return s.ClaimWith(ctx, s.embedded, c)
}

// ClaimWith waits for a job for one slot of a worker. It returns nil if none came in time.
func (s *Service) ClaimWith(ctx context.Context, by *Credential, c job.Claim) (*job.Job, error) {
	resumed := s.db.Watch(resumeTopic)
	r, err := s.register(ctx, by, c, false)
	if err != nil {
		return nil, err
	}
	if r.ticket == "" {
		wait(ctx, resumed, drainedTime)
		return nil, nil
	}
	if r.abandoned {
		wait(ctx, nil, abandonRest)
	}
	me := &slot{Claim: c, ticket: r.ticket, answer: make(chan grantedJob, 1)}
	if s.dispatcher.add(me) {
		go s.dispatch()
	}
	select {
	case a := <-me.answer:
		return a.job, a.err
	case <-time.After(claimTime):
	case <-ctx.Done():
	}
	s.dispatcher.withdraw(me)
	a := <-me.answer
	if a.job != nil && ctx.Err() != nil {
		report := job.Report{Outcome: job.Returned, Cause: "its connection was cut", Passing: true}
		return nil, s.Finish(context.WithoutCancel(ctx), Lease{a.job.ID, a.job.Lease}, report)
	}
	return a.job, a.err
}

// Leave notes that a slot is down, and takes back any job that it has not heard of.
func (s *Service) Leave(ctx context.Context, by *Credential, c job.Claim) error {
	_, err := s.register(ctx, by, c, true)
	return err
}

// wait returns after d at the latest.
func wait(ctx context.Context, event <-chan struct{}, d time.Duration) {
	select {
	case <-event:
	case <-time.After(d):
	case <-ctx.Done():
	}
}

// checkClaim returns the machine as it is stored.
func checkClaim(c job.Claim) (string, error) {
	isName := func(text string) bool { return len(text) <= maxName && slotName.MatchString(text) }
	machine, err := json.Marshal(c.Machine)
	switch {
	case !isName(c.Worker) || !isName(c.Machine.Arch) || c.Run != "" && !isName(c.Run):
		err = fault.Invalid("invalid_worker", "a worker's name, architecture and run are up to %d letters, digits and . _ : -", maxName)
	case len(machine) > maxMachine:
		err = fault.TooLarge("invalid_worker", "the description of a machine may have %d bytes, with its labels", maxMachine)
	case len(c.Layers) > maxLayers || slices.ContainsFunc(c.Layers, func(key string) bool { return len(key) > 64 }):
		err = fault.TooLarge("invalid_worker", "a claim may name %d layers, of 64 bytes each", maxLayers)
	}
	return string(machine), err
}

type registration struct {
	// ticket is empty if the request is to get no job.
	ticket string
	// abandoned says that the same run of the worker had a job, and has not reported on it.
	abandoned bool
}

// register notes that a slot is there and has no job. Earlier requests of the slot may linger on
// any server, so it gives this one the only ticket.
func (s *Service) register(ctx context.Context, by *Credential, c job.Claim, leaving bool) (r registration, err error) {
	machine, err := checkClaim(c)
	if err != nil {
		return r, err
	}
	if err := by.turns.take(ctx); err != nil {
		return r, err
	}
	defer by.turns.done()
	err = s.write(ctx, func(ctx context.Context, tx *db.Tx) error {
		r = registration{}
		old, err := readSlot(ctx, tx, by, c.Worker)
		if err != nil {
			return err
		}
		sameRun, seen := c.Run != "" && c.Run == old.run, time.Now()
		if sameRun && c.Serial < old.serial {
			return nil // it was held up on its way
		}
		if leaving {
			seen = seen.Add(-awayAfter)
		} else if !old.drained {
			r.ticket = rand.Text()
		}
		if old.token != by.name || old.seen == 0 {
			if err := makeRoom(ctx, tx, by.name); err != nil {
				return err
			}
		}
		err = tx.Exec(ctx, `INSERT INTO build_workers (name, machine, seen, token, run, serial, ticket) VALUES ($1, $2, $3, $4, $5, $6, $7)
			ON CONFLICT (name) DO UPDATE SET machine = excluded.machine, seen = excluded.seen, token = excluded.token,
				run = excluded.run, serial = excluded.serial, ticket = excluded.ticket`,
			c.Worker, machine, seen.Unix(), by.name, c.Run, c.Serial, r.ticket)
		if err != nil || !old.building {
			return err
		}
		loss := loss{why: "the worker started anew"}
		if r.abandoned = sameRun; sameRun {
			loss = lostInTransit
		}
		return s.requeueWhere(ctx, tx, loss, `ended = 0 AND worker = $1`, c.Worker)
	})
	return r, err
}

// knownSlot is zero but for drained if the slot is new.
type knownSlot struct {
	token, run        string
	serial, seen      int64
	building, drained bool
}

// readSlot refuses a token that has been revoked, and one that would take over another's slot.
func readSlot(ctx context.Context, tx *db.Tx, by *Credential, name string) (k knownSlot, err error) {
	var valid bool
	err = tx.Row(ctx, `SELECT COALESCE(token, ''), COALESCE(run, ''), COALESCE(serial, 0), COALESCE(seen, 0),
			EXISTS (SELECT 1 FROM builds WHERE ended = 0 AND worker = $1), EXISTS (SELECT 1 FROM build_drains d WHERE d.name IN ($1, $2)),
			EXISTS (SELECT 1 FROM build_worker_tokens WHERE hash = $3)
		FROM (SELECT 1) one LEFT JOIN build_workers w ON w.name = $1`, name, machineOf(name), by.hash).
		Scan(&k.token, &k.run, &k.serial, &k.seen, &k.building, &k.drained, &valid)
	switch {
	case err != nil:
	case !valid && by.name != "":
		err = refused{errBadToken()}
	case k.seen != 0 && k.token != by.name && (k.building || k.seen > time.Now().Add(-awayAfter).Unix()):
		err = refused{fault.Conflict(job.CodeSlotTaken, "a worker with another token is up as %s; the name is free %s after it has stopped", name, awayAfter)}
	}
	return k, err
}

// makeRoom forgets the slots that are down, if a token has too many.
func makeRoom(ctx context.Context, tx *db.Tx, token string) error {
	const down = `token = $1 AND seen <= $2 AND name NOT IN (SELECT worker FROM builds WHERE ended = 0)`
	var all int64
	if err := tx.Row(ctx, `SELECT COUNT(*) FROM build_workers WHERE token = $1`, token).Scan(&all); err != nil || all < MaxSlots {
		return err
	}
	gone, err := tx.Change(ctx, `DELETE FROM build_workers WHERE `+down, token, time.Now().Add(-awayAfter).Unix())
	if err == nil && gone == 0 {
		return refused{fault.TooLarge(job.CodeTooManySlots, "one token serves %d slots; make another with 'packhouse admin token'", MaxSlots)}
	}
	return err
}
