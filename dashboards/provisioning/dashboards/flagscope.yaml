apiVersion: 1
providers:
  - name: flagscope
    folder: Feature flags
    type: file
    options:
      # Mount dashboards/json here.
      path: /etc/grafana/flagscope
