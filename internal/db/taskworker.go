package db

import (
	"context"
	"errors"
	"time"

	"github.com/riverqueue/river"
)

// taskWorker runs the River jobs of all tasks.
type taskWorker struct {
	river.WorkerDefaults[taskArgs]
	db *DB
}

func (*taskWorker) NextRetry(job *river.Job[taskArgs]) time.Time {
	return time.Now().Add(min(time.Second<<min(max(job.Attempt-1, 0), 10), maxRetryDelay))
}

func (w *taskWorker) Work(ctx context.Context, job *river.Job[taskArgs]) error {
	d, a := w.db, job.Args
	ask := func(tx *Tx) error { return tx.Enqueue(ctx, a.Task, a.Subject) }
	if a.Tick {
		return d.Update(ctx, ask)
	}
	err := w.run(ctx, job.ID, a)
	if err != nil && ctx.Err() == nil {
		d.log.Warn("task failed and will be retried", "task", a.Task, "subject", a.Subject, "error", err)
	}
	if err != nil && job.Attempt >= job.MaxAttempts {
		return d.Update(ctx, ask)
	}
	if err != nil && Text(err.Error()) != err.Error() {
		// River stores the text, and would try for ever to store a NUL.
		return errors.New(Text(err.Error()))
	}
	return err
}

func (w *taskWorker) run(ctx context.Context, job int64, a taskArgs) error {
	d := w.db
	ctx, unlock, err := d.lock(ctx, a.lockName(), d.engine.shared())
	if err != nil {
		return err
	}
	defer unlock()

	const row = ` WHERE kind = $1 AND subject = $2 AND job = $3`
	var current int64
	err = d.UpdateTogether(ctx, 0, func(ctx context.Context, tx *Tx) (err error) {
		current, err = tx.Change(ctx, `UPDATE tasks SET asked = 0`+row, a.Task, a.Subject, job)
		return err
	})
	if err != nil || current == 0 {
		return err
	}
	began := time.Now()
	err = d.tasks.kinds[a.Task].Run(ctx, a.Subject)
	if d.tasks.observe(a.Task, time.Since(began), err); err != nil {
		return err
	}
	return d.UpdateTogether(ctx, 0, func(ctx context.Context, tx *Tx) error {
		tx.Notify(TaskTopic(a.Task, a.Subject))
		return tx.Exec(ctx, `DELETE FROM tasks`+row, a.Task, a.Subject, job)
	})
}

// TaskTopic is the topic that is notified when a task has succeeded for subject.
func TaskTopic(kind, subject string) string { return "task/" + kind + "/" + subject }

func (a taskArgs) lockName() string { return TaskTopic(a.Task, a.Subject) }
