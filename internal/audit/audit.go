// Package audit keeps the log of changes to permissions, credentials, keys and configuration.
// A service records a change in the transaction that makes it, so there is never one without
// the other.
package audit

import (
	"context"
	"fmt"
	"os"
	"os/user"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
)

// Origin is where a change came from. It is empty for the server's own work.
type Origin struct {
	// Address is the client's, or USER@HOST for a command.
	Address string `json:"address"`
	// Request is the id that the server's log has for the request.
	Request string `json:"request_id"`
}

type originKey struct{}

// WithOrigin returns a context whose changes are recorded as coming from o.
func WithOrigin(ctx context.Context, o Origin) context.Context {
	return context.WithValue(ctx, originKey{}, o)
}

// FromCommand is WithOrigin for a command that works on the database directly.
func FromCommand(ctx context.Context) context.Context {
	name := strconv.Itoa(os.Getuid())
	if u, err := user.Current(); err == nil {
		name = u.Username
	}
	host, _ := os.Hostname()
	return WithOrigin(ctx, Origin{Address: name + "@" + host})
}

// Change is what somebody did.
type Change struct {
	// By is a login. It is empty for somebody who has none yet.
	By string `json:"user"`
	// Action is NOUN.VERB, and Subject names the noun: "group.change" and "team".
	Action  string `json:"action"`
	Subject string `json:"subject"`
	// Before and After are facts about the subject, each written "name: value". None may be a secret.
	Before []string `json:"before"`
	After  []string `json:"after"`
}

// Record adds c to the log, without the facts that it leaves as they were. If those are all, it
// adds nothing.
func Record(ctx context.Context, tx *db.Tx, c Change) error {
	before, after := Only(c.Before, c.After), Only(c.After, c.Before)
	if len(before)+len(after) == 0 {
		return nil
	}
	o, _ := ctx.Value(originKey{}).(Origin)
	err := tx.Exec(ctx, `INSERT INTO audit_log (time, login, address, request, action, subject, old_facts, new_facts)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
		time.Now().Unix(), c.By, db.Text(o.Address), db.Text(o.Request), c.Action, db.Text(c.Subject), db.JSON(&before), db.JSON(&after))
	if err != nil {
		return fmt.Errorf("record %s in the audit log: %w", c.Action, err)
	}
	return nil
}

// Only returns the facts that others lacks, or has fewer times. It is never nil.
func Only(facts, others []string) []string {
	count := make(map[string]int, len(others))
	for _, fact := range others {
		count[fact]++
	}
	only := []string{}
	for _, fact := range facts {
		if count[fact]--; count[fact] < 0 {
			only = append(only, fact)
		}
	}
	return only
}

// Facts returns "name: value" for each of values that is not empty.
func Facts(name string, values ...string) (facts []string) {
	for _, value := range values {
		if value != "" {
			facts = append(facts, name+": "+value)
		}
	}
	return facts
}

// Flag returns the fact "name: yes" or "name: no".
func Flag(name string, on bool) string {
	if on {
		return name + ": yes"
	}
	return name + ": no"
}
