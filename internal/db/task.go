package db

import (
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"time"

	"github.com/riverqueue/river"
)

// Task is a kind of background work that brings one subject, such as a repository, up to
// date. Asking for it again before it has started adds nothing; asking while it runs makes
// it run once more afterwards. It never runs twice at once for one subject, on any
// number of servers: a run whose server loses the database is cancelled.
type Task struct {
	// Kind names the task and its queue, in lower-case letters and underscores.
	Kind string
	// Workers is how many subjects a server works on at once.
	Workers int
	// Every, if set, also runs the task for the empty subject at start and at that interval.
	Every time.Duration
	// Run must be safe to repeat. After an error it is retried until it succeeds, at
	// intervals that grow to maxRetryDelay.
	Run func(ctx context.Context, subject string) error
}

const (
	maxRetryDelay = time.Minute
	taskTimeout   = 6 * time.Hour
	// finishedJobs is how long River keeps the row of a finished job.
	finishedJobs = 5 * time.Minute
	stopTimeout  = 20 * time.Second
)

type tasks struct {
	kinds    map[string]Task
	inserter *river.Client[*sql.Tx]
	runner   *river.Client[*sql.Tx]
	// observe hears of each run.
	observe    func(kind string, took time.Duration, err error)
	stopPatrol func()
}

type taskArgs struct {
	Task    string `json:"task"`
	Subject string `json:"subject"`
	// Tick marks a periodic job, which only asks for the task.
	Tick bool `json:"tick,omitempty"`
}

func (taskArgs) Kind() string { return "task" }

func (a taskArgs) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: a.Task, MaxAttempts: 1000}
}

func (d *DB) prepareTasks() (err error) {
	d.tasks.kinds = map[string]Task{}
	d.tasks.observe = func(string, time.Duration, error) {}
	d.tasks.inserter, err = river.NewClient(d.engine.queueDriver(),
		&river.Config{Logger: d.riverLog(), FetchCooldown: river.FetchCooldownMin})
	return err
}

// Handle registers a task. Call it before StartTasks.
func (d *DB) Handle(task Task) { d.tasks.kinds[task.Kind] = task }

// ObserveTasks has fn told of each run of a task. Call it before StartTasks.
func (d *DB) ObserveTasks(fn func(kind string, took time.Duration, err error)) { d.tasks.observe = fn }

// Enqueue asks for a task to run for subject, if tx commits.
func (tx *Tx) Enqueue(ctx context.Context, kind, subject string) error {
	// The update locks the row, so a task that starts now waits for tx and sees its changes.
	var asked int64
	err := tx.Row(ctx, `INSERT INTO tasks (kind, subject, job, asked) VALUES ($1, $2, 0, 1)
		ON CONFLICT (kind, subject) DO UPDATE SET asked = tasks.asked + 1 RETURNING asked`, kind, subject).Scan(&asked)
	if err != nil || asked > 1 {
		return err
	}
	inserted, err := tx.db.tasks.inserter.InsertTx(ctx, tx.raw, taskArgs{Task: kind, Subject: subject}, nil)
	if err != nil {
		return fmt.Errorf("enqueue %s: %w", kind, tx.failed(err))
	}
	tx.OnCommit(func() { tx.db.engine.queued(kind) })
	return tx.Exec(ctx, `UPDATE tasks SET job = $1 WHERE kind = $2 AND subject = $3`, inserted.Job.ID, kind, subject)
}

// Pending reports whether a task is waiting, running or to be retried for subject.
func Pending(ctx context.Context, q Querier, kind, subject string) (pending bool, err error) {
	err = q.Row(ctx, `SELECT EXISTS (SELECT 1 FROM tasks WHERE kind = $1 AND subject = $2)`, kind, subject).Scan(&pending)
	return pending, err
}

// StartTasks runs the registered tasks in the background until Close.
func (d *DB) StartTasks(ctx context.Context) error {
	config := &river.Config{
		Logger:                      d.riverLog(),
		FetchCooldown:               river.FetchCooldownMin,
		FetchPollInterval:           d.pollInterval(),
		JobTimeout:                  taskTimeout,
		CompletedJobRetentionPeriod: finishedJobs,
		Queues:                      map[string]river.QueueConfig{},
		Workers:                     river.NewWorkers(),
	}
	river.AddWorker(config.Workers, &taskWorker{db: d})
	for kind, task := range d.tasks.kinds {
		config.Queues[kind] = river.QueueConfig{MaxWorkers: max(task.Workers, 1)}
		if task.Every > 0 {
			tick := func() (river.JobArgs, *river.InsertOpts) { return taskArgs{Task: kind, Tick: true}, nil }
			config.PeriodicJobs = append(config.PeriodicJobs, river.NewPeriodicJob(river.PeriodicInterval(task.Every), tick, nil))
		}
	}
	runner, err := river.NewClient(d.engine.queueDriver(), config)
	if err == nil {
		err = d.Update(ctx, func(tx *Tx) error { return d.resumeTasks(ctx, tx) })
	}
	if err == nil {
		err = runner.Start(context.WithoutCancel(ctx))
	}
	if err != nil {
		return fmt.Errorf("start background tasks: %w", err)
	}
	d.tasks.runner, d.tasks.stopPatrol = runner, d.startPatrol()
	return nil
}

// pollInterval is how often River looks into each queue, which only retries and periodic jobs wait
// for. On SQLite each look is a write transaction, so there the patrol looks into all at once.
func (d *DB) pollInterval() time.Duration {
	if d.Shared() {
		return patrolInterval
	}
	return time.Minute
}

// resumeTasks gives every unfinished task a new job. The patrol would do so for those that a
// killed process was running, but only after some seconds.
func (d *DB) resumeTasks(ctx context.Context, tx *Tx) error {
	due, err := All(ctx, tx, func(a *taskArgs) []any { return []any{&a.Task, &a.Subject} },
		`UPDATE tasks SET asked = 0 RETURNING kind, subject`)
	if err != nil {
		return err
	}
	for kind, task := range d.tasks.kinds {
		if task.Every > 0 {
			due = append(due, taskArgs{Task: kind})
		}
	}
	for _, a := range due {
		if err := tx.Enqueue(ctx, a.Task, a.Subject); err != nil {
			return err
		}
	}
	return nil
}

func (d *DB) stopTasks() error {
	if d.tasks.runner == nil {
		return nil
	}
	d.tasks.stopPatrol()
	ctx, cancel := context.WithTimeout(context.Background(), stopTimeout)
	defer cancel()
	return d.tasks.runner.StopAndCancel(ctx)
}

// riverLog passes on River's warnings and errors, without its account of normal work.
func (d *DB) riverLog() *slog.Logger { return slog.New(warningsOnly{d.log.Handler()}) }

type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}
