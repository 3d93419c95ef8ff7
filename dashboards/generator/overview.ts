import { catalogue } from 'flagscope/hooks';
import { frame } from './frame.js';
import { figure, graph, rows } from './panels.js';
import {
  chosen,
  countInRange,
  ERROR,
  FAILED,
  inRange,
  KEY,
  named,
  orNone,
  orZero,
  perSecond,
  PROVIDER,
  quantile,
  SEEN_START,
  share,
  START,
  totalInRange,
  UNPLANNED,
} from './promql.js';
import { errorRatio, flagsHurting, providersNotReady } from './shared-panels.js';

const { evaluations, duration, dropped } = catalogue;
const namedFlags = (query: string): string => named(query, KEY, '(past a limit)');

export const overview = frame(
  'overview',
  'Overview',
  'Is a flag hurting a service, are evaluations failing or slow, and are the providers healthy?',
  [],
  [
    flagsHurting(4),
    providersNotReady(4),
    errorRatio(4),
    figure({
      title: 'Latency, p99',
      description: 'Of evaluations just now, hooks included.',
      unit: 's',
      width: 4,
      warn: 0.02,
      alarm: 0.1,
      query: quantile(0.99, duration, []),
    }),
    figure({
      title: 'Evaluations',
      description: 'Evaluations a second, just now.',
      unit: 'ops',
      width: 4,
      query: perSecond(evaluations, []),
    }),
    figure({
      title: 'Telemetry lost',
      description:
        'Items that flagscope could not deliver in the range. What its limits leave out is not among them.',
      unit: 'short',
      width: 4,
      warn: 1,
      query: totalInRange(dropped, [UNPLANNED]),
    }),

    graph({
      title: 'Traffic',
      description: 'Evaluations a second, by the provider that answered.',
      unit: 'ops',
      width: 8,
      stacked: true,
      lines: { [`{{${PROVIDER}}}`]: named(perSecond(evaluations, [PROVIDER]), PROVIDER, '(past a limit)') },
    }),
    graph({
      title: 'Error ratio over time',
      description: 'The share of evaluations that failed.',
      unit: 'percentunit',
      width: 8,
      color: 'red',
      lines: { 'failed evaluations': share(perSecond(evaluations, [], FAILED), perSecond(evaluations, [])) },
    }),
    graph({
      title: 'Evaluation latency',
      description: 'Quantiles of the time from the before stage to finally.',
      unit: 's',
      width: 8,
      lines: { p99: quantile(0.99, duration, []), p50: quantile(0.5, duration, []) },
    }),

    rows({
      title: 'Failing flags',
      description: 'The flags with most failed evaluations in the range.',
      unit: 'short',
      width: 12,
      columns: { Failures: namedFlags(`topk(20, ${countInRange(evaluations, [KEY, ERROR], FAILED)} > 0)`) },
    }),
    rows({
      title: 'Busiest flags',
      description: 'The flags with most evaluations in the range.',
      unit: 'short',
      width: 12,
      columns: { Evaluations: namedFlags(`topk(20, ${countInRange(evaluations, [KEY])})`) },
    }),

    graph({
      title: 'Dropped by flagscope',
      description:
        'Telemetry that was shed or not delivered. The reasons rate_limit and limit are by design.',
      unit: 'ops',
      width: 12,
      height: 6,
      lines: { '{{signal}} {{reason}}': orNone(perSecond(dropped, ['signal', 'reason']), 'signal') },
    }),
    figure({
      title: 'Overflow',
      description:
        'The share of evaluations in the range that lost a label to a limit. Totals are still exact.',
      unit: 'percentunit',
      width: 6,
      height: 6,
      warn: 0.0001,
      query: `${totalInRange(evaluations, ['otel_metric_overflow="true"'])} / (${inRange(evaluations, [])} > 0)`,
    }),
    figure({
      title: 'Instances without the recording rules',
      description:
        'Load rules.yaml into Prometheus. Without it, what a series counted before its first scrape is missed, which can hide a rare error.',
      unit: 'short',
      width: 6,
      height: 6,
      warn: 1,
      // The rules have not yet run for one that has just started.
      query: orZero(`count(${chosen(START)} < time() - 120 unless ${chosen(SEEN_START)})`),
    }),
  ],
);
