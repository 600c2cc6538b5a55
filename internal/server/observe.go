package server

import (
	"context"
	"errors"
	"time"

	"github.com/packhouse-build/packhouse/internal/metrics"
)

var (
	taskTime     = metrics.NewHistogram("packhouse_task_duration_seconds", "Runs of background tasks, such as plan and publish.", metrics.Quick, "kind")
	taskFailures = metrics.NewCounter("packhouse_task_failures_total", "Runs of background tasks that failed.", "kind")
)

func observeTask(kind string, took time.Duration, err error) {
	taskTime.With(kind).Update(took.Seconds())
	taskFailures.With(kind).Add(oneIf(err != nil && !errors.Is(err, context.Canceled)))
}
