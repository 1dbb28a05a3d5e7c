apiVersion: 1
providers:
  - {name: hyetal, type: file, options: {path: /etc/grafana/dashboards}}
