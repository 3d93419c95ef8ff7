# An OpenTelemetry Collector for flagscope, on the contrib distribution. It serves metrics to
# Prometheus and writes every signal to a file. Replace the files with your trace and log backends.
receivers:
  otlp:
    protocols:
      grpc:
        endpoint: ${env:COLLECTOR_HOST:-127.0.0.1}:${env:COLLECTOR_GRPC_PORT:-4317}
      http:
        endpoint: ${env:COLLECTOR_HOST:-127.0.0.1}:${env:COLLECTOR_HTTP_PORT:-4318}

processors:
  batch:
  # Without this, the Prometheus exporter starts a delta series again after each idle interval.
  delta_to_cumulative:
    max_stale: 1h

exporters:
  # Scrape this with `honor_labels: true`, so that `job` and `instance` are the service's own.
  prometheus:
    endpoint: ${env:COLLECTOR_HOST:-127.0.0.1}:${env:COLLECTOR_METRICS_PORT:-8889}
    # Leaves out the otel_scope_* labels, so that series are the same as by a direct scrape.
    without_scope_info: true
    # An instance that has gone is shown for this long. Keep it above the export interval, and above the
    # four minutes between an idle series' zeros under delta temporality. At five, alerts take a dead instance for live.
    metric_expiration: 4m30s
  # One for each signal: a shared one closes with the first pipeline, and the others lose their last batch.
  file/traces:
    path: ${env:COLLECTOR_DIR:-.}/traces.jsonl
    rotation: { max_megabytes: 100, max_backups: 2 }
  file/metrics:
    path: ${env:COLLECTOR_DIR:-.}/metrics.jsonl
    rotation: { max_megabytes: 100, max_backups: 2 }
  file/logs:
    path: ${env:COLLECTOR_DIR:-.}/logs.jsonl
    rotation: { max_megabytes: 100, max_backups: 2 }

service:
  telemetry:
    metrics:
      level: none
  pipelines:
    traces:
      receivers: [otlp]
      processors: [batch]
      exporters: [file/traces]
    metrics:
      receivers: [otlp]
      processors: [batch]
      exporters: [file/metrics]
    metrics/prometheus:
      receivers: [otlp]
      processors: [delta_to_cumulative, batch]
      exporters: [prometheus]
    logs:
      receivers: [otlp]
      processors: [batch]
      exporters: [file/logs]
