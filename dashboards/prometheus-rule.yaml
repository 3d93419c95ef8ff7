# Made by `npm run generate` from dashboards/generator/rules.ts.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: flagscope
  labels:
    app.kubernetes.io/name: flagscope
spec:
  groups:
    - name: flagscope.rules
      interval: 1m
      rules:
        - record: instance:flagscope_start_time_seconds:seen
          expr: flagscope_start_time_seconds
        - record: job:flagscope_instances:count
          expr: count by (cluster, namespace, job) (flagscope_start_time_seconds)
          labels:
            instance: all
        - record: job:feature_flag_evaluations:increase1m
          expr: |-
            sum by (cluster, namespace, job, feature_flag_key, feature_flag_result_variant, error_type) (
              feature_flag_evaluations_total offset 15s - last_over_time(feature_flag_evaluations_total[10m] offset 75s) >= 0
              or feature_flag_evaluations_total offset 15s unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s))
            ) > 0
          labels:
            instance: all
        - record: job:feature_flag_exposures:increase1m
          expr: |-
            sum by (cluster, namespace, job, feature_flag_key, feature_flag_result_variant) (
              feature_flag_exposures_total offset 15s - last_over_time(feature_flag_exposures_total[10m] offset 75s) >= 0
              or feature_flag_exposures_total offset 15s unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s))
            ) > 0
          labels:
            instance: all
        - record: job:feature_flag_conversions:increase1m
          expr: |-
            sum by (cluster, namespace, job, feature_flag_key, feature_flag_result_variant, feature_flag_tracking_name) (
              feature_flag_conversions_total offset 15s - last_over_time(feature_flag_conversions_total[10m] offset 75s) >= 0
              or feature_flag_conversions_total offset 15s unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s))
            ) > 0
          labels:
            instance: all
        - record: job:feature_flag_conversion_value:increase1m
          expr: |-
            sum by (cluster, namespace, job, feature_flag_key, feature_flag_result_variant, feature_flag_tracking_name, sign) (
              feature_flag_conversion_value_total offset 15s - last_over_time(feature_flag_conversion_value_total[10m] offset 75s) >= 0
              or feature_flag_conversion_value_total offset 15s unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s))
            ) > 0
          labels:
            instance: all
        - record: job:feature_flag_exposures:began
          expr: |-
            sum by (cluster, namespace, job, feature_flag_key) (feature_flag_exposures_total offset 15s) > 0
            unless sum by (cluster, namespace, job, feature_flag_key) (last_over_time(feature_flag_exposures_total[10m] offset 75s) or feature_flag_exposures_total offset 15s and on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s)))
          labels:
            instance: all
    - name: flagscope.missed
      interval: 1m
      rules:
        - record: job:feature_flag_evaluations:missed
          expr: min_over_time(feature_flag_evaluations_total{error_type!=""}[1m] offset 15s) > 0 unless last_over_time(feature_flag_evaluations_total{error_type!=""}[10m] offset 75s) unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s))
          labels:
            missed: birth
        - record: job:feature_flag_evaluations:missed
          expr: |-
            last_over_time(feature_flag_evaluations_total{error_type!=""}[10m] offset 75s) <= min_over_time(feature_flag_evaluations_total{error_type!=""}[1m] offset 15s)
            and (feature_flag_evaluations_total{error_type!=""} offset 15s and on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s != last_over_time(flagscope_start_time_seconds[10m] offset 75s))
              or (feature_flag_evaluations_total{error_type!=""} offset 15s unless feature_flag_evaluations_total{error_type!=""} offset 75s) and on (cluster, namespace, job, instance) changes(flagscope_start_time_seconds[11m] offset 15s) > 0)
          labels:
            missed: restart
        - record: job:feature_flag_evaluations:missed
          expr: sum by (cluster, namespace, job, feature_flag_key, feature_flag_provider_name, feature_flag_domain, feature_flag_set_id, feature_flag_result_variant, feature_flag_result_reason, error_type, otel_metric_overflow) (min_over_time(feature_flag_evaluations_total{error_type=""}[1m] offset 15s) > 0 unless last_over_time(feature_flag_evaluations_total{error_type=""}[10m] offset 75s) unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s)))
          labels:
            instance: all
        - record: job:feature_flag_requests:missed
          expr: min_over_time(feature_flag_requests_total{error_type!=""}[1m] offset 15s) > 0 unless last_over_time(feature_flag_requests_total{error_type!=""}[10m] offset 75s) unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s))
          labels:
            missed: birth
        - record: job:feature_flag_requests:missed
          expr: |-
            last_over_time(feature_flag_requests_total{error_type!=""}[10m] offset 75s) <= min_over_time(feature_flag_requests_total{error_type!=""}[1m] offset 15s)
            and (feature_flag_requests_total{error_type!=""} offset 15s and on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s != last_over_time(flagscope_start_time_seconds[10m] offset 75s))
              or (feature_flag_requests_total{error_type!=""} offset 15s unless feature_flag_requests_total{error_type!=""} offset 75s) and on (cluster, namespace, job, instance) changes(flagscope_start_time_seconds[11m] offset 15s) > 0)
          labels:
            missed: restart
        - record: job:feature_flag_requests:missed
          expr: sum by (cluster, namespace, job, feature_flag_key, feature_flag_result_variant, error_type, otel_metric_overflow) (min_over_time(feature_flag_requests_total{error_type=""}[1m] offset 15s) > 0 unless last_over_time(feature_flag_requests_total{error_type=""}[10m] offset 75s) unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s)))
          labels:
            instance: all
        - record: job:feature_flag_provider_transitions:missed
          expr: min_over_time(feature_flag_provider_transitions_total[1m] offset 15s) > 0 unless last_over_time(feature_flag_provider_transitions_total[10m] offset 75s) unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s))
          labels:
            missed: birth
        - record: job:feature_flag_provider_transitions:missed
          expr: |-
            last_over_time(feature_flag_provider_transitions_total[10m] offset 75s) <= min_over_time(feature_flag_provider_transitions_total[1m] offset 15s)
            and (feature_flag_provider_transitions_total offset 15s and on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s != last_over_time(flagscope_start_time_seconds[10m] offset 75s))
              or (feature_flag_provider_transitions_total offset 15s unless feature_flag_provider_transitions_total offset 75s) and on (cluster, namespace, job, instance) changes(flagscope_start_time_seconds[11m] offset 15s) > 0)
          labels:
            missed: restart
        - record: job:flagscope_dropped:missed
          expr: min_over_time(flagscope_dropped_total[1m] offset 15s) > 0 unless last_over_time(flagscope_dropped_total[10m] offset 75s) unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s))
          labels:
            missed: birth
        - record: job:flagscope_dropped:missed
          expr: |-
            last_over_time(flagscope_dropped_total[10m] offset 75s) <= min_over_time(flagscope_dropped_total[1m] offset 15s)
            and (flagscope_dropped_total offset 15s and on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s != last_over_time(flagscope_start_time_seconds[10m] offset 75s))
              or (flagscope_dropped_total offset 15s unless flagscope_dropped_total offset 75s) and on (cluster, namespace, job, instance) changes(flagscope_start_time_seconds[11m] offset 15s) > 0)
          labels:
            missed: restart
        - record: job:feature_flag_provider_mismatches:missed
          expr: sum by (cluster, namespace, job, feature_flag_key, otel_metric_overflow) (min_over_time(feature_flag_provider_mismatches_total[1m] offset 15s) > 0 unless last_over_time(feature_flag_provider_mismatches_total[10m] offset 75s) unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s)))
          labels:
            instance: all
        - record: job:feature_flag_exposures:missed
          expr: sum by (cluster, namespace, job, feature_flag_key, feature_flag_result_variant, otel_metric_overflow) (min_over_time(feature_flag_exposures_total[1m] offset 15s) > 0 unless last_over_time(feature_flag_exposures_total[10m] offset 75s) unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s)))
          labels:
            instance: all
        - record: job:feature_flag_variant_switches:missed
          expr: sum by (cluster, namespace, job, feature_flag_key, otel_metric_overflow) (min_over_time(feature_flag_variant_switches_total[1m] offset 15s) > 0 unless last_over_time(feature_flag_variant_switches_total[10m] offset 75s) unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s)))
          labels:
            instance: all
        - record: job:feature_flag_tracking_events:missed
          expr: sum by (cluster, namespace, job, feature_flag_tracking_name, feature_flag_provider_name, feature_flag_domain, otel_metric_overflow) (min_over_time(feature_flag_tracking_events_total[1m] offset 15s) > 0 unless last_over_time(feature_flag_tracking_events_total[10m] offset 75s) unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s)))
          labels:
            instance: all
        - record: job:feature_flag_tracking_unattributed:missed
          expr: sum by (cluster, namespace, job, feature_flag_tracking_name, reason, otel_metric_overflow) (min_over_time(feature_flag_tracking_unattributed_total[1m] offset 15s) > 0 unless last_over_time(feature_flag_tracking_unattributed_total[10m] offset 75s) unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s)))
          labels:
            instance: all
    - name: flagscope.health
      interval: 1m
      rules:
        - record: job:feature_flag_errors_per_evaluations:ratio_rate5m
          expr: (sum by (cluster, namespace, job) (sum_over_time(job:feature_flag_evaluations:increase1m{error_type!=""}[5m])) or 0 * sum by (cluster, namespace, job) (sum_over_time(job:feature_flag_evaluations:increase1m[5m]))) / (sum by (cluster, namespace, job) (sum_over_time(job:feature_flag_evaluations:increase1m[5m])) > 0)
        - record: job_flag:feature_flag_errors_per_evaluations:failing10m
          expr: (sum by (cluster, namespace, job, feature_flag_key) (sum_over_time(job:feature_flag_evaluations:increase1m{error_type!="", error_type!="flag_not_found", feature_flag_key!=""}[10m])) >= 10) / sum by (cluster, namespace, job, feature_flag_key) (sum_over_time(job:feature_flag_evaluations:increase1m[10m])) > 0.5
        - record: job_provider:feature_flag_evaluation_duration_seconds:p99_5m
          expr: histogram_quantile(0.99, sum by (cluster, namespace, job, feature_flag_provider_name, le) (rate(feature_flag_evaluation_duration_seconds_bucket[5m])))
    - name: flagscope.regressions
      interval: 1m
      rules:
        - record: job:feature_flag_cohort_requests:increase1m
          expr: |-
            sum by (cluster, namespace, job, feature_flag_key, feature_flag_result_variant, cohort, outcome) (
              feature_flag_cohort_requests_total offset 15s - last_over_time(feature_flag_cohort_requests_total[10m] offset 75s) >= 0
              or feature_flag_cohort_requests_total offset 15s unless on (cluster, namespace, job, instance) (flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s))
            )
        - record: variant:flagscope_requests:sum1m
          expr: sum without (cohort, outcome) (job:feature_flag_cohort_requests:increase1m)
        - record: variant:flagscope_failures:sum1m
          expr: sum without (cohort, outcome) (job:feature_flag_cohort_requests:increase1m{outcome="failed"}) or 0 * variant:flagscope_requests:sum1m
        - record: cohort:flagscope_failures_per_requests:ratio30m
          expr: sum without (outcome) (sum_over_time(job:feature_flag_cohort_requests:increase1m{outcome="failed"}[30m]) or 0 * sum_over_time(job:feature_flag_cohort_requests:increase1m[30m])) / (sum without (outcome) (sum_over_time(job:feature_flag_cohort_requests:increase1m[30m])) > 0)
        - record: variant:flagscope_regression:control
          expr: label_replace(topk by (cluster, namespace, job, feature_flag_key) (1, sum by (cluster, namespace, job, feature_flag_key, feature_flag_result_variant) (feature_flag_comparison{status="control"} unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300) > 0) ^ 0, "control", "$1", "feature_flag_result_variant", "(.*)")
        - record: variant:flagscope_regression:excess
          expr: variant:flagscope_failures:sum1m - variant:flagscope_requests:sum1m * (variant:flagscope_failures:sum1m + on (cluster, namespace, job, feature_flag_key) group_left () sum by (cluster, namespace, job, feature_flag_key) (variant:flagscope_failures:sum1m and ignoring (control) variant:flagscope_regression:control)) / (variant:flagscope_requests:sum1m + on (cluster, namespace, job, feature_flag_key) group_left () sum by (cluster, namespace, job, feature_flag_key) (variant:flagscope_requests:sum1m and ignoring (control) variant:flagscope_regression:control)) > -Inf
        - record: variant:flagscope_regression:variance
          expr: (variant:flagscope_failures:sum1m + on (cluster, namespace, job, feature_flag_key) group_left () sum by (cluster, namespace, job, feature_flag_key) (variant:flagscope_failures:sum1m and ignoring (control) variant:flagscope_regression:control)) * (variant:flagscope_requests:sum1m * on (cluster, namespace, job, feature_flag_key) group_left () sum by (cluster, namespace, job, feature_flag_key) (variant:flagscope_requests:sum1m and ignoring (control) variant:flagscope_regression:control)) / (variant:flagscope_requests:sum1m + on (cluster, namespace, job, feature_flag_key) group_left () sum by (cluster, namespace, job, feature_flag_key) (variant:flagscope_requests:sum1m and ignoring (control) variant:flagscope_regression:control)) ^ 2 >= 0
        - record: variant:flagscope_regression:significant
          expr: |-
            ((sum_over_time(variant:flagscope_failures:sum1m[30m]) / sum_over_time(variant:flagscope_requests:sum1m[30m])) > on (cluster, namespace, job, feature_flag_key) group_left () sum by (cluster, namespace, job, feature_flag_key) (2.5 * (sum_over_time(variant:flagscope_failures:sum1m[30m]) / sum_over_time(variant:flagscope_requests:sum1m[30m])) and ignoring (control) variant:flagscope_regression:control))
            and sum_over_time(variant:flagscope_failures:sum1m[30m]) >= 10
            and sum_over_time(variant:flagscope_regression:excess[30m]) - 2 * max_over_time(variant:flagscope_regression:excess[30m]) > 4 * sqrt(sum_over_time(variant:flagscope_regression:variance[30m]))
        - record: variant:flagscope_regression:current
          expr: |-
            variant:flagscope_regression:significant and ((sum_over_time(variant:flagscope_failures:sum1m[3m]) / sum_over_time(variant:flagscope_requests:sum1m[3m])) > on (cluster, namespace, job, feature_flag_key) group_left () sum by (cluster, namespace, job, feature_flag_key) (2.5 * (sum_over_time(variant:flagscope_failures:sum1m[3m]) / sum_over_time(variant:flagscope_requests:sum1m[3m])) and ignoring (control) variant:flagscope_regression:control))
            unless (variant:flagscope_regression:significant > 0.02 and sum_over_time(variant:flagscope_failures:sum1m[30m]) > on (cluster, namespace, job) group_left () 100 * job:flagscope_instances:count)
        - record: variant:flagscope_regression:thin
          expr: |-
            (variant:flagscope_regression:current and count without (cohort) (cohort:flagscope_failures_per_requests:ratio30m) >= 5
            and (quantile without (cohort) (0.25, cohort:flagscope_failures_per_requests:ratio30m) > on (cluster, namespace, job, feature_flag_key) group_left () sum by (cluster, namespace, job, feature_flag_key) (1.5 * quantile without (cohort) (0.75, cohort:flagscope_failures_per_requests:ratio30m) and ignoring (control) variant:flagscope_regression:control)))
            * on (cluster, namespace, job, feature_flag_key) group_left (control) variant:flagscope_regression:control
            * on (cluster, namespace, job, feature_flag_key, feature_flag_result_variant) group_left (targeted_on) topk by (cluster, namespace, job, feature_flag_key, feature_flag_result_variant) (1, max by (cluster, namespace, job, feature_flag_key, feature_flag_result_variant, targeted_on) ((2 * feature_flag_comparison{targeted_on!=""} or feature_flag_comparison) unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)) ^ 0
          labels:
            signal: errors
            comparison: side-by-side
        - record: variant:flagscope_regression:now
          expr: |-
            max by (cluster, namespace, job, feature_flag_key, feature_flag_result_variant, signal, route, control, comparison, statistic, targeted_on, alongside, call) (max_over_time(feature_flag_regression_value[2m]) and ((max_over_time(feature_flag_regression_value{targeted_on!="(unknown)"}[2m]) > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)
              or on (cluster, namespace, job, feature_flag_key, feature_flag_result_variant, signal, call) (max_over_time(feature_flag_regression_value[2m]) > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)))
            or on (cluster, namespace, job, feature_flag_key, feature_flag_result_variant, signal, call) variant:flagscope_regression:thin
          labels:
            instance: all
        - record: variant:flagscope_regression:now_baseline
          expr: |-
            max by (cluster, namespace, job, feature_flag_key, feature_flag_result_variant, signal, route, control, comparison, statistic, targeted_on, alongside, call) (max_over_time(feature_flag_regression_baseline[2m]) and ((max_over_time(feature_flag_regression_value{targeted_on!="(unknown)"}[2m]) > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)
              or on (cluster, namespace, job, feature_flag_key, feature_flag_result_variant, signal, call) (max_over_time(feature_flag_regression_value[2m]) > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)))
            or on (cluster, namespace, job, feature_flag_key, feature_flag_result_variant, signal, call) (0 * variant:flagscope_regression:now + on (cluster, namespace, job, feature_flag_key) group_left () sum by (cluster, namespace, job, feature_flag_key) ((sum_over_time(variant:flagscope_failures:sum1m[30m]) / sum_over_time(variant:flagscope_requests:sum1m[30m])) and ignoring (control) variant:flagscope_regression:control))
          labels:
            instance: all
    - name: flagscope.alerts
      interval: 1m
      rules:
        - alert: FlagVariantRegression
          expr: max without (instance) (variant:flagscope_regression:now{comparison="side-by-side", targeted_on=""})
          for: 1m
          labels:
            severity: critical
          annotations:
            summary: A variant of a flag is doing worse than its control.
            description: '{{ $of := printf "cluster=%q,namespace=%q,job=%q,feature_flag_key=%q,feature_flag_result_variant=%q,signal=%q,call=%q" $labels.cluster $labels.namespace $labels.job $labels.feature_flag_key $labels.feature_flag_result_variant $labels.signal $labels.call }}Variant {{ $labels.feature_flag_result_variant | printf "%q" }} of {{ $labels.feature_flag_key | printf "%q" }} in {{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} {{ if $labels.call }}has failed calls to {{ $labels.call | printf "%q" }} in {{ $value | humanizePercentage }} of its requests{{ else if eq $labels.signal "errors" }}{{ with printf "max(max_over_time(feature_flag_regression_crashes{%s}[2m]) > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)" $of | query }}ended the process {{ . | first | value }} times, and fails at least{{ else }}fails{{ end }} {{ $value | humanizePercentage }} of its requests{{ else if eq $labels.statistic "first-byte" }}takes {{ $value | humanizeDuration }} to its first byte{{ else if eq $labels.statistic "tail" }}takes {{ $value | humanizeDuration }} at its slowest{{ else }}typically takes {{ $value | humanizeDuration }}{{ end }}{{ if $labels.route }} on {{ $labels.route | printf "%q" }}{{ end }}, well above {{ $labels.control | printf "%q" }} {{ if eq $labels.comparison "before-after" }}before the switch{{ else }}side by side{{ end }}.{{ if $labels.targeted_on }} It {{ if eq $labels.targeted_on "(unknown)" }}may be targeted{{ else }}is targeted on {{ $labels.targeted_on | printf "%q" }}{{ end }}, so its subjects may be the cause.{{ end }}{{ if $labels.alongside }} The same subjects have {{ $labels.alongside | printf "%q" }}.{{ end }}{{ with printf "min(max_over_time(feature_flag_regression_since_seconds{%s}[2m]) > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)" $of | query }} It began at {{ . | first | value | humanizeTimestamp }}.{{ end }}{{ with printf "max by (trace_id) (max_over_time(feature_flag_regression_trace{%s}[2m]) > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)" $of | query }} One of its traces is {{ . | sortByLabel "trace_id" | first | label "trace_id" | printf "%q" }}.{{ end }}'
        - alert: FlagVariantRegression
          expr: max without (instance) (variant:flagscope_regression:now unless variant:flagscope_regression:now{comparison="side-by-side", targeted_on=""})
          for: 1m
          labels:
            severity: warning
          annotations:
            summary: A variant of a flag is doing worse than its control.
            description: '{{ $of := printf "cluster=%q,namespace=%q,job=%q,feature_flag_key=%q,feature_flag_result_variant=%q,signal=%q,call=%q" $labels.cluster $labels.namespace $labels.job $labels.feature_flag_key $labels.feature_flag_result_variant $labels.signal $labels.call }}Variant {{ $labels.feature_flag_result_variant | printf "%q" }} of {{ $labels.feature_flag_key | printf "%q" }} in {{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} {{ if $labels.call }}has failed calls to {{ $labels.call | printf "%q" }} in {{ $value | humanizePercentage }} of its requests{{ else if eq $labels.signal "errors" }}{{ with printf "max(max_over_time(feature_flag_regression_crashes{%s}[2m]) > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)" $of | query }}ended the process {{ . | first | value }} times, and fails at least{{ else }}fails{{ end }} {{ $value | humanizePercentage }} of its requests{{ else if eq $labels.statistic "first-byte" }}takes {{ $value | humanizeDuration }} to its first byte{{ else if eq $labels.statistic "tail" }}takes {{ $value | humanizeDuration }} at its slowest{{ else }}typically takes {{ $value | humanizeDuration }}{{ end }}{{ if $labels.route }} on {{ $labels.route | printf "%q" }}{{ end }}, well above {{ $labels.control | printf "%q" }} {{ if eq $labels.comparison "before-after" }}before the switch{{ else }}side by side{{ end }}.{{ if $labels.targeted_on }} It {{ if eq $labels.targeted_on "(unknown)" }}may be targeted{{ else }}is targeted on {{ $labels.targeted_on | printf "%q" }}{{ end }}, so its subjects may be the cause.{{ end }}{{ if $labels.alongside }} The same subjects have {{ $labels.alongside | printf "%q" }}.{{ end }}{{ with printf "min(max_over_time(feature_flag_regression_since_seconds{%s}[2m]) > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)" $of | query }} It began at {{ . | first | value | humanizeTimestamp }}.{{ end }}{{ with printf "max by (trace_id) (max_over_time(feature_flag_regression_trace{%s}[2m]) > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)" $of | query }} One of its traces is {{ . | sortByLabel "trace_id" | first | label "trace_id" | printf "%q" }}.{{ end }}'
        - alert: FlagRolloutRolledBack
          expr: max by (cluster, namespace, job, feature_flag_rollout_name, feature_flag_key) (feature_flag_rollout_state{state="rolled-back"}) > 0 unless max by (cluster, namespace, job, feature_flag_rollout_name, feature_flag_key) (max_over_time(feature_flag_rollout_state{state="rolled-back"}[1d] offset 1h)) > 0
          for: 1m
          labels:
            severity: warning
          annotations:
            summary: A guarded rollout was rolled back.
            description: Rollout {{ $labels.feature_flag_rollout_name | printf "%q" }} of {{ $labels.feature_flag_key | printf "%q" }} in {{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} was rolled back in the last hour, and its subjects have the old value again. The inspector and the event feature_flag.rollout give the reason.
        - alert: FlagProviderFatal
          expr: sum by (cluster, namespace, job, feature_flag_provider_name, feature_flag_domain) (feature_flag_provider_status{feature_flag_provider_status="fatal"} > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)
          for: 1m
          labels:
            severity: critical
          annotations:
            summary: A flag provider has failed for good.
            description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} is fatal on {{ $value }} instances, which serve only defaults.
        - alert: FlagProviderNeverReady
          expr: sum by (cluster, namespace, job, feature_flag_provider_name, feature_flag_domain) (feature_flag_provider_status{feature_flag_provider_status="not_ready"} > 0 and feature_flag_provider_status{feature_flag_provider_status="not_ready"} offset 4m > 0 and min_over_time(feature_flag_provider_status{feature_flag_provider_status="not_ready"}[4m]) > 0 unless on (cluster, namespace, job, instance, feature_flag_provider_name, feature_flag_domain) feature_flag_provider_transitions_total{from="ready", to="not_ready"} > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)
          for: 2m
          labels:
            severity: critical
          annotations:
            summary: A flag provider has not become ready.
            description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} is not ready on {{ $value }} instances, which serve only defaults.
        - alert: FlagProviderError
          expr: sum by (cluster, namespace, job, feature_flag_provider_name, feature_flag_domain) (feature_flag_provider_status{feature_flag_provider_status="error"} > 0 and feature_flag_provider_status{feature_flag_provider_status="error"} offset 4m > 0 and min_over_time(feature_flag_provider_status{feature_flag_provider_status="error"}[4m]) > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)
          for: 1m
          labels:
            severity: warning
          annotations:
            summary: A flag provider is in error.
            description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} is in error on {{ $value }} instances.
        - alert: FlagProviderStale
          expr: sum by (cluster, namespace, job, feature_flag_provider_name, feature_flag_domain) (feature_flag_provider_status{feature_flag_provider_status="stale"} > 0 and feature_flag_provider_status{feature_flag_provider_status="stale"} offset 14m > 0 and min_over_time(feature_flag_provider_status{feature_flag_provider_status="stale"}[14m]) > 0 unless on (cluster, namespace, job, instance) max by (cluster, namespace, job, instance) (push_time_seconds) < time() - 300)
          for: 1m
          labels:
            severity: warning
          annotations:
            summary: A flag provider may be out of date.
            description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} is stale on {{ $value }} instances.
        - alert: FlagProviderFlapping
          expr: sum by (cluster, namespace, job, instance, feature_flag_provider_name, feature_flag_domain) (increase(feature_flag_provider_transitions_total{to=~"stale|error"}[15m]) or sum_over_time(job:feature_flag_provider_transitions:missed{to=~"stale|error"}[15m])) > 4
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: A flag provider keeps reporting errors.
            description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} on {{ $labels.instance }} became stale or erred more than four times in 15 minutes. Some providers, such as ConfigCat, report an error for each mistyped flag key, so look for one before you suspect the network.
        - alert: FlagErrorRatioHigh
          expr: job:feature_flag_errors_per_evaluations:ratio_rate5m > 0.05 and sum by (cluster, namespace, job) (sum_over_time(job:feature_flag_evaluations:increase1m{error_type!=""}[5m])) >= 20
          for: 10m
          labels:
            severity: critical
          annotations:
            summary: Many flag evaluations fail.
            description: "{{ $value | humanizePercentage }} of the evaluations of {{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} fail and give their default."
        - alert: FlagFailing
          expr: job_flag:feature_flag_errors_per_evaluations:failing10m and on (cluster, namespace, job) count by (cluster, namespace, job) (job_flag:feature_flag_errors_per_evaluations:failing10m) <= 10
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: One flag keeps failing.
            description: '{{ $value | humanizePercentage }} of the evaluations of {{ $labels.feature_flag_key | printf "%q" }} in {{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} fail and give their default.'
        - alert: FlagUnknown
          expr: sum by (cluster, namespace, job, feature_flag_key) (sum_over_time(job:feature_flag_evaluations:increase1m{error_type="flag_not_found"}[30m])) > 0
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: Code asks for a flag that does not exist.
            description: '{{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} asked for {{ $labels.feature_flag_key | printf "%q" }} in the last 30 minutes, and its provider has no such flag.'
        - alert: FlagEvaluationSlow
          expr: job_provider:feature_flag_evaluation_duration_seconds:p99_5m > 0.1
          for: 10m
          labels:
            severity: warning
          annotations:
            summary: Flag evaluations are slow.
            description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} takes {{ $value | humanizeDuration }} at the 99th percentile.
        - alert: FlagscopeTelemetryDropped
          expr: sum by (cluster, namespace, job, signal, reason) (increase(flagscope_dropped_total{reason!~"rate_limit|limit"}[10m]) or sum_over_time(job:flagscope_dropped:missed{reason!~"rate_limit|limit"}[10m])) > 0
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: Flag telemetry is being lost.
            description: "{{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} keeps dropping {{ $labels.signal }} items, for the reason {{ $labels.reason }}."
        - alert: FlagscopeTelemetryAbsent
          expr: group by (cluster, namespace, job) (last_over_time(job:flagscope_instances:count[1d])) unless on (cluster, namespace, job) job:flagscope_instances:count
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: A job has stopped sending flag telemetry.
            description: No instance of {{ if $labels.cluster }}{{ $labels.cluster }}/{{ end }}{{ if $labels.namespace }}{{ $labels.namespace }}/{{ end }}{{ $labels.job }} has reported for 5 minutes, so its other flag alerts know only of the time before.
