# The least that Prometheus needs. One job is one instance of Wardkey, with a target for each node.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The alerts find Wardkey's jobs by "wardkey" in their names.
  - job_name: wardkey
    static_configs:
      - targets: ["127.0.0.1:8080"]
    # With WARDKEY_METRICS_TOKEN:
    # authorization:
    #   credentials_file: /etc/prometheus/wardkey-metrics-token
