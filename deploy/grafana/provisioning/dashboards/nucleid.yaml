apiVersion: 1
providers:
  - name: nucleid
    type: file
    options:
      path: /etc/grafana/dashboards
