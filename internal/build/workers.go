package build

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"regexp"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

const (
	// A slot without a job that has not asked for one in awayAfter is taken to be down, and
	// after forgetAfter it is left out.
	awayAfter   = 3 * claimTime
	forgetAfter = 7 * 24 * time.Hour
)

var slotName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._:-]*$`)

// CreateWorkerToken returns a new secret with which workers can take jobs.
func CreateWorkerToken(ctx context.Context, d *db.DB) (string, error) {
	token := rand.Text()
	return token, d.Update(ctx, func(tx *db.Tx) error {
		return tx.Exec(ctx, `INSERT INTO build_worker_tokens (hash, created) VALUES ($1, $2)`, hashSecret(token), time.Now().Unix())
	})
}

// RevokeWorkerToken makes a token worthless.
func RevokeWorkerToken(ctx context.Context, d *db.DB, token string) error {
	return d.Update(ctx, func(tx *db.Tx) error {
		n, err := tx.Change(ctx, `DELETE FROM build_worker_tokens WHERE hash = $1`, hashSecret(token))
		if err == nil && n == 0 {
			return fault.NotFound("unknown_token", "there is no such worker token")
		}
		return err
	})
}

// EmbeddedToken returns the token for the workers inside this process. It is stored nowhere.
func (s *Service) EmbeddedToken() string { return s.embeddedToken }

// CheckWorkerToken refuses a token that is not a worker's.
func (s *Service) CheckWorkerToken(ctx context.Context, token string) error {
	if subtle.ConstantTimeCompare([]byte(token), []byte(s.embeddedToken)) == 1 {
		return nil
	}
	err := s.db.Row(ctx, `SELECT created FROM build_worker_tokens WHERE hash = $1`, hashSecret(token)).Scan(new(int64))
	if errors.Is(err, db.ErrNoRows) {
		return fault.Unauthenticated("bad_worker_token", "the worker token is unknown; 'packhouse admin token' makes one")
	}
	return err
}

// register notes that a slot is there, and that it has no job.
func (s *Service) register(ctx context.Context, c job.Claim) error {
	if max(len(c.Worker), len(c.Machine.Arch)) > maxName || !slotName.MatchString(c.Worker) || !slotName.MatchString(c.Machine.Arch) {
		return fault.Invalid("invalid_worker", "a worker's name and architecture are up to %d letters, digits and . _ : -", maxName)
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		return errors.Join(
			tx.Exec(ctx, `INSERT INTO build_workers (name, machine, seen) VALUES ($1, $2, $3)
				ON CONFLICT (name) DO UPDATE SET machine = excluded.machine, seen = excluded.seen`,
				c.Worker, db.JSON(&c.Machine), time.Now().Unix()),
			s.requeueWhere(ctx, tx, "the worker started anew", `ended = 0 AND worker = $1`, c.Worker))
	})
}

// Worker is one slot of a build machine.
type Worker struct {
	Name    string
	Machine job.Machine
	// Up says that it is building or asking for work.
	Up bool
	// Job is what it is building, if anything, since the Unix time Started.
	Job     *Ref
	Started int64
}

// hiddenJob stands for a build in a hidden project, as in OBS.
var hiddenJob = Ref{"---", "---", "---", "---"}

// Workers returns the slots that were heard from lately.
func (s *Service) Workers(ctx context.Context, actor account.User) ([]Worker, error) {
	if err := actor.RequireLogin(); err != nil {
		return nil, err
	}
	workers, err := s.workers(ctx)
	if err != nil {
		return nil, err
	}
	running, err := findBuilds(ctx, s.db, `ended = 0`)
	if err != nil {
		return nil, err
	}
	for _, b := range running {
		t, err := targetByID(ctx, s.db, b.target)
		if err != nil {
			return nil, err
		}
		building := t.ref(b.Unit)
		if known, err := s.knows(ctx, actor, t.Project); err != nil {
			return nil, err
		} else if !known {
			building = hiddenJob
		}
		if i := slices.IndexFunc(workers, func(w Worker) bool { return w.Name == b.Worker }); i >= 0 {
			workers[i].Job, workers[i].Started = &building, b.Started
		}
	}
	return workers, nil
}

func (s *Service) workers(ctx context.Context) ([]Worker, error) {
	now := time.Now()
	return db.All(ctx, s.db, func(w *Worker) []any { return []any{&w.Name, db.JSON(&w.Machine), &w.Up} },
		`SELECT name, machine, seen > $1 OR name IN (SELECT worker FROM builds WHERE ended = 0)
		FROM build_workers WHERE seen > $2 ORDER BY name`, now.Add(-awayAfter).Unix(), now.Add(-forgetAfter).Unix())
}

// SuitableWorkers returns the slots that meet a unit's constraints. If file is not empty, it
// takes the place of the package's _constraints.
func (s *Service) SuitableWorkers(ctx context.Context, actor account.User, ref Ref, file []byte) ([]Worker, error) {
	st, err := s.readSetting(ctx, actor, ref)
	if err != nil {
		return nil, err
	}
	r, err := s.recipeOrDraft(ctx, actor, st, ref.Unit, nil)
	if err != nil {
		return nil, err
	}
	if len(file) == 0 {
		file = r.tree.constraints
	}
	l := lane{target: st.target}
	if l.rules, err = r.constraints(st, file); err != nil {
		return nil, fault.Invalid("invalid_constraints", "%w", err)
	}
	workers, err := s.workers(ctx)
	return slices.DeleteFunc(workers, func(w Worker) bool { return !l.suits(&w.Machine) }), err
}
