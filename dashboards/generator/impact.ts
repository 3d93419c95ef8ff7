import { rolloutCatalogue } from 'flagscope/guard';
import type { MetricDefinition } from 'flagscope/hooks';
import { requestCatalogue } from 'flagscope/requests';
import { choice, frame } from './frame.js';
import { graph, rows } from './panels.js';
import {
  CHOSEN,
  chosen,
  chosenLive,
  countInRange,
  ERROR,
  FAILED,
  JOB,
  KEY,
  live,
  namedVariants,
  perSecond,
  quantile,
  ROLLOUT,
  share,
  VARIANT,
} from './promql.js';
import { BASELINES, OF_REGRESSION, REGRESSIONS } from './regression-rules.js';
import { configurationChanges, FLAG, flagsHurting, noRegression } from './shared-panels.js';

const { requests, duration, cohortRequests, comparison } = requestCatalogue;
const { regressionSince, regressionCrashes, regressionTrace } = requestCatalogue;
const LEGEND = `{{${VARIANT}}}`;
const OF_ROW = `${JOB}, ${KEY}, ${VARIANT}, measure`;
/** Grafana merges rows on the columns that every query has. So what tells regressions apart is one label that is never empty. */
const measured = (series: string): string =>
  Object.entries({ signal: '$1', statistic: '$1 latency', call: 'calls to $1' }).reduce(
    (inner, [label, text]) => `label_replace(${inner}, "measure", "${text}", "${label}", "(.+)")`,
    namedVariants(series),
  );
const found = (record: string, signal: string): string =>
  `max by (${OF_ROW}, route, control, comparison, targeted_on) (${measured(chosen(record, `signal="${signal}"`))})`;
const standing = `group without (statistic) (${chosen(REGRESSIONS)})`;
const detail = (gauge: MetricDefinition): string =>
  measured(`${chosenLive(gauge)} > 0 and on (${OF_REGRESSION}) ${chosen(REGRESSIONS)}`);
const { rolloutShare, rolloutState } = rolloutCatalogue;
const ofRollout = `${JOB}, ${ROLLOUT}, ${KEY}`;
/** Instances differ for a moment after a change, and a rollback must show at once. */
const leastShare = `min by (${ofRollout}) ${chosenLive(rolloutShare)}`;
/** The last outranks the others. One instance with enough traffic is enough to advance, so `running` outranks `waiting`. */
const rankedStates = ['waiting', 'running', 'complete', 'rolled-back']
  .map((state, i) => `${i + 1} * ${chosen(rolloutState, `state="${state}"`)}`)
  .join(' or ');
const fleetState = `topk by (${ofRollout}) (1, max by (${ofRollout}, state) ${live(`(${rankedStates})`, CHOSEN)} > 0) ^ 0`;
const served = perSecond(requests, [VARIANT], FLAG);

export const impact = frame(
  'impact',
  'Impact',
  'Is a flag hurting a service?',
  [choice('flag', 'Flag', cohortRequests, KEY)],
  [
    flagsHurting(4, 6),
    rows({
      title: 'Regressions now, worst first',
      description:
        'Variants that fail more, or take longer, than their control, on the worst route. For calls to a host, Fails is the share of requests with a failed call. Where a variant is targeted, or compared before against after, something else may be the cause.',
      unit: 'percentunit',
      units: { Takes: 's', 'Control takes': 's' },
      widths: { 'Worse in': 200 },
      width: 20,
      height: 6,
      flagLink: 'impact',
      columns: {
        Fails: `${found(REGRESSIONS, 'errors')} or ${noRegression('job')}`,
        'Control fails': found(BASELINES, 'errors'),
        Takes: found(REGRESSIONS, 'latency'),
        'Control takes': found(BASELINES, 'latency'),
      },
    }),
    rows({
      title: 'Where to look',
      description:
        'When each regression began, how often it ended a process, and a sampled trace of it. With crashes, Fails above is the share of requests that crashed. Errors that only the sum of instances shows have none of these.',
      unit: 'short',
      units: { Since: 'dateTimeAsIso' },
      widths: { 'Worse in': 300, Trace: 300, Since: 170 },
      width: 24,
      height: 5,
      flagLink: 'impact',
      columns: {
        Since: `1000 * min by (${OF_ROW}) (${detail(regressionSince)})`,
        Crashes: `max by (${OF_ROW}) (${detail(regressionCrashes)})`,
      },
      labels: [
        `topk by (${OF_ROW}) (1, max by (${OF_ROW}, trace_id) (${detail(regressionTrace)}))`,
        `group by (${OF_ROW}) (${measured(standing)}) or ${noRegression('job')}`,
      ],
    }),

    rows({
      title: 'Guarded rollouts',
      description:
        'The state of each rollout of a GuardedProvider, and the share of subjects that get its new value. The inspector has the reasons.',
      unit: 'percentunit',
      width: 12,
      height: 6,
      flagLink: 'impact',
      colors: { State: { waiting: 'orange', running: 'text', complete: 'green', 'rolled-back': 'red' } },
      labels: fleetState,
      columns: { Share: leastShare },
    }),
    graph({
      title: 'Progress of guarded rollouts',
      description: 'The share of subjects that get the new value. A rollback takes it to zero.',
      unit: 'percentunit',
      width: 12,
      height: 6,
      lines: { [`{{${ROLLOUT}}}`]: leastShare },
    }),

    graph({
      title: 'Failed requests by variant of $flag',
      description:
        "The share of each variant's requests that failed, not counting clients that left. Markers are configuration changes.",
      unit: 'percentunit',
      width: 12,
      lines: {
        [LEGEND]: namedVariants(
          share(perSecond(requests, [VARIANT], FLAG, FAILED, `${ERROR}!="aborted"`), served),
        ),
      },
    }),
    graph({
      title: 'Latency by variant of $flag, p95',
      description:
        'Of whole requests, streams apart. Dots are exemplars, which link to traces. The lowest bucket is 5 ms.',
      unit: 's',
      width: 12,
      exemplars: true,
      lines: { [LEGEND]: namedVariants(quantile(0.95, duration, [VARIANT], FLAG)) },
    }),

    graph({
      title: 'Requests by variant of $flag',
      description: 'Requests a second that were served each variant.',
      unit: 'ops',
      width: 8,
      lines: { [LEGEND]: namedVariants(served) },
    }),
    rows({
      title: 'Failures by variant of $flag',
      description: 'Failed requests in the range, by status code or class of error.',
      unit: 'short',
      width: 8,
      columns: {
        Requests: namedVariants(`${countInRange(requests, [VARIANT, 'error_type'], FLAG, FAILED)} > 0`),
      },
    }),
    rows({
      title: 'Verdicts on $flag',
      description:
        'How many instances give each variant each status. Too little data is no sign of health. One that differs gives a status such as 403 or 404 far more often, which may be intended. The inspector has the reasons.',
      unit: 'short',
      width: 8,
      colors: { Status: { worse: 'red', differs: 'orange' } },
      columns: {
        Instances: namedVariants(`sum by (${VARIANT}, status) ${chosenLive(comparison, FLAG)} > 0`),
      },
    }),
  ],
).annotation(configurationChanges());
