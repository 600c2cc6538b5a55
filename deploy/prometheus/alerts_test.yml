# promtool test rules alerts_test.yml
rule_files: [alerts.yml]

tests:
  - name: a server in health
    interval: 1m
    input_series:
      - {series: 'up{job="packhouse"}', values: 1x90}
      - {series: 'packhouse_dependency_up{dependency="store"}', values: 1x90}
      - {series: 'packhouse_queue_jobs{state="scheduled"}', values: 5x90}
      - {series: 'packhouse_worker_slots{state="busy"}', values: 2x90}
      - {series: 'packhouse_worker_slots{state="idle"}', values: 0x90}
      - {series: 'packhouse_http_requests_total{status="200"}', values: 0+100x90}
      - {series: 'packhouse_http_requests_total{status="503"}', values: 0+1x90}
      - {series: 'packhouse_task_failures_total{kind="plan"}', values: 0x10 1x79}
      - {series: packhouse_key_expiry_timestamp_seconds, values: 100000000x90}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertstate="firing"})', eval_time: 80m, exp_samples: []}

  - name: a server in every kind of trouble
    interval: 1m
    input_series:
      - {series: 'up{job="packhouse"}', values: 0x90}
      - {series: 'packhouse_dependency_up{dependency="store"}', values: 0x90}
      - {series: 'packhouse_http_errors_total{code="disk_full"}', values: 0+1x90}
      - {series: 'packhouse_http_errors_total{code="internal_error"}', values: 0+1x90}
      - {series: packhouse_disk_free_bytes, values: 5x90}
      - {series: packhouse_disk_size_bytes, values: 100x90}
      - {series: 'packhouse_http_requests_total{status="200"}', values: 0+100x90}
      - {series: 'packhouse_http_requests_total{status="503"}', values: 0+10x90}
      - {series: 'packhouse_queue_jobs{state="scheduled"}', values: 5x90}
      - {series: 'packhouse_worker_slots{state="busy"}', values: 0x90}
      - {series: 'packhouse_worker_slots{state="down"}', values: 2x90}
      - {series: 'packhouse_build_wait_seconds_bucket{le="3600"}', values: 0+1x90}
      - {series: 'packhouse_build_wait_seconds_bucket{le="14400"}', values: 0+2x90}
      - {series: 'packhouse_build_wait_seconds_bucket{le="+Inf"}', values: 0+2x90}
      - {series: 'packhouse_build_duration_seconds_count{outcome="dropped"}', values: 0+1x90}
      - {series: 'packhouse_task_failures_total{kind="plan"}', values: 0+1x90}
      - {series: 'packhouse_task_duration_seconds_bucket{kind="publish",le="60"}', values: 0+1x90}
      - {series: 'packhouse_task_duration_seconds_bucket{kind="publish",le="300"}', values: 0+2x90}
      - {series: 'packhouse_task_duration_seconds_bucket{kind="publish",le="+Inf"}', values: 0+2x90}
      - {series: packhouse_key_expiry_timestamp_seconds, values: 1000000x90}
      - {series: 'process_open_fds{job="packhouse"}', values: 900x90}
      - {series: 'process_max_fds{job="packhouse"}', values: 1000x90}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertstate="firing"})', eval_time: 80m, exp_samples: [{labels: "{}", value: 13}]}
