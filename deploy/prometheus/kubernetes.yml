# For a Prometheus in the same namespace. Mount the Secret nucleid-token at /etc/prometheus/nucleid.
global:
  scrape_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: nucleid
    authorization:
      credentials_file: /etc/prometheus/nucleid/token
    static_configs:
      - targets: ["nucleid:8347"]

  - job_name: nucleid-replica
    authorization:
      credentials_file: /etc/prometheus/nucleid/token
    dns_sd_configs:
      - names: [nucleid-replica-pods]
        type: A
        port: 8347
