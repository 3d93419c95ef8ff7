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
  - name: flagscope.regressions
    interval: 1m
    rules:
      - record: instance:flagscope_start_time_seconds:unwatched
        expr: flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s)
      - record: cohort:feature_flag_cohort_requests:increase1m
        expr: |-
          sum by (job, feature_flag_key, feature_flag_result_variant, cohort, outcome) (
            feature_flag_cohort_requests_total offset 15s - last_over_time(feature_flag_cohort_requests_total[10m] offset 75s) >= 0
            or feature_flag_cohort_requests_total offset 15s unless on (job, instance) instance:flagscope_start_time_seconds:unwatched
          )
      - record: cohort:feature_flag_cohort_log_duration:increase1m
        expr: |-
          sum by (job, feature_flag_key, feature_flag_result_variant, cohort) (
            feature_flag_cohort_log_duration_total offset 15s - last_over_time(feature_flag_cohort_log_duration_total[10m] offset 75s) >= 0
            or feature_flag_cohort_log_duration_total offset 15s unless on (job, instance) instance:flagscope_start_time_seconds:unwatched
          )
      - record: variant:flagscope_requests:sum1m
        expr: sum without (cohort, outcome) (cohort:feature_flag_cohort_requests:increase1m)
      - record: variant:flagscope_failures:sum1m
        expr: sum without (cohort, outcome) (cohort:feature_flag_cohort_requests:increase1m{outcome="failed"}) or 0 * variant:flagscope_requests:sum1m
      - record: variant:flagscope_timed:sum1m
        expr: sum without (cohort, outcome) (cohort:feature_flag_cohort_requests:increase1m{outcome="ok"}) or 0 * variant:flagscope_requests:sum1m
      - record: variant:flagscope_log_duration:sum1m
        expr: sum without (cohort, outcome) (cohort:feature_flag_cohort_log_duration:increase1m) or 0 * variant:flagscope_requests:sum1m
      - record: cohort:flagscope_requests:sum30m
        expr: sum without (outcome) (sum_over_time(cohort:feature_flag_cohort_requests:increase1m[30m]))
      - record: cohort:flagscope_failures:sum30m
        expr: sum without (outcome) (sum_over_time(cohort:feature_flag_cohort_requests:increase1m{outcome="failed"}[30m])) or 0 * cohort:flagscope_requests:sum30m
      - record: cohort:flagscope_timed:sum30m
        expr: sum without (outcome) (sum_over_time(cohort:feature_flag_cohort_requests:increase1m{outcome="ok"}[30m])) or 0 * cohort:flagscope_requests:sum30m
      - record: cohort:flagscope_log_duration:sum30m
        expr: sum without (outcome) (sum_over_time(cohort:feature_flag_cohort_log_duration:increase1m[30m])) or 0 * cohort:flagscope_requests:sum30m
      - record: variant:flagscope_requests:sum30m
        expr: sum without (cohort) (cohort:flagscope_requests:sum30m)
      - record: variant:flagscope_failures:sum30m
        expr: sum without (cohort) (cohort:flagscope_failures:sum30m)
      - record: variant:flagscope_timed:sum30m
        expr: sum without (cohort) (cohort:flagscope_timed:sum30m)
      - record: variant:flagscope_log_duration:sum30m
        expr: sum without (cohort) (cohort:flagscope_log_duration:sum30m)
      - record: variant:flagscope_regression:value
        expr: variant:flagscope_failures:sum30m / (variant:flagscope_requests:sum30m > 0)
        labels:
          signal: errors
      - record: variant:flagscope_regression:baseline
        expr: (sum without (feature_flag_result_variant) (variant:flagscope_failures:sum30m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_failures:sum30m) / ((sum without (feature_flag_result_variant) (variant:flagscope_requests:sum30m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_requests:sum30m) > 0)
        labels:
          signal: errors
      - record: variant:flagscope_regression:lower_quartile
        expr: quantile without (cohort) (0.25, cohort:flagscope_failures:sum30m / (cohort:flagscope_requests:sum30m > 0)) and count without (cohort) (cohort:flagscope_failures:sum30m / (cohort:flagscope_requests:sum30m > 0)) >= 5
        labels:
          signal: errors
      - record: variant:flagscope_regression:others_upper_quartile
        expr: quantile without (cohort) (0.75, (sum without (feature_flag_result_variant) (cohort:flagscope_failures:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_failures:sum30m) / ((sum without (feature_flag_result_variant) (cohort:flagscope_requests:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_requests:sum30m) > 0)) and count without (cohort) ((sum without (feature_flag_result_variant) (cohort:flagscope_failures:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_failures:sum30m) / ((sum without (feature_flag_result_variant) (cohort:flagscope_requests:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_requests:sum30m) > 0)) >= 5
        labels:
          signal: errors
      - record: variant:flagscope_regression:value
        expr: (exp(variant:flagscope_log_duration:sum30m / (variant:flagscope_timed:sum30m > 0)) - 1) / 1000
        labels:
          signal: latency
      - record: variant:flagscope_regression:baseline
        expr: (exp((sum without (feature_flag_result_variant) (variant:flagscope_log_duration:sum30m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_log_duration:sum30m) / ((sum without (feature_flag_result_variant) (variant:flagscope_timed:sum30m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_timed:sum30m) > 0)) - 1) / 1000
        labels:
          signal: latency
      - record: variant:flagscope_regression:lower_quartile
        expr: quantile without (cohort) (0.25, cohort:flagscope_log_duration:sum30m / (cohort:flagscope_timed:sum30m > 0)) and count without (cohort) (cohort:flagscope_log_duration:sum30m / (cohort:flagscope_timed:sum30m > 0)) >= 12
        labels:
          signal: latency
      - record: variant:flagscope_regression:others_upper_quartile
        expr: quantile without (cohort) (0.75, (sum without (feature_flag_result_variant) (cohort:flagscope_log_duration:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_log_duration:sum30m) / ((sum without (feature_flag_result_variant) (cohort:flagscope_timed:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_timed:sum30m) > 0)) and count without (cohort) ((sum without (feature_flag_result_variant) (cohort:flagscope_log_duration:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_log_duration:sum30m) / ((sum without (feature_flag_result_variant) (cohort:flagscope_timed:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_timed:sum30m) > 0)) >= 12
        labels:
          signal: latency
      - record: flag:flagscope_failures_per_requests:ratio1m
        expr: sum without (feature_flag_result_variant) (variant:flagscope_failures:sum1m) / (sum without (feature_flag_result_variant) (variant:flagscope_requests:sum1m) > 0)
      - record: flag:flagscope_failures_per_requests:ratio30m
        expr: sum without (feature_flag_result_variant) (variant:flagscope_failures:sum30m) / (sum without (feature_flag_result_variant) (variant:flagscope_requests:sum30m) > 0)
      - record: variant:flagscope_regression:z_score
        expr: (variant:flagscope_regression:value{signal="errors"} - variant:flagscope_regression:baseline{signal="errors"}) / ignoring (signal) sqrt((1 / variant:flagscope_requests:sum30m + 1 / (sum without (feature_flag_result_variant) (variant:flagscope_requests:sum30m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_requests:sum30m)) * ignoring (feature_flag_result_variant) group_left () (flag:flagscope_failures_per_requests:ratio30m * (1 - flag:flagscope_failures_per_requests:ratio30m)))
      - record: variant:flagscope_regression:weight
        expr: 1 / (1 / variant:flagscope_requests:sum1m + 1 / (sum without (feature_flag_result_variant) (variant:flagscope_requests:sum1m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_requests:sum1m)) > 0
        labels:
          signal: errors
      - record: variant:flagscope_regression:concurrent
        expr: variant:flagscope_failures:sum1m and ignoring (signal) variant:flagscope_regression:weight{signal="errors"}
        labels:
          signal: errors
      - record: variant:flagscope_regression:excess
        expr: variant:flagscope_regression:weight{signal="errors"} * ignoring (signal) (variant:flagscope_failures:sum1m / (variant:flagscope_requests:sum1m > 0) - (sum without (feature_flag_result_variant) (variant:flagscope_failures:sum1m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_failures:sum1m) / ((sum without (feature_flag_result_variant) (variant:flagscope_requests:sum1m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_requests:sum1m) > 0))
        labels:
          signal: errors
      - record: variant:flagscope_regression:variance
        expr: variant:flagscope_regression:weight{signal="errors"} * ignoring (signal, feature_flag_result_variant) group_left () (flag:flagscope_failures_per_requests:ratio1m * (1 - flag:flagscope_failures_per_requests:ratio1m))
        labels:
          signal: errors
      - record: variant:flagscope_regression:shared
        expr: |-
          sum_over_time(variant:flagscope_regression:excess{signal="errors"}[30m]) <= 3 * sqrt(sum_over_time(variant:flagscope_regression:variance{signal="errors"}[30m]))
          and ignoring (signal) 2 * sum_over_time(variant:flagscope_regression:concurrent{signal="errors"}[30m]) > ignoring (signal) variant:flagscope_failures:sum30m
        labels:
          signal: errors
      - record: variant:flagscope_regression:weight
        expr: 1 / (1 / variant:flagscope_timed:sum1m + 1 / (sum without (feature_flag_result_variant) (variant:flagscope_timed:sum1m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_timed:sum1m)) > 0
        labels:
          signal: latency
      - record: variant:flagscope_regression:concurrent
        expr: variant:flagscope_timed:sum1m and ignoring (signal) variant:flagscope_regression:weight{signal="latency"}
        labels:
          signal: latency
      - record: variant:flagscope_regression:excess
        expr: variant:flagscope_regression:weight{signal="latency"} * ignoring (signal) (variant:flagscope_log_duration:sum1m / (variant:flagscope_timed:sum1m > 0) - (sum without (feature_flag_result_variant) (variant:flagscope_log_duration:sum1m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_log_duration:sum1m) / ((sum without (feature_flag_result_variant) (variant:flagscope_timed:sum1m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_timed:sum1m) > 0))
        labels:
          signal: latency
      - record: variant:flagscope_regression:variance
        expr: variant:flagscope_regression:weight{signal="latency"}
        labels:
          signal: latency
      - record: variant:flagscope_regression:shared
        expr: |-
          sum_over_time(variant:flagscope_regression:excess{signal="latency"}[30m]) <= 3 * sqrt(sum_over_time(variant:flagscope_regression:variance{signal="latency"}[30m]))
          and ignoring (signal) 2 * sum_over_time(variant:flagscope_regression:concurrent{signal="latency"}[30m]) > ignoring (signal) variant:flagscope_timed:sum30m
        labels:
          signal: latency
      - record: variant:flagscope_regression:fewest_timed
        expr: variant:flagscope_timed:sum30m < (sum without (feature_flag_result_variant) (variant:flagscope_timed:sum30m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_timed:sum30m) or (sum without (feature_flag_result_variant) (variant:flagscope_timed:sum30m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_timed:sum30m)
      - record: variant:flagscope_regression:share
        expr: variant:flagscope_requests:sum1m / ignoring (feature_flag_result_variant) group_left () (sum without (feature_flag_result_variant) (variant:flagscope_requests:sum1m) > 0)
      - record: variant:flagscope_regression:retired
        expr: (sum_over_time(variant:flagscope_requests:sum1m[59s]) == 0 and (sum without (feature_flag_result_variant) (sum_over_time(variant:flagscope_requests:sum1m[59s])) - ignoring (feature_flag_result_variant) group_right () sum_over_time(variant:flagscope_requests:sum1m[59s])) * max_over_time(variant:flagscope_regression:share[30m]) > 10) or (sum_over_time(variant:flagscope_requests:sum1m[5m]) == 0 and (sum without (feature_flag_result_variant) (sum_over_time(variant:flagscope_requests:sum1m[5m])) - ignoring (feature_flag_result_variant) group_right () sum_over_time(variant:flagscope_requests:sum1m[5m])) * max_over_time(variant:flagscope_regression:share[30m]) > 10)
      - record: variant:flagscope_regression:now
        expr: |-
          variant:flagscope_regression:value{signal="errors"}
          and variant:flagscope_regression:lower_quartile > 1.5 * variant:flagscope_regression:others_upper_quartile
          and ignoring (signal) variant:flagscope_failures:sum30m >= 10
          and ignoring (signal) variant:flagscope_regression:z_score > 4
          unless variant:flagscope_regression:shared
          unless ignoring (signal) variant:flagscope_regression:retired
        labels:
          signal: errors
      - record: variant:flagscope_regression:now
        expr: |-
          variant:flagscope_regression:value{signal="latency"}
          and variant:flagscope_regression:lower_quartile - variant:flagscope_regression:others_upper_quartile > 0.22314355131420976
          and variant:flagscope_regression:value > 1.5 * variant:flagscope_regression:baseline
          and variant:flagscope_regression:value - variant:flagscope_regression:baseline > 0.005
          and ignoring (signal) variant:flagscope_regression:fewest_timed >= 100
          unless variant:flagscope_regression:shared
          unless ignoring (signal) variant:flagscope_regression:retired
        labels:
          signal: latency
