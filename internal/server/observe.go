package server

import (
	"context"
	"errors"
	"time"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/metrics"
)

var (
	taskTime     = metrics.NewHistogram("packhouse_task_duration_seconds", "Runs of background tasks, such as plan and publish.", metrics.Quick, "kind")
	taskFailures = metrics.NewCounter("packhouse_task_failures_total", "Runs of background tasks that failed.", "kind")
	buildWait    = metrics.NewHistogram("packhouse_build_wait_seconds", "Time from being scheduled to being given to a worker.", metrics.Slow).With()
	buildTime    = metrics.NewHistogram("packhouse_build_duration_seconds", "Builds by workers, by how they ended.", metrics.Slow, "outcome")
	cacheCount   = metrics.NewCounter("packhouse_cache_lookups_total", "Look-ups in caches.", "cache", "result")
)

func observeTask(kind string, took time.Duration, err error) {
	taskTime.With(kind).Update(took.Seconds())
	taskFailures.With(kind).Add(oneIf(err != nil && !errors.Is(err, context.Canceled)))
}

var buildObserver = build.Observer{
	Started: func(waited time.Duration) { buildWait.Update(waited.Seconds()) },
	Ended:   observeBuild,
	Cache:   observeCache,
}

func observeBuild(b *build.Build) {
	if b.Copied == build.Adopted {
		observeCache("results", true)
	} else if b.Worker != "" {
		observeCache("results", false)
		buildTime.With(string(b.Code)).Update(float64(b.Ended - b.Started))
	}
}

func observeCache(name string, hit bool) {
	result := "miss"
	if hit {
		result = "hit"
	}
	cacheCount.With(name, result).Inc()
}
