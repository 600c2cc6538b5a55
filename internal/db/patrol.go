package db

import (
	"context"
	"sync"
	"time"
)

const patrolInterval = 2 * time.Second

// startPatrol looks, at intervals, for what the death of another server or of a connection leaves behind.
func (d *DB) startPatrol() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		var suspects map[int64]bool
		for pause(ctx, patrolInterval) {
			if d.checkFormat(ctx) == nil {
				// An outage is reported by the tasks and requests that it fails.
				suspects, _ = d.rescueTasks(ctx, suspects)
				_ = d.stirQueues(ctx)
			}
		}
	})
	return func() { cancel(); running.Wait() }
}

// stirQueues stands in for River's poll; see pollInterval.
func (d *DB) stirQueues(ctx context.Context) error {
	if d.Shared() {
		return nil
	}
	queues, err := Column[string](ctx, d, `SELECT DISTINCT queue FROM river_job WHERE state = 'available'`)
	for _, queue := range queues {
		d.engine.queued(queue)
	}
	return err
}

// rescueTasks gives a new job to each task that nobody runs or is going to run. River would wait
// for the old job's timeout, which is hours. A job is a suspect for one round first, as it may
// be about to take its lock.
func (d *DB) rescueTasks(ctx context.Context, suspects map[int64]bool) (map[int64]bool, error) {
	type taken struct {
		taskArgs
		job int64
	}
	all, err := All(ctx, d, func(t *taken) []any { return []any{&t.Task, &t.Subject, &t.job} },
		`SELECT kind, subject, job FROM tasks WHERE NOT EXISTS
			(SELECT 1 FROM river_job j WHERE j.id = tasks.job AND j.state IN ('available', 'retryable', 'scheduled'))`)
	if err != nil {
		return nil, err
	}
	next := map[int64]bool{}
	for _, t := range all {
		free, err := d.free(t.lockName())
		if next[t.job] = free; free && suspects[t.job] {
			err = d.Update(ctx, func(tx *Tx) error {
				n, err := tx.Change(ctx, `UPDATE tasks SET asked = 0 WHERE kind = $1 AND subject = $2 AND job = $3`, t.Task, t.Subject, t.job)
				if err != nil || n == 0 {
					return err
				}
				return tx.Enqueue(ctx, t.Task, t.Subject)
			})
		}
		if err != nil {
			return nil, err
		}
	}
	return next, nil
}
