# Scrape each server, not the load balancer. Either start the servers with --metrics-from and
# Prometheus's address, or add an administrator's read-only API token here:
#   authorization: {credentials_file: /etc/prometheus/packhouse-token}
global:
  scrape_interval: 30s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: packhouse
    static_configs:
      - targets: ["127.0.0.1:8080"]
