# Examples: fit the thresholds to your instance. Figures of the whole cluster are the same on each
# server, hence max.
groups:
  - name: packhouse
    rules:
      - alert: PackhouseDown
        expr: up{job="packhouse"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer."}

      - alert: PackhouseDependencyDown
        expr: packhouse_dependency_up == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot reach its {{ $labels.dependency }}."}

      - alert: PackhouseDiskFull
        expr: sum by (instance) (increase(packhouse_http_errors_total{code="disk_full"}[10m])) > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} refuses writes, as its disk or the database's is full."}

      - alert: PackhouseDiskLow
        expr: packhouse_disk_free_bytes / packhouse_disk_size_bytes < 0.1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "The data directory of {{ $labels.instance }} has less than a tenth free."}

      - alert: PackhouseInternalErrors
        expr: sum(increase(packhouse_http_errors_total{code="internal_error"}[15m])) > 5
        labels: {severity: warning}
        annotations: {summary: "Requests fail. Search the log for 'request failed'."}

      - alert: PackhouseOverloaded
        expr: sum(rate(packhouse_http_requests_total{status="503"}[5m])) / sum(rate(packhouse_http_requests_total[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "More than 5% of requests are told to come back later."}

      - alert: PackhouseNoWorkers
        expr: max(packhouse_queue_jobs{state="scheduled"}) > 0 and max(packhouse_worker_slots{state=~"busy|idle"}) == 0
        for: 10m
        labels: {severity: critical}
        annotations: {summary: "Builds are waiting, and no worker is up."}

      - alert: PackhouseBuildsWait
        expr: histogram_quantile(0.9, sum by (le) (rate(packhouse_build_wait_seconds_bucket[1h]))) > 3600
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "A tenth of the builds wait more than an hour for a worker."}

      - alert: PackhouseBuildsDropped
        expr: sum(rate(packhouse_build_duration_seconds_count{outcome="dropped"}[30m])) / sum(rate(packhouse_build_duration_seconds_count[30m])) > 0.25
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "A quarter of the builds end without a result. A worker may be ill."}

      - alert: PackhouseTasksFail
        expr: sum by (kind) (increase(packhouse_task_failures_total[5m])) > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "The task {{ $labels.kind }} keeps failing. Search the log for 'task failed'."}

      - alert: PackhousePublishingSlow
        expr: histogram_quantile(0.9, sum by (le) (rate(packhouse_task_duration_seconds_bucket{kind="publish"}[30m]))) > 60
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "A tenth of the publications take more than a minute."}

      - alert: PackhouseKeyExpires
        expr: min(packhouse_key_expiry_timestamp_seconds) - time() < 2 * 365 * 86400
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "A signing key has less than two years left, and should have been extended at three."}

      - alert: PackhouseOpenFiles
        expr: process_open_fds{job="packhouse"} / process_max_fds{job="packhouse"} > 0.8
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is near its limit of open files."}
