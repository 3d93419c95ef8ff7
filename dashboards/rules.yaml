# Made by `npm run generate` from dashboards/generator/rules.ts.
groups:
  - name: flagscope.rules
    interval: 1m
    rules:
      - record: instance:flagscope_start_time_seconds:unwatched
        expr: flagscope_start_time_seconds offset 15s < time() - 600 unless last_over_time(flagscope_start_time_seconds[10m] offset 75s)
      - record: instance:flagscope_start_time_seconds:changed
        expr: flagscope_start_time_seconds offset 15s != last_over_time(flagscope_start_time_seconds[10m] offset 75s)
      - record: instance:flagscope_start_time_seconds:seen
        expr: flagscope_start_time_seconds
      - record: job:flagscope_instances:count
        expr: count by (job) (flagscope_start_time_seconds)
        labels:
          instance: all
      - record: job:feature_flag_evaluations:missed
        expr: min_over_time(feature_flag_evaluations_total{error_type!=""}[1m] offset 15s) > 0 unless last_over_time(feature_flag_evaluations_total{error_type!=""}[10m] offset 75s) unless on (job, instance) instance:flagscope_start_time_seconds:unwatched
        labels:
          missed: birth
      - record: job:feature_flag_evaluations:missed
        expr: |-
          last_over_time(feature_flag_evaluations_total{error_type!=""}[10m] offset 75s) <= min_over_time(feature_flag_evaluations_total{error_type!=""}[1m] offset 15s)
          and (feature_flag_evaluations_total{error_type!=""} offset 15s and on (job, instance) instance:flagscope_start_time_seconds:changed
            or (feature_flag_evaluations_total{error_type!=""} offset 15s unless feature_flag_evaluations_total{error_type!=""} offset 75s) and on (job, instance) last_over_time(instance:flagscope_start_time_seconds:changed[10m]))
        labels:
          missed: restart
      - record: job:feature_flag_evaluations:missed
        expr: sum by (job, feature_flag_key, feature_flag_provider_name, feature_flag_domain, feature_flag_set_id, feature_flag_result_variant, feature_flag_result_reason, error_type, otel_metric_overflow) (min_over_time(feature_flag_evaluations_total{error_type=""}[1m] offset 15s) > 0 unless last_over_time(feature_flag_evaluations_total{error_type=""}[10m] offset 75s) unless on (job, instance) instance:flagscope_start_time_seconds:unwatched)
        labels:
          instance: all
      - record: job:feature_flag_requests:missed
        expr: min_over_time(feature_flag_requests_total{error_type!=""}[1m] offset 15s) > 0 unless last_over_time(feature_flag_requests_total{error_type!=""}[10m] offset 75s) unless on (job, instance) instance:flagscope_start_time_seconds:unwatched
        labels:
          missed: birth
      - record: job:feature_flag_requests:missed
        expr: |-
          last_over_time(feature_flag_requests_total{error_type!=""}[10m] offset 75s) <= min_over_time(feature_flag_requests_total{error_type!=""}[1m] offset 15s)
          and (feature_flag_requests_total{error_type!=""} offset 15s and on (job, instance) instance:flagscope_start_time_seconds:changed
            or (feature_flag_requests_total{error_type!=""} offset 15s unless feature_flag_requests_total{error_type!=""} offset 75s) and on (job, instance) last_over_time(instance:flagscope_start_time_seconds:changed[10m]))
        labels:
          missed: restart
      - record: job:feature_flag_requests:missed
        expr: sum by (job, feature_flag_key, feature_flag_result_variant, error_type, otel_metric_overflow) (min_over_time(feature_flag_requests_total{error_type=""}[1m] offset 15s) > 0 unless last_over_time(feature_flag_requests_total{error_type=""}[10m] offset 75s) unless on (job, instance) instance:flagscope_start_time_seconds:unwatched)
        labels:
          instance: all
      - record: job:feature_flag_provider_transitions:missed
        expr: min_over_time(feature_flag_provider_transitions_total[1m] offset 15s) > 0 unless last_over_time(feature_flag_provider_transitions_total[10m] offset 75s) unless on (job, instance) instance:flagscope_start_time_seconds:unwatched
        labels:
          missed: birth
      - record: job:feature_flag_provider_transitions:missed
        expr: |-
          last_over_time(feature_flag_provider_transitions_total[10m] offset 75s) <= min_over_time(feature_flag_provider_transitions_total[1m] offset 15s)
          and (feature_flag_provider_transitions_total offset 15s and on (job, instance) instance:flagscope_start_time_seconds:changed
            or (feature_flag_provider_transitions_total offset 15s unless feature_flag_provider_transitions_total offset 75s) and on (job, instance) last_over_time(instance:flagscope_start_time_seconds:changed[10m]))
        labels:
          missed: restart
      - record: job:flagscope_dropped:missed
        expr: min_over_time(flagscope_dropped_total[1m] offset 15s) > 0 unless last_over_time(flagscope_dropped_total[10m] offset 75s) unless on (job, instance) instance:flagscope_start_time_seconds:unwatched
        labels:
          missed: birth
      - record: job:flagscope_dropped:missed
        expr: |-
          last_over_time(flagscope_dropped_total[10m] offset 75s) <= min_over_time(flagscope_dropped_total[1m] offset 15s)
          and (flagscope_dropped_total offset 15s and on (job, instance) instance:flagscope_start_time_seconds:changed
            or (flagscope_dropped_total offset 15s unless flagscope_dropped_total offset 75s) and on (job, instance) last_over_time(instance:flagscope_start_time_seconds:changed[10m]))
        labels:
          missed: restart
      - record: job:feature_flag_provider_mismatches:missed
        expr: sum by (job, feature_flag_key, otel_metric_overflow) (min_over_time(feature_flag_provider_mismatches_total[1m] offset 15s) > 0 unless last_over_time(feature_flag_provider_mismatches_total[10m] offset 75s) unless on (job, instance) instance:flagscope_start_time_seconds:unwatched)
        labels:
          instance: all
      - record: job:feature_flag_exposures:missed
        expr: sum by (job, feature_flag_key, feature_flag_result_variant, otel_metric_overflow) (min_over_time(feature_flag_exposures_total[1m] offset 15s) > 0 unless last_over_time(feature_flag_exposures_total[10m] offset 75s) unless on (job, instance) instance:flagscope_start_time_seconds:unwatched)
        labels:
          instance: all
      - record: job:feature_flag_variant_switches:missed
        expr: sum by (job, feature_flag_key, otel_metric_overflow) (min_over_time(feature_flag_variant_switches_total[1m] offset 15s) > 0 unless last_over_time(feature_flag_variant_switches_total[10m] offset 75s) unless on (job, instance) instance:flagscope_start_time_seconds:unwatched)
        labels:
          instance: all
      - record: job:feature_flag_tracking_events:missed
        expr: sum by (job, feature_flag_tracking_name, feature_flag_provider_name, feature_flag_domain, otel_metric_overflow) (min_over_time(feature_flag_tracking_events_total[1m] offset 15s) > 0 unless last_over_time(feature_flag_tracking_events_total[10m] offset 75s) unless on (job, instance) instance:flagscope_start_time_seconds:unwatched)
        labels:
          instance: all
      - record: job:feature_flag_tracking_unattributed:missed
        expr: sum by (job, feature_flag_tracking_name, reason, otel_metric_overflow) (min_over_time(feature_flag_tracking_unattributed_total[1m] offset 15s) > 0 unless last_over_time(feature_flag_tracking_unattributed_total[10m] offset 75s) unless on (job, instance) instance:flagscope_start_time_seconds:unwatched)
        labels:
          instance: all
      - record: job:feature_flag_evaluations:increase1m
        expr: |-
          sum by (job, feature_flag_key, feature_flag_result_variant, error_type) (
            feature_flag_evaluations_total offset 15s - last_over_time(feature_flag_evaluations_total[10m] offset 75s) >= 0
            or feature_flag_evaluations_total offset 15s unless on (job, instance) instance:flagscope_start_time_seconds:unwatched
          ) > 0
        labels:
          instance: all
      - record: job:feature_flag_exposures:increase1m
        expr: |-
          sum by (job, feature_flag_key, feature_flag_result_variant) (
            feature_flag_exposures_total offset 15s - last_over_time(feature_flag_exposures_total[10m] offset 75s) >= 0
            or feature_flag_exposures_total offset 15s unless on (job, instance) instance:flagscope_start_time_seconds:unwatched
          ) > 0
        labels:
          instance: all
      - record: job:feature_flag_conversions:increase1m
        expr: |-
          sum by (job, feature_flag_key, feature_flag_result_variant, feature_flag_tracking_name) (
            feature_flag_conversions_total offset 15s - last_over_time(feature_flag_conversions_total[10m] offset 75s) >= 0
            or feature_flag_conversions_total offset 15s unless on (job, instance) instance:flagscope_start_time_seconds:unwatched
          ) > 0
        labels:
          instance: all
      - record: job:feature_flag_conversion_value:increase1m
        expr: |-
          sum by (job, feature_flag_key, feature_flag_result_variant, feature_flag_tracking_name, sign) (
            feature_flag_conversion_value_total offset 15s - last_over_time(feature_flag_conversion_value_total[10m] offset 75s) >= 0
            or feature_flag_conversion_value_total offset 15s unless on (job, instance) instance:flagscope_start_time_seconds:unwatched
          ) > 0
        labels:
          instance: all
      - record: job:feature_flag_exposures:began
        expr: |-
          sum by (job, feature_flag_key) (job:feature_flag_exposures:increase1m)
          unless sum by (job, feature_flag_key) (last_over_time(feature_flag_exposures_total[10m] offset 75s) or feature_flag_exposures_total offset 15s and on (job, instance) instance:flagscope_start_time_seconds:unwatched)
        labels:
          instance: all
      - record: job:feature_flag_errors_per_evaluations:ratio_rate5m
        expr: (sum by (job) (sum_over_time(job:feature_flag_evaluations:increase1m{error_type!=""}[5m])) or 0 * sum by (job) (sum_over_time(job:feature_flag_evaluations:increase1m[5m]))) / (sum by (job) (sum_over_time(job:feature_flag_evaluations:increase1m[5m])) > 0)
      - record: job_flag:feature_flag_errors_per_evaluations:failing10m
        expr: (sum by (job, feature_flag_key) (sum_over_time(job:feature_flag_evaluations:increase1m{error_type!="", error_type!="flag_not_found", feature_flag_key!=""}[10m])) >= 10) / sum by (job, feature_flag_key) (sum_over_time(job:feature_flag_evaluations:increase1m[10m])) > 0.5
      - record: job_provider:feature_flag_evaluation_duration_seconds:p99_5m
        expr: histogram_quantile(0.99, sum by (job, feature_flag_provider_name, le) (rate(feature_flag_evaluation_duration_seconds_bucket[5m])))
      - record: job:feature_flag_cohort_requests:increase1m
        expr: |-
          sum by (job, feature_flag_key, feature_flag_result_variant, cohort, outcome) (
            feature_flag_cohort_requests_total offset 15s - last_over_time(feature_flag_cohort_requests_total[10m] offset 75s) >= 0
            or feature_flag_cohort_requests_total offset 15s unless on (job, instance) instance:flagscope_start_time_seconds:unwatched
          )
      - record: job:feature_flag_cohort_log_duration:increase1m
        expr: |-
          sum by (job, feature_flag_key, feature_flag_result_variant, cohort) (
            feature_flag_cohort_log_duration_total offset 15s - last_over_time(feature_flag_cohort_log_duration_total[10m] offset 75s) >= 0
            or feature_flag_cohort_log_duration_total offset 15s unless on (job, instance) instance:flagscope_start_time_seconds:unwatched
          )
      - record: variant:flagscope_requests:sum1m
        expr: sum without (cohort, outcome) (job:feature_flag_cohort_requests:increase1m)
      - record: variant:flagscope_failures:sum1m
        expr: sum without (cohort, outcome) (job:feature_flag_cohort_requests:increase1m{outcome="failed"}) or 0 * variant:flagscope_requests:sum1m
      - record: variant:flagscope_timed:sum1m
        expr: sum without (cohort, outcome) (job:feature_flag_cohort_requests:increase1m{outcome="ok"}) or 0 * variant:flagscope_requests:sum1m
      - record: variant:flagscope_log_duration:sum1m
        expr: sum without (cohort, outcome) (job:feature_flag_cohort_log_duration:increase1m) or 0 * variant:flagscope_requests:sum1m
      - record: cohort:flagscope_requests:sum30m
        expr: sum without (outcome) (sum_over_time(job:feature_flag_cohort_requests:increase1m[30m]))
      - record: cohort:flagscope_failures:sum30m
        expr: sum without (outcome) (sum_over_time(job:feature_flag_cohort_requests:increase1m{outcome="failed"}[30m])) or 0 * cohort:flagscope_requests:sum30m
      - record: cohort:flagscope_timed:sum30m
        expr: sum without (outcome) (sum_over_time(job:feature_flag_cohort_requests:increase1m{outcome="ok"}[30m])) or 0 * cohort:flagscope_requests:sum30m
      - record: cohort:flagscope_log_duration:sum30m
        expr: sum without (outcome) (sum_over_time(job:feature_flag_cohort_log_duration:increase1m[30m])) or 0 * cohort:flagscope_requests:sum30m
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
      - record: variant:flagscope_regression:filled_cohorts
        expr: count without (cohort) (cohort:flagscope_requests:sum30m > 0) >= 5 and count without (cohort) ((sum without (feature_flag_result_variant) (cohort:flagscope_requests:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_requests:sum30m) > 0) >= 5
        labels:
          signal: errors
      - record: variant:flagscope_regression:lower_quartile
        expr: quantile without (cohort) (0.25, cohort:flagscope_failures:sum30m / (cohort:flagscope_requests:sum30m > 0))
        labels:
          signal: errors
      - record: variant:flagscope_regression:others_upper_quartile
        expr: quantile without (cohort) (0.75, (sum without (feature_flag_result_variant) (cohort:flagscope_failures:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_failures:sum30m) / ((sum without (feature_flag_result_variant) (cohort:flagscope_requests:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_requests:sum30m) > 0))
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
      - record: variant:flagscope_regression:filled_cohorts
        expr: count without (cohort) (cohort:flagscope_timed:sum30m > 0) >= 12 and count without (cohort) ((sum without (feature_flag_result_variant) (cohort:flagscope_timed:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_timed:sum30m) > 0) >= 12
        labels:
          signal: latency
      - record: variant:flagscope_regression:lower_quartile
        expr: quantile without (cohort) (0.25, cohort:flagscope_log_duration:sum30m / (cohort:flagscope_timed:sum30m > 0))
        labels:
          signal: latency
      - record: variant:flagscope_regression:others_upper_quartile
        expr: quantile without (cohort) (0.75, (sum without (feature_flag_result_variant) (cohort:flagscope_log_duration:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_log_duration:sum30m) / ((sum without (feature_flag_result_variant) (cohort:flagscope_timed:sum30m) - ignoring (feature_flag_result_variant) group_right () cohort:flagscope_timed:sum30m) > 0))
        labels:
          signal: latency
      - record: flag:flagscope_failures_per_requests:ratio1m
        expr: sum without (feature_flag_result_variant) (variant:flagscope_failures:sum1m) / (sum without (feature_flag_result_variant) (variant:flagscope_requests:sum1m) > 0)
      - record: variant:flagscope_regression:healthiest
        expr: |-
          bottomk without (feature_flag_result_variant) (1, (variant:flagscope_failures:sum30m + 10) / variant:flagscope_requests:sum30m and ignoring (signal) variant:flagscope_regression:filled_cohorts{signal="errors"})
          and ignoring (signal, feature_flag_result_variant) count without (feature_flag_result_variant) (variant:flagscope_requests:sum30m) > 2
        labels:
          signal: errors
      - record: variant:flagscope_regression:healthiest_value
        expr: sum without (feature_flag_result_variant) (variant:flagscope_regression:value{signal="errors"} and ignoring (signal, cohort) variant:flagscope_regression:healthiest{signal="errors"}) + ignoring (signal, feature_flag_result_variant) group_right () 0 * variant:flagscope_regression:value{signal="errors"}
        labels:
          signal: errors
      - record: variant:flagscope_regression:healthiest_upper_quartile
        expr: max without (signal, feature_flag_result_variant) (quantile without (cohort) (0.75, (cohort:flagscope_failures:sum30m and ignoring (signal, cohort) variant:flagscope_regression:healthiest{signal="errors"}) / (cohort:flagscope_requests:sum30m > 0)) or variant:flagscope_regression:healthiest{signal="errors"}) + ignoring (signal, feature_flag_result_variant) group_right () 0 * variant:flagscope_regression:value{signal="errors"}
        labels:
          signal: errors
      - record: variant:flagscope_regression:healthiest
        expr: |-
          bottomk without (feature_flag_result_variant) (1, variant:flagscope_log_duration:sum30m / (variant:flagscope_timed:sum30m >= 100) and ignoring (signal) variant:flagscope_regression:filled_cohorts{signal="latency"})
          and ignoring (signal, feature_flag_result_variant) count without (feature_flag_result_variant) (variant:flagscope_requests:sum30m) > 2
        labels:
          signal: latency
      - record: variant:flagscope_regression:healthiest_value
        expr: sum without (feature_flag_result_variant) (variant:flagscope_regression:value{signal="latency"} and ignoring (signal, cohort) variant:flagscope_regression:healthiest{signal="latency"}) + ignoring (signal, feature_flag_result_variant) group_right () 0 * variant:flagscope_regression:value{signal="latency"}
        labels:
          signal: latency
      - record: variant:flagscope_regression:healthiest_upper_quartile
        expr: max without (signal, feature_flag_result_variant) (quantile without (cohort) (0.75, (cohort:flagscope_log_duration:sum30m and ignoring (signal, cohort) variant:flagscope_regression:healthiest{signal="latency"}) / (cohort:flagscope_timed:sum30m > 0)) or variant:flagscope_regression:healthiest{signal="latency"}) + ignoring (signal, feature_flag_result_variant) group_right () 0 * variant:flagscope_regression:value{signal="latency"}
        labels:
          signal: latency
      - record: variant:flagscope_regression:others_requests
        expr: (sum without (feature_flag_result_variant) (variant:flagscope_requests:sum30m) - ignoring (feature_flag_result_variant) group_right () variant:flagscope_requests:sum30m)
        labels:
          signal: errors
      - record: variant:flagscope_regression:others_pooled
        expr: (variant:flagscope_regression:baseline{signal="errors"} * variant:flagscope_regression:others_requests + ignoring (signal) group_left () variant:flagscope_failures:sum30m) / (variant:flagscope_regression:others_requests + ignoring (signal) group_left () variant:flagscope_requests:sum30m)
        labels:
          signal: errors
      - record: variant:flagscope_regression:others_z_score
        expr: (variant:flagscope_regression:value - variant:flagscope_regression:baseline{signal="errors"}) / sqrt(variant:flagscope_regression:others_pooled * (1 - variant:flagscope_regression:others_pooled) * (1 / variant:flagscope_regression:others_requests + ignoring (signal) group_left () 1 / variant:flagscope_requests:sum30m))
        labels:
          signal: errors
      - record: variant:flagscope_regression:healthiest_requests
        expr: sum without (feature_flag_result_variant) (variant:flagscope_requests:sum30m and ignoring (signal, cohort) variant:flagscope_regression:healthiest{signal="errors"}) + ignoring (signal, feature_flag_result_variant) group_right () 0 * variant:flagscope_regression:value{signal="errors"}
        labels:
          signal: errors
      - record: variant:flagscope_regression:healthiest_pooled
        expr: (variant:flagscope_regression:healthiest_value{signal="errors"} * variant:flagscope_regression:healthiest_requests + ignoring (signal) group_left () variant:flagscope_failures:sum30m) / (variant:flagscope_regression:healthiest_requests + ignoring (signal) group_left () variant:flagscope_requests:sum30m)
        labels:
          signal: errors
      - record: variant:flagscope_regression:healthiest_z_score
        expr: (variant:flagscope_regression:value - variant:flagscope_regression:healthiest_value{signal="errors"}) / sqrt(variant:flagscope_regression:healthiest_pooled * (1 - variant:flagscope_regression:healthiest_pooled) * (1 / variant:flagscope_regression:healthiest_requests + ignoring (signal) group_left () 1 / variant:flagscope_requests:sum30m))
        labels:
          signal: errors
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
      - record: variant:flagscope_regression:missed
        expr: (sum_over_time(variant:flagscope_requests:sum1m[59s]) == 0 and (sum without (feature_flag_result_variant) (sum_over_time(variant:flagscope_requests:sum1m[59s])) - ignoring (feature_flag_result_variant) group_right () sum_over_time(variant:flagscope_requests:sum1m[59s])) * max_over_time(variant:flagscope_regression:share[30m]) > 10) or (sum_over_time(variant:flagscope_requests:sum1m[5m]) == 0 and (sum without (feature_flag_result_variant) (sum_over_time(variant:flagscope_requests:sum1m[5m])) - ignoring (feature_flag_result_variant) group_right () sum_over_time(variant:flagscope_requests:sum1m[5m])) * max_over_time(variant:flagscope_regression:share[30m]) > 10)
      - record: variant:flagscope_regression:retired
        expr: variant:flagscope_regression:missed or (variant:flagscope_requests:sum30m and last_over_time(variant:flagscope_regression:retired[90s]) unless variant:flagscope_requests:sum1m > 0)
      - record: variant:flagscope_regression:worse
        expr: |-
          variant:flagscope_regression:lower_quartile > 1.5 * variant:flagscope_regression:others_upper_quartile{signal="errors"}
          and variant:flagscope_regression:others_z_score > 4
        labels:
          signal: errors
          than: others
      - record: variant:flagscope_regression:worse
        expr: |-
          variant:flagscope_regression:lower_quartile > 1.5 * variant:flagscope_regression:healthiest_upper_quartile{signal="errors"}
          and variant:flagscope_regression:healthiest_z_score > 4
        labels:
          signal: errors
          than: healthiest
      - record: variant:flagscope_regression:now
        expr: |-
          variant:flagscope_regression:value{signal="errors"} > variant:flagscope_regression:baseline
          and variant:flagscope_regression:filled_cohorts
          and ignoring (signal) variant:flagscope_failures:sum30m >= 10
          and ignoring (than) variant:flagscope_regression:worse
          unless variant:flagscope_regression:shared
          unless ignoring (signal) variant:flagscope_regression:retired
        labels:
          signal: errors
          instance: all
      - record: variant:flagscope_regression:worse
        expr: |-
          variant:flagscope_regression:lower_quartile - variant:flagscope_regression:others_upper_quartile{signal="latency"} > scalar(ln(vector(1.25)))
          and variant:flagscope_regression:value > 1.5 * variant:flagscope_regression:baseline
          and variant:flagscope_regression:value - variant:flagscope_regression:baseline > 0.005
        labels:
          signal: latency
          than: others
      - record: variant:flagscope_regression:worse
        expr: |-
          variant:flagscope_regression:lower_quartile - variant:flagscope_regression:healthiest_upper_quartile{signal="latency"} > scalar(ln(vector(1.25)))
          and variant:flagscope_regression:value > 1.5 * variant:flagscope_regression:healthiest_value
          and variant:flagscope_regression:value - variant:flagscope_regression:healthiest_value > 0.005
        labels:
          signal: latency
          than: healthiest
      - record: variant:flagscope_regression:now
        expr: |-
          variant:flagscope_regression:value{signal="latency"} > variant:flagscope_regression:baseline
          and variant:flagscope_regression:filled_cohorts
          and ignoring (signal) variant:flagscope_regression:fewest_timed >= 100
          and ignoring (than) variant:flagscope_regression:worse
          unless variant:flagscope_regression:shared
          unless ignoring (signal) variant:flagscope_regression:retired
        labels:
          signal: latency
          instance: all
      - record: variant:flagscope_regression:now_baseline
        expr: variant:flagscope_regression:baseline and ignoring (instance) variant:flagscope_regression:now
        labels:
          instance: all
  - name: flagscope.alerts
    interval: 1m
    rules:
      - alert: FlagVariantRegression
        expr: max without (instance) (variant:flagscope_regression:now)
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A variant of a flag is doing worse than the others.
          description: Variant {{ $labels.feature_flag_result_variant | printf "%q" }} of {{ $labels.feature_flag_key | printf "%q" }} in {{ $labels.job }} {{ if eq $labels.signal "errors" }}fails {{ $value | humanizePercentage }} of its requests{{ else }}typically takes {{ $value | humanizeDuration }}{{ end }}, well above the other variants in the last 30 minutes. Unless the split is random, that shows association and not cause.
      - alert: FlagProviderFatal
        expr: sum by (job, feature_flag_provider_name, feature_flag_domain) (feature_flag_provider_status{feature_flag_provider_status="fatal"} > 0)
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A flag provider has failed for good.
          description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ $labels.job }} is fatal on {{ $value }} instances, which serve only defaults.
      - alert: FlagProviderNeverReady
        expr: sum by (job, feature_flag_provider_name, feature_flag_domain) (feature_flag_provider_status{feature_flag_provider_status="not_ready"} > 0 and feature_flag_provider_status{feature_flag_provider_status="not_ready"} offset 4m > 0 and min_over_time(feature_flag_provider_status{feature_flag_provider_status="not_ready"}[4m]) > 0 unless on (job, instance, feature_flag_provider_name, feature_flag_domain) feature_flag_provider_transitions_total{from="ready", to="not_ready"} > 0)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: A flag provider has not become ready.
          description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ $labels.job }} is not ready on {{ $value }} instances, which serve only defaults.
      - alert: FlagProviderError
        expr: sum by (job, feature_flag_provider_name, feature_flag_domain) (feature_flag_provider_status{feature_flag_provider_status="error"} > 0 and feature_flag_provider_status{feature_flag_provider_status="error"} offset 4m > 0 and min_over_time(feature_flag_provider_status{feature_flag_provider_status="error"}[4m]) > 0)
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A flag provider is in error.
          description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ $labels.job }} is in error on {{ $value }} instances.
      - alert: FlagProviderStale
        expr: sum by (job, feature_flag_provider_name, feature_flag_domain) (feature_flag_provider_status{feature_flag_provider_status="stale"} > 0 and feature_flag_provider_status{feature_flag_provider_status="stale"} offset 14m > 0 and min_over_time(feature_flag_provider_status{feature_flag_provider_status="stale"}[14m]) > 0)
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A flag provider may be out of date.
          description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ $labels.job }} is stale on {{ $value }} instances.
      - alert: FlagProviderFlapping
        expr: sum by (job, instance, feature_flag_provider_name, feature_flag_domain) (increase(feature_flag_provider_transitions_total{to=~"stale|error"}[15m]) or sum_over_time(job:feature_flag_provider_transitions:missed{to=~"stale|error"}[15m])) > 4
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A flag provider keeps reporting errors.
          description: Provider {{ $labels.feature_flag_provider_name | printf "%q" }} of {{ $labels.job }} on {{ $labels.instance }} became stale or erred more than four times in 15 minutes. Some providers, such as ConfigCat, report an error for each mistyped flag key, so look for one before you suspect the network.
      - alert: FlagErrorRatioHigh
        expr: job:feature_flag_errors_per_evaluations:ratio_rate5m > 0.05 and sum by (job) (sum_over_time(job:feature_flag_evaluations:increase1m{error_type!=""}[5m])) >= 20
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: Many flag evaluations fail.
          description: "{{ $value | humanizePercentage }} of the evaluations of {{ $labels.job }} fail and give their default."
      - alert: FlagFailing
        expr: job_flag:feature_flag_errors_per_evaluations:failing10m and on (job) count by (job) (job_flag:feature_flag_errors_per_evaluations:failing10m) <= 10
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: One flag keeps failing.
          description: '{{ $value | humanizePercentage }} of the evaluations of {{ $labels.feature_flag_key | printf "%q" }} in {{ $labels.job }} fail and give their default.'
      - alert: FlagUnknown
        expr: sum by (job, feature_flag_key) (sum_over_time(job:feature_flag_evaluations:increase1m{error_type="flag_not_found"}[30m])) > 0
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
        expr: sum by (job, signal, reason) (increase(flagscope_dropped_total{reason!~"rate_limit|limit"}[10m]) or sum_over_time(job:flagscope_dropped:missed{reason!~"rate_limit|limit"}[10m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Flag telemetry is being lost.
          description: "{{ $labels.job }} keeps dropping {{ $labels.signal }} items, for the reason {{ $labels.reason }}."
      - alert: FlagscopeTelemetryAbsent
        expr: group by (job) (last_over_time(job:flagscope_instances:count[1d])) unless on (job) job:flagscope_instances:count
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A job has stopped sending flag telemetry.
          description: No instance of {{ $labels.job }} has reported for 5 minutes, so its other flag alerts know only of the time before.
