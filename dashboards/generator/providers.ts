import { catalogue, prometheusName } from 'flagscope/hooks';
import { frame } from './frame.js';
import { bands, figure, graph, rows } from './panels.js';
import { chosen, DOMAIN, inRange, KEY, orZero, perSecond, PROVIDER, STATUS } from './promql.js';

const { transitions, initialization, mismatches, evaluations } = catalogue;
/** From best to worst, since the worst shows where two are set at once. */
const STATES = {
  ready: 'green',
  reconciling: 'blue',
  stale: 'yellow',
  not_ready: 'orange',
  error: 'red',
  fatal: 'dark-red',
};
const PLACE = `instance, ${PROVIDER}, ${DOMAIN}`;

const codes = Object.keys(STATES).map((status, code) => `${code} * sgn(${chosen.inStatus(status)})`);
const initializationTime = chosen.select(prometheusName(initialization));

export const providers = frame(
  'providers',
  'Providers',
  'Is each provider healthy on each instance, and do two agree during a migration?',
  [],
  [
    figure({
      title: 'Not ready now',
      description: 'Providers in each bad status, over all instances and domains.',
      unit: 'short',
      width: 12,
      alarm: 1,
      legend: `{{${STATUS}}}`,
      query: `sum by (${STATUS}) (${chosen.select(prometheusName(catalogue.status), `${STATUS}!="ready"`)})`,
    }),
    figure({
      title: 'Outages',
      description: 'Times in the range that a provider became stale, erred or turned fatal.',
      unit: 'short',
      width: 4,
      warn: 1,
      query: orZero(inRange(transitions, [], 'to=~"stale|error|fatal"')),
    }),
    figure({
      title: 'Slowest start',
      description: 'The longest that a running provider took to initialize.',
      unit: 's',
      width: 4,
      warn: 5,
      query: `max(${initializationTime})`,
    }),
    figure({
      title: 'Mismatches',
      description: 'Evaluations in the range in which providers under comparison disagreed.',
      unit: 'short',
      width: 4,
      warn: 1,
      query: orZero(inRange(mismatches, [])),
    }),

    bands({
      title: 'Status',
      description:
        'Each provider on each instance. A state shorter than a scrape shows only in the transitions.',
      unit: 'none',
      width: 24,
      states: STATES,
      legend: `{{instance}} {{${PROVIDER}}} {{${DOMAIN}}}`,
      query: `max by (${PLACE}) (${codes.join(' or ')})`,
    }),

    rows({
      title: 'Transitions',
      description: 'Changes of status in the range.',
      unit: 'short',
      width: 12,
      columns: { Times: `${inRange(transitions, [PROVIDER, DOMAIN, 'from', 'to'])} > 0` },
    }),
    rows({
      title: 'Time to initialize',
      description: "Each provider's latest initialization.",
      unit: 's',
      width: 12,
      columns: { Duration: `max by (${PLACE}) (${initializationTime})` },
    }),

    graph({
      title: 'Latency by provider',
      description:
        'Dots are exemplars, which link to traces. They need a direct scrape of an OpenMetrics registry.',
      unit: 's',
      width: 8,
      exemplars: true,
      lines: {
        [`p99 {{${PROVIDER}}}`]: chosen.quantile(0.99, '$__rate_interval', [PROVIDER]),
        [`p50 {{${PROVIDER}}}`]: chosen.quantile(0.5, '$__rate_interval', [PROVIDER]),
      },
    }),
    graph({
      title: 'Who answers',
      description: "Evaluations a second, with a multi-provider's under the child that answered.",
      unit: 'ops',
      width: 8,
      stacked: true,
      lines: { [`{{${PROVIDER}}}`]: perSecond(evaluations, [PROVIDER]) },
    }),
    graph({
      title: 'Mismatches by flag',
      description: 'Disagreements a second. A migration is safe to finish when this stays at zero.',
      unit: 'ops',
      width: 8,
      lines: { [`{{${KEY}}}`]: orZero(`topk(10, ${perSecond(mismatches, [KEY])})`) },
    }),
  ],
);
