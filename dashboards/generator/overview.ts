import { catalogue } from 'flagscope/hooks';
import { frame } from './frame.js';
import { errorRatioFigure, figure, graph, rows } from './panels.js';
import {
  chosen,
  ERROR,
  FAILED,
  inRange,
  KEY,
  orZero,
  perSecond,
  PROVIDER,
  SEEN_START,
  share,
  START,
} from './promql.js';

const { evaluations, dropped } = catalogue;
const overflowing = inRange(evaluations, [], 'otel_metric_overflow="true"');

export const overview = frame(
  'overview',
  'Overview',
  'Are evaluations failing or slow, and are the providers healthy?',
  [],
  [
    figure({
      title: 'Providers not ready',
      description:
        'Providers that are not ready, stale, in error or fatal now, over all instances and domains.',
      unit: 'short',
      width: 5,
      alarm: 1,
      query: orZero(`sum(${chosen.inStatus('not_ready|stale|error|fatal')})`),
    }),
    errorRatioFigure(),
    figure({
      title: 'Latency, p99',
      description: 'Of evaluations just now, hooks included.',
      unit: 's',
      width: 5,
      warn: 0.02,
      alarm: 0.1,
      query: chosen.quantile(0.99, '$__rate_interval', []),
    }),
    figure({
      title: 'Evaluations',
      description: 'Evaluations a second, just now.',
      unit: 'ops',
      width: 5,
      query: perSecond(evaluations, []),
    }),
    figure({
      title: 'Telemetry lost',
      description: 'Items that flagscope dropped in the range, apart from its rate limits.',
      unit: 'short',
      width: 4,
      warn: 1,
      query: orZero(inRange(dropped, [], 'reason!="rate_limit"')),
    }),

    graph({
      title: 'Traffic',
      description: 'Evaluations a second, by the provider that answered.',
      unit: 'ops',
      width: 8,
      stacked: true,
      lines: { [`{{${PROVIDER}}}`]: perSecond(evaluations, [PROVIDER]) },
    }),
    graph({
      title: 'Error ratio over time',
      description: 'The share of evaluations that failed.',
      unit: 'percentunit',
      width: 8,
      lines: { failed: share(perSecond(evaluations, [], FAILED), perSecond(evaluations, [])) },
    }),
    graph({
      title: 'Latency',
      description: 'Quantiles of the time from the before stage to finally.',
      unit: 's',
      width: 8,
      lines: {
        p99: chosen.quantile(0.99, '$__rate_interval', []),
        p50: chosen.quantile(0.5, '$__rate_interval', []),
      },
    }),

    rows({
      title: 'Failing flags',
      description: 'The flags with most failures in the range. A row with no flag is past the limit on keys.',
      unit: 'short',
      width: 12,
      columns: { Failures: `topk(20, ${inRange(evaluations, [KEY, ERROR], FAILED)} > 0)` },
    }),
    rows({
      title: 'Busiest flags',
      description: 'The flags with most evaluations in the range.',
      unit: 'short',
      width: 12,
      columns: { Evaluations: `topk(20, ${inRange(evaluations, [KEY])})` },
    }),

    graph({
      title: 'Dropped by flagscope',
      description: 'Telemetry that was shed or not delivered. The reason rate_limit is by design.',
      unit: 'ops',
      width: 12,
      lines: { '{{signal}} {{reason}}': orZero(perSecond(dropped, ['signal', 'reason'])) },
    }),
    figure({
      title: 'Overflow',
      description:
        'The share of evaluations in the range that lost a label to a limit. Totals are still exact.',
      unit: 'percentunit',
      width: 6,
      warn: 0.0001,
      query: share(overflowing, inRange(evaluations, [])),
    }).height(8),
    figure({
      title: 'Instances without the recording rules',
      description:
        'Load rules.yaml into Prometheus. Without it, what a series counted before its first scrape is missed, which can hide a rare error.',
      unit: 'short',
      width: 6,
      warn: 1,
      query: orZero(`count(${chosen.select(START)} unless ${chosen.select(SEEN_START)})`),
    }).height(8),
  ],
);
