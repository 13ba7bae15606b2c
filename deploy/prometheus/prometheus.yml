# For compose.yaml. The alerts and the dashboard expect the jobs nucleid and nucleid-replica.
global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: nucleid
    static_configs:
      - targets: ["nucleid:8347"]
