# Made by `npm run generate` from dashboards/generator/rules.ts.
groups:
  - name: flagscope.rules
    interval: 15s
    rules:
      - record: instance:flagscope_start_time_seconds:changed
        expr: flagscope_start_time_seconds != last_over_time(instance:flagscope_start_time_seconds:seen[10m])
      - record: instance:feature_flag_evaluations:from_zero
        expr: |-
          (0 * (feature_flag_evaluations_total or last_over_time(instance:feature_flag_evaluations:from_zero[10m])) and on (job, instance) instance:flagscope_start_time_seconds:changed)
          or ((0 * feature_flag_evaluations_total unless last_over_time(instance:feature_flag_evaluations:from_zero[10m])) and on (job, instance) (last_over_time(instance:flagscope_start_time_seconds:seen[10m]) or flagscope_start_time_seconds > time() - 600))
          or feature_flag_evaluations_total
      - record: instance:feature_flag_tracking_events:from_zero
        expr: |-
          (0 * (feature_flag_tracking_events_total or last_over_time(instance:feature_flag_tracking_events:from_zero[10m])) and on (job, instance) instance:flagscope_start_time_seconds:changed)
          or ((0 * feature_flag_tracking_events_total unless last_over_time(instance:feature_flag_tracking_events:from_zero[10m])) and on (job, instance) (last_over_time(instance:flagscope_start_time_seconds:seen[10m]) or flagscope_start_time_seconds > time() - 600))
          or feature_flag_tracking_events_total
      - record: instance:feature_flag_tracking_value:from_zero
        expr: |-
          (0 * (feature_flag_tracking_value_total or last_over_time(instance:feature_flag_tracking_value:from_zero[10m])) and on (job, instance) instance:flagscope_start_time_seconds:changed)
          or ((0 * feature_flag_tracking_value_total unless last_over_time(instance:feature_flag_tracking_value:from_zero[10m])) and on (job, instance) (last_over_time(instance:flagscope_start_time_seconds:seen[10m]) or flagscope_start_time_seconds > time() - 600))
          or feature_flag_tracking_value_total
      - record: instance:feature_flag_provider_transitions:from_zero
        expr: |-
          (0 * (feature_flag_provider_transitions_total or last_over_time(instance:feature_flag_provider_transitions:from_zero[10m])) and on (job, instance) instance:flagscope_start_time_seconds:changed)
          or ((0 * feature_flag_provider_transitions_total unless last_over_time(instance:feature_flag_provider_transitions:from_zero[10m])) and on (job, instance) (last_over_time(instance:flagscope_start_time_seconds:seen[10m]) or flagscope_start_time_seconds > time() - 600))
          or feature_flag_provider_transitions_total
      - record: instance:feature_flag_configuration_changes:from_zero
        expr: |-
          (0 * (feature_flag_configuration_changes_total or last_over_time(instance:feature_flag_configuration_changes:from_zero[10m])) and on (job, instance) instance:flagscope_start_time_seconds:changed)
          or ((0 * feature_flag_configuration_changes_total unless last_over_time(instance:feature_flag_configuration_changes:from_zero[10m])) and on (job, instance) (last_over_time(instance:flagscope_start_time_seconds:seen[10m]) or flagscope_start_time_seconds > time() - 600))
          or feature_flag_configuration_changes_total
      - record: instance:feature_flag_provider_mismatches:from_zero
        expr: |-
          (0 * (feature_flag_provider_mismatches_total or last_over_time(instance:feature_flag_provider_mismatches:from_zero[10m])) and on (job, instance) instance:flagscope_start_time_seconds:changed)
          or ((0 * feature_flag_provider_mismatches_total unless last_over_time(instance:feature_flag_provider_mismatches:from_zero[10m])) and on (job, instance) (last_over_time(instance:flagscope_start_time_seconds:seen[10m]) or flagscope_start_time_seconds > time() - 600))
          or feature_flag_provider_mismatches_total
      - record: instance:feature_flag_exposures:from_zero
        expr: |-
          (0 * (feature_flag_exposures_total or last_over_time(instance:feature_flag_exposures:from_zero[10m])) and on (job, instance) instance:flagscope_start_time_seconds:changed)
          or ((0 * feature_flag_exposures_total unless last_over_time(instance:feature_flag_exposures:from_zero[10m])) and on (job, instance) (last_over_time(instance:flagscope_start_time_seconds:seen[10m]) or flagscope_start_time_seconds > time() - 600))
          or feature_flag_exposures_total
      - record: instance:feature_flag_variant_switches:from_zero
        expr: |-
          (0 * (feature_flag_variant_switches_total or last_over_time(instance:feature_flag_variant_switches:from_zero[10m])) and on (job, instance) instance:flagscope_start_time_seconds:changed)
          or ((0 * feature_flag_variant_switches_total unless last_over_time(instance:feature_flag_variant_switches:from_zero[10m])) and on (job, instance) (last_over_time(instance:flagscope_start_time_seconds:seen[10m]) or flagscope_start_time_seconds > time() - 600))
          or feature_flag_variant_switches_total
      - record: instance:feature_flag_tracking_unattributed:from_zero
        expr: |-
          (0 * (feature_flag_tracking_unattributed_total or last_over_time(instance:feature_flag_tracking_unattributed:from_zero[10m])) and on (job, instance) instance:flagscope_start_time_seconds:changed)
          or ((0 * feature_flag_tracking_unattributed_total unless last_over_time(instance:feature_flag_tracking_unattributed:from_zero[10m])) and on (job, instance) (last_over_time(instance:flagscope_start_time_seconds:seen[10m]) or flagscope_start_time_seconds > time() - 600))
          or feature_flag_tracking_unattributed_total
      - record: instance:feature_flag_conversions:from_zero
        expr: |-
          (0 * (feature_flag_conversions_total or last_over_time(instance:feature_flag_conversions:from_zero[10m])) and on (job, instance) instance:flagscope_start_time_seconds:changed)
          or ((0 * feature_flag_conversions_total unless last_over_time(instance:feature_flag_conversions:from_zero[10m])) and on (job, instance) (last_over_time(instance:flagscope_start_time_seconds:seen[10m]) or flagscope_start_time_seconds > time() - 600))
          or feature_flag_conversions_total
      - record: instance:feature_flag_conversion_value:from_zero
        expr: |-
          (0 * (feature_flag_conversion_value_total or last_over_time(instance:feature_flag_conversion_value:from_zero[10m])) and on (job, instance) instance:flagscope_start_time_seconds:changed)
          or ((0 * feature_flag_conversion_value_total unless last_over_time(instance:feature_flag_conversion_value:from_zero[10m])) and on (job, instance) (last_over_time(instance:flagscope_start_time_seconds:seen[10m]) or flagscope_start_time_seconds > time() - 600))
          or feature_flag_conversion_value_total
      - record: instance:flagscope_dropped:from_zero
        expr: |-
          (0 * (flagscope_dropped_total or last_over_time(instance:flagscope_dropped:from_zero[10m])) and on (job, instance) instance:flagscope_start_time_seconds:changed)
          or ((0 * flagscope_dropped_total unless last_over_time(instance:flagscope_dropped:from_zero[10m])) and on (job, instance) (last_over_time(instance:flagscope_start_time_seconds:seen[10m]) or flagscope_start_time_seconds > time() - 600))
          or flagscope_dropped_total
      - record: instance:flagscope_start_time_seconds:seen
        expr: flagscope_start_time_seconds
      - record: job:feature_flag_errors_per_evaluations:ratio_rate5m
        expr: (sum by (job) (rate(instance:feature_flag_evaluations:from_zero{error_type!=""}[5m]) or rate(feature_flag_evaluations_total{error_type!=""}[5m])) or 0 * sum by (job) (rate(instance:feature_flag_evaluations:from_zero[5m]) or rate(feature_flag_evaluations_total[5m]))) / (sum by (job) (rate(instance:feature_flag_evaluations:from_zero[5m]) or rate(feature_flag_evaluations_total[5m])) > 0)
      - record: job_provider:feature_flag_evaluation_duration_seconds:p99_5m
        expr: histogram_quantile(0.99, sum by (job, feature_flag_provider_name, le) (rate(feature_flag_evaluation_duration_seconds_bucket[5m])))
  - name: flagscope.alerts
    rules:
      - alert: FlagProviderFatal
        expr: sum by (job, feature_flag_provider_name, feature_flag_domain) (feature_flag_provider_status{feature_flag_provider_status=~"fatal"} > 0)
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A flag provider has failed for good.
          description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ $labels.job }} is fatal on {{ $value }} instances, which serve only defaults.
      - alert: FlagProviderNeverReady
        expr: sum by (job, feature_flag_provider_name, feature_flag_domain) (feature_flag_provider_status{feature_flag_provider_status=~"not_ready"} > 0)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: A flag provider has not become ready.
          description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ $labels.job }} is not ready on {{ $value }} instances, which serve only defaults.
      - alert: FlagProviderError
        expr: sum by (job, feature_flag_provider_name, feature_flag_domain) (feature_flag_provider_status{feature_flag_provider_status=~"error"} > 0)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A flag provider is in error.
          description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ $labels.job }} is in error on {{ $value }} instances.
      - alert: FlagProviderStale
        expr: sum by (job, feature_flag_provider_name, feature_flag_domain) (feature_flag_provider_status{feature_flag_provider_status=~"stale"} > 0)
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: A flag provider may be out of date.
          description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ $labels.job }} is stale on {{ $value }} instances.
      - alert: FlagProviderFlapping
        expr: sum by (job, instance, feature_flag_provider_name, feature_flag_domain) (increase(instance:feature_flag_provider_transitions:from_zero{to=~"stale|error"}[15m]) or increase(feature_flag_provider_transitions_total{to=~"stale|error"}[15m])) > 4
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A flag provider keeps losing its connection.
          description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ $labels.job }} on {{ $labels.instance }} became stale or erred more than four times in 15 minutes.
      - alert: FlagErrorRatioHigh
        expr: job:feature_flag_errors_per_evaluations:ratio_rate5m > 0.05
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: Many flag evaluations fail.
          description: "{{ $value | humanizePercentage }} of the evaluations of {{ $labels.job }} fail and give their default."
      - alert: FlagUnknown
        expr: sum by (job, feature_flag_key) (increase(instance:feature_flag_evaluations:from_zero{error_type="flag_not_found"}[30m]) or increase(feature_flag_evaluations_total{error_type="flag_not_found"}[30m])) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Code asks for a flag that does not exist.
          description: '{{ $labels.job }} asked for {{ $labels.feature_flag_key | printf "%q" }} in the last 30 minutes, and its provider has no such flag.'
      - alert: FlagEvaluationSlow
        expr: job_provider:feature_flag_evaluation_duration_seconds:p99_5m > 0.1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Flag evaluations are slow.
          description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ $labels.job }} takes {{ $value | humanizeDuration }} at the 99th percentile.
      - alert: FlagscopeTelemetryDropped
        expr: sum by (job, signal, reason) (increase(instance:flagscope_dropped:from_zero{reason!="rate_limit"}[10m]) or increase(flagscope_dropped_total{reason!="rate_limit"}[10m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Flag telemetry is being lost.
          description: "{{ $labels.job }} keeps dropping {{ $labels.signal }} items, for the reason {{ $labels.reason }}."
