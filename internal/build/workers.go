package build

import (
	"context"
	"slices"
	"strings"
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
	// rosterTime is how old the list of a crowd of slots may be, where it only explains a wait.
	rosterTime = 10 * time.Second
)

// slotIsUp is the condition on the row w of build_workers, with $1 awayAfter ago.
const slotIsUp = `(w.seen > $1 OR EXISTS (SELECT 1 FROM builds WHERE ended = 0 AND worker = w.name))`

// Worker is one slot of a build machine.
type Worker struct {
	Name    string      `json:"name"`
	Machine job.Machine `json:"machine"`
	// Token names its token, to administrators. It is empty for a worker inside a server.
	Token string `json:"token_name,omitempty"`
	// Up says that it is building or asking for work, and Drained that it is given none.
	Up      bool `json:"up"`
	Drained bool `json:"drained"`
	// Job is what it is building, if anything, since the Unix time Started.
	Job     *Ref  `json:"job,omitempty"`
	Started int64 `json:"started,omitempty"`
}

func (w *Worker) available() bool { return w.Up && !w.Drained }

// State is building, idle, draining, drained or down.
func (w Worker) State() string {
	switch {
	case w.Job != nil && w.Drained:
		return "draining"
	case w.Job != nil:
		return "building"
	case w.Drained:
		return "drained"
	case w.Up:
		return "idle"
	}
	return "down"
}

// hiddenJob stands for a build in a hidden project, as in OBS.
var hiddenJob = Ref{"---", "---", "---", "---"}

// Workers returns the slots that were heard from lately, as far as actor may know of them.
func (s *Service) Workers(ctx context.Context, actor account.User) ([]Worker, error) {
	if err := actor.RequireLogin(); err != nil {
		return nil, err
	}
	workers, err := s.Slots(ctx, account.System)
	if err != nil || actor.Admin {
		return workers, err
	}
	known := map[string]bool{}
	for i := range workers {
		w := &workers[i]
		if w.Token = ""; w.Job == nil {
			continue
		}
		if _, asked := known[w.Job.Project]; !asked {
			if known[w.Job.Project], err = s.knows(ctx, actor, w.Job.Project); err != nil {
				return nil, err
			}
		}
		if !known[w.Job.Project] {
			*w.Job = hiddenJob
		}
	}
	return workers, nil
}

// Slots returns the slots that were heard from lately, by name and with their jobs.
func (f *Fleet) Slots(ctx context.Context, actor account.User) ([]Worker, error) {
	if err := actor.RequireAdmin("manage workers"); err != nil {
		return nil, err
	}
	workers, err := f.workers(ctx)
	if err != nil {
		return nil, err
	}
	return workers, db.Each(ctx, f.db, func(row db.Row) error {
		var (
			name    string
			started int64
			ref     Ref
		)
		err := row.Scan(&name, &started, &ref.Project, &ref.Repository, &ref.Arch, &ref.Unit)
		if i, ok := slices.BinarySearchFunc(workers, name, func(w Worker, name string) int { return strings.Compare(w.Name, name) }); ok {
			workers[i].Job, workers[i].Started = &ref, started
		}
		return err
	}, `SELECT b.worker, b.started, t.project_name, t.repository, t.arch, b.unit FROM builds b JOIN build_targets t ON t.id = b.target WHERE b.ended = 0`)
}

// workers leaves out the jobs.
func (f *Fleet) workers(ctx context.Context) ([]Worker, error) {
	drains, err := db.Column[string](ctx, f.db, `SELECT name FROM build_drains ORDER BY name`)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	workers, err := db.All(ctx, f.db, func(w *Worker) []any { return []any{&w.Name, db.JSON(&w.Machine), &w.Token, &w.Up} },
		`SELECT name, machine, token, `+slotIsUp+` FROM build_workers w WHERE seen > $2 ORDER BY name`,
		now.Add(-awayAfter).Unix(), now.Add(-forgetAfter).Unix())
	for i := range workers {
		_, slot := slices.BinarySearch(drains, workers[i].Name)
		_, machine := slices.BinarySearch(drains, machineOf(workers[i].Name))
		workers[i].Drained = slot || machine
	}
	return workers, err
}

// roster is a crowd of slots as it was last read.
type roster struct {
	workers []Worker
	read    time.Time
}

// sharedWorkers is workers for every request about results. The caller must not change the list.
func (s *Service) sharedWorkers(ctx context.Context) ([]Worker, error) {
	s.roster.Lock()
	old := s.roster.value
	age := time.Since(old.read)
	fresh := len(old.workers) >= crowd && age < rosterTime
	if !fresh {
		s.roster.value.read = time.Now() // others go on with the old one meanwhile
	}
	s.roster.Unlock()
	if s.observer.cache("workers", fresh); fresh {
		return old.workers, nil
	}
	workers, err := s.workers(ctx)
	s.roster.Lock()
	defer s.roster.Unlock()
	s.roster.value.workers = workers
	return workers, err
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
