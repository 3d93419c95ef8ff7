import { catalogue } from 'flagscope/hooks';
import { frame } from './frame.js';
import { bands, figure, graph, rows } from './panels.js';
import {
  CHOSEN,
  chosen,
  chosenLive,
  countInRange,
  DOMAIN,
  KEY,
  live,
  named,
  perSecond,
  PROVIDER,
  quantile,
  STATUS,
  totalInRange,
} from './promql.js';
import { providersNotReady } from './shared-panels.js';

const { status, transitions, initialization, mismatches, evaluations, duration } = catalogue;
/** From best to worst, since the worst shows where two are set at once. */
const STATES = {
  ready: 'green',

  stale: 'yellow',
  not_ready: 'orange',
  error: 'red',
  fatal: 'dark-red',
};
const PLACE = `cluster, namespace, instance, ${PROVIDER}, ${DOMAIN}`;

const codes = Object.keys(STATES).map(
  (name, code) => `${code} * sgn(${chosen(status, `${STATUS}=~"${code ? name : 'ready|reconciling'}"`)} > 0)`,
);
const namedDomains = (query: string): string => named(query, DOMAIN, '(default)');

export const providers = frame(
  'providers',
  'Providers',
  'Is each provider healthy on each instance, and do two agree during a migration?',
  [],
  [
    providersNotReady(6),
    figure({
      title: 'Outages',
      description: 'Times in the range that a provider became stale, erred or turned fatal.',
      unit: 'short',
      width: 6,
      warn: 1,
      query: totalInRange(transitions, ['to=~"stale|error|fatal"'], chosen(status)),
    }),
    figure({
      title: 'Slowest start',
      description: 'The longest that a running provider took to initialize.',
      unit: 's',
      width: 6,
      warn: 5,
      query: `max(${chosenLive(initialization)})`,
    }),
    figure({
      title: 'Mismatches',
      description:
        'Evaluations in the range in which providers under comparison disagreed. With no data, none are being compared.',
      unit: 'short',
      width: 6,
      warn: 1,
      query: totalInRange(mismatches, [], `rate(${chosen(mismatches)}[$__rate_interval])`),
    }),

    bands({
      title: 'Status',
      description:
        'Each provider on each instance. A state shorter than a scrape shows only in the transitions.',
      unit: 'none',
      width: 24,
      states: STATES,
      legend: `{{instance}} {{${PROVIDER}}} {{${DOMAIN}}}`,
      query: `max by (${PLACE}) ${live(`(${codes.join(' or ')})`, CHOSEN)}`,
    }),

    rows({
      title: 'Transitions',
      description: 'Changes of status in the range.',
      unit: 'short',
      width: 12,
      columns: { Times: namedDomains(`${countInRange(transitions, [PROVIDER, DOMAIN, 'from', 'to'])} > 0`) },
    }),
    rows({
      title: 'Time to initialize',
      description: "Each provider's latest initialization.",
      unit: 's',
      width: 12,
      columns: { Duration: namedDomains(`max by (${PLACE}) (${chosenLive(initialization)})`) },
    }),

    graph({
      title: 'Latency by provider',
      description:
        'Dots are exemplars, which link to traces. They need a direct scrape of an OpenMetrics registry.',
      unit: 's',
      width: 8,
      exemplars: true,
      lines: {
        [`p99 {{${PROVIDER}}}`]: quantile(0.99, duration, [PROVIDER]),
        [`p50 {{${PROVIDER}}}`]: quantile(0.5, duration, [PROVIDER]),
      },
    }),
    graph({
      title: 'Who answers',
      description: "Evaluations a second, with a multi-provider's under the child that answered.",
      unit: 'ops',
      width: 8,
      stacked: true,
      lines: { [`{{${PROVIDER}}}`]: named(perSecond(evaluations, [PROVIDER]), PROVIDER, '(past a limit)') },
    }),
    graph({
      title: 'Mismatches by flag',
      description:
        'Disagreements a second, for each flag that is compared. A migration is safe to finish when all stay at zero.',
      unit: 'ops',
      width: 8,
      lines: { [`{{${KEY}}}`]: named(`topk(10, ${perSecond(mismatches, [KEY])})`, KEY, '(past a limit)') },
    }),
  ],
);
