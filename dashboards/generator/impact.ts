import { rolloutCatalogue } from 'flagscope/guard';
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
import { BASELINES, REGRESSIONS } from './regression-rules.js';
import { configurationChanges, FLAG, flagsHurting, noRegression } from './shared-panels.js';

const { requests, duration, cohortRequests, comparison } = requestCatalogue;
const LEGEND = `{{${VARIANT}}}`;
const found = (record: string, signal: string): string =>
  namedVariants(
    `max by (${JOB}, ${KEY}, ${VARIANT}, route, control, comparison, targeted_on) (${chosen(record, `signal="${signal}"`)})`,
  );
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
        'Variants that fail more, or take longer, than their control, on the worst route. Where a variant is targeted, or compared before against after, something else may be the cause.',
      unit: 'percentunit',
      units: { Takes: 's', 'Control takes': 's' },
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
        'How many instances give each variant each status. Too little data is no sign of health. The inspector has the reasons.',
      unit: 'short',
      width: 8,
      columns: {
        Instances: namedVariants(`sum by (${VARIANT}, status) ${chosenLive(comparison, FLAG)} > 0`),
      },
    }),
  ],
).annotation(configurationChanges());
