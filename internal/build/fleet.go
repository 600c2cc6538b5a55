package build

import (
	"context"
	"crypto/rand"
	"errors"
	"regexp"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// MaxWorkerTokens is how many there may be.
const MaxWorkerTokens = 1000

// workerTokenPrefix lets scanners find a token that has leaked.
const workerTokenPrefix = "packhouse_worker_"

const (
	revokeTopic = "build/revoke"
	resumeTopic = "build/resume"
)

var tokenName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// Fleet is what administrators do to workers. It needs no running server.
type Fleet struct{ db *db.DB }

// NewFleet returns the fleet of a database.
func NewFleet(d *db.DB) *Fleet { return &Fleet{d} }

// WorkerToken lets workers take jobs.
type WorkerToken struct {
	Name string `json:"name"`
	// Created and Seen are Unix times. Seen is when a slot last asked for a job, or 0.
	Created int64 `json:"created"`
	Seen    int64 `json:"seen"`
	// Slots counts those that are up.
	Slots int64 `json:"slots"`
	// Secret is known only to CreateWorkerToken.
	Secret string `json:"token,omitempty"`
}

// change runs an administrator's command, and records it.
func (f *Fleet) change(ctx context.Context, actor account.User, c audit.Change, fn func(*db.Tx) error) error {
	if err := actor.RequireAdmin("manage workers"); err != nil {
		return err
	}
	c.By = actor.Login
	return f.db.Update(ctx, func(tx *db.Tx) error {
		if err := fn(tx); err != nil {
			return err
		}
		return audit.Record(ctx, tx, c)
	})
}

// CreateWorkerToken makes a token. For an empty name it makes one up.
func (f *Fleet) CreateWorkerToken(ctx context.Context, actor account.User, name string) (WorkerToken, error) {
	t := WorkerToken{Name: name, Created: time.Now().Unix(), Secret: workerTokenPrefix + rand.Text()}
	if name == "" {
		t.Name = "token-" + strings.ToLower(rand.Text()[:8])
	}
	err := f.change(ctx, actor, audit.Change{Action: "worker_token.add", Subject: t.Name, After: []string{"state: valid"}}, func(tx *db.Tx) error {
		if !tokenName.MatchString(t.Name) || strings.HasPrefix(t.Name, workerTokenPrefix) {
			return fault.Invalid("invalid_token", "a token's name is up to 64 letters, digits and . _ - and does not begin with %s", workerTokenPrefix)
		}
		var all, same int
		err := tx.Row(ctx, `SELECT COUNT(*), COUNT(*) FILTER (WHERE name = $1) FROM build_worker_tokens`, t.Name).Scan(&all, &same)
		switch {
		case err != nil:
			return err
		case same > 0:
			return fault.Conflict("token_exists", "there is a worker token named %s already", t.Name)
		case all >= MaxWorkerTokens:
			return fault.TooLarge("too_many_tokens", "there may be %d worker tokens", MaxWorkerTokens)
		}
		return tx.Exec(ctx, `INSERT INTO build_worker_tokens (hash, name, created) VALUES ($1, $2, $3)`, hashSecret(t.Secret), t.Name, t.Created)
	})
	if err != nil {
		return WorkerToken{}, err
	}
	return t, nil
}

// WorkerTokens lists the tokens by name, without their secrets.
func (f *Fleet) WorkerTokens(ctx context.Context, actor account.User) ([]WorkerToken, error) {
	if err := actor.RequireAdmin("manage workers"); err != nil {
		return nil, err
	}
	return db.All(ctx, f.db, func(t *WorkerToken) []any { return []any{&t.Name, &t.Created, &t.Seen, &t.Slots} },
		`SELECT t.name, t.created, COALESCE(MAX(w.seen), 0), COUNT(w.name) FILTER (WHERE `+slotIsUp+`)
		FROM build_worker_tokens t LEFT JOIN build_workers w ON w.token = t.name GROUP BY t.name, t.created ORDER BY t.name`,
		time.Now().Add(-awayAfter).Unix())
}

// RevokeWorkerToken makes a token worthless, given its name or its secret. Its workers are
// forgotten and lose their jobs, which are built again.
func (f *Fleet) RevokeWorkerToken(ctx context.Context, actor account.User, token string) error {
	if err := actor.RequireAdmin("manage workers"); err != nil {
		return err
	}
	var name string
	err := f.db.Row(ctx, `SELECT name FROM build_worker_tokens WHERE name = $1 OR hash = $2`, db.Text(token), hashSecret(token)).Scan(&name)
	if errors.Is(err, db.ErrNoRows) {
		return fault.NotFound("unknown_token", "there is no such worker token; 'packhouse admin tokens' lists them")
	} else if err != nil {
		return err
	}
	return f.change(ctx, actor, audit.Change{Action: "worker_token.remove", Subject: name, Before: []string{"state: valid"}}, func(tx *db.Tx) error {
		voided, err := db.Column[int64](ctx, tx, `UPDATE builds SET lease = ''
			WHERE ended = 0 AND worker IN (SELECT name FROM build_workers WHERE token = $1) RETURNING id`, name)
		for _, id := range voided {
			tx.Notify(buildTopic(id))
		}
		tx.Notify(revokeTopic)
		return errors.Join(err,
			tx.Exec(ctx, `DELETE FROM build_workers WHERE token = $1`, name),
			tx.Exec(ctx, `DELETE FROM build_worker_tokens WHERE name = $1`, name),
			tx.Enqueue(ctx, expireTask, ""))
	})
}

// Drain lets a worker, or one slot of it, finish its jobs and gives it no more, also after it restarts.
func (f *Fleet) Drain(ctx context.Context, actor account.User, name string) error {
	name = db.Text(name)
	return f.change(ctx, actor, audit.Change{Action: "worker.drain", Subject: name, After: []string{"state: drained"}}, func(tx *db.Tx) error {
		// The semicolon follows the colon in ASCII.
		slots, err := tx.Change(ctx, `UPDATE build_workers SET ticket = '' WHERE name = $1 OR $2 AND name > $3 AND name < $4`,
			name, machineOf(name) == name, name+":", name+";")
		if err != nil {
			return err
		} else if slots == 0 {
			return fault.NotFound("unknown_worker", "there is no worker %.200q; 'packhouse admin workers' lists them", name)
		}
		return tx.Exec(ctx, `INSERT INTO build_drains (name) VALUES ($1) ON CONFLICT DO NOTHING`, name)
	})
}

// Resume undoes Drain. For a worker it also does so for each of its slots.
func (f *Fleet) Resume(ctx context.Context, actor account.User, name string) error {
	name = db.Text(name)
	return f.change(ctx, actor, audit.Change{Action: "worker.resume", Subject: name, Before: []string{"state: drained"}}, func(tx *db.Tx) error {
		resumed, err := tx.Change(ctx, `DELETE FROM build_drains WHERE name = $1 OR name > $2 AND name < $3`, name, name+":", name+";")
		if err != nil {
			return err
		}
		var whole, known bool
		err = tx.Row(ctx, `SELECT EXISTS (SELECT 1 FROM build_drains WHERE name = $1),
			EXISTS (SELECT 1 FROM build_workers WHERE name = $2 OR name > $3 AND name < $4)`, machineOf(name), name, name+":", name+";").Scan(&whole, &known)
		switch tx.Notify(resumeTopic); {
		case err != nil:
			return err
		case whole:
			return fault.Conflict("worker_drained", "all of %s is drained; resume that", machineOf(name))
		case resumed == 0 && !known:
			return fault.NotFound("unknown_worker", "there is no worker %.200q; 'packhouse admin workers' lists them", name)
		}
		return nil
	})
}
