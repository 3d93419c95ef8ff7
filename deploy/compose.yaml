# The demo shop, a collector, Prometheus and Grafana: docker compose -f deploy/compose.yaml up
name: flagscope
services:
  demo:
    image: node:20
    working_dir: /app
    # Builds a copy, so that the checkout is left as it is.
    command: sh -c "tar -C /source --exclude=node_modules --exclude=.git -cf - . | tar -xf - && npm ci && exec npm start -- --host 0.0.0.0"
    init: true
    environment:
      OTEL_EXPORTER_OTLP_ENDPOINT: http://collector:4318
    volumes: ['..:/source:ro']
    ports: ['127.0.0.1:9464:9464']
    depends_on: [collector]

  collector:
    image: otel/opentelemetry-collector-contrib:0.165.0
    command: [--config=/etc/collector.yaml]
    environment:
      COLLECTOR_HOST: 0.0.0.0
      COLLECTOR_DIR: /output
    tmpfs: ['/output:mode=1777']
    volumes: ['./collector.yaml:/etc/collector.yaml:ro']
    ports: ['127.0.0.1:4317:4317', '127.0.0.1:4318:4318']

  prometheus:
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/flagscope/deploy/prometheus.yaml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=60d
    volumes:
      - ./prometheus.yaml:/flagscope/deploy/prometheus.yaml:ro
      - ../dashboards/rules.yaml:/flagscope/dashboards/rules.yaml:ro
    ports: ['127.0.0.1:9090:9090']

  grafana:
    image: grafana/grafana:13.2.3
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: 'true'
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/flagscope/overview.json
    volumes:
      - ../dashboards/provisioning:/etc/grafana/provisioning:ro
      - ../dashboards/json:/etc/grafana/flagscope:ro
    ports: ['127.0.0.1:3000:3000']
    depends_on: [prometheus]
