import { requestCatalogue } from 'flagscope/requests';
import { choice, frame } from './frame.js';
import { graph, rows } from './panels.js';
import {
  chosen,
  countInRange,
  FAILED,
  KEY,
  namedVariants,
  perSecond,
  quantile,
  share,
  VARIANT,
} from './promql.js';
import { BASELINES, REGRESSIONS } from './regression-rules.js';
import { configurationChanges, FLAG, flagsHurting, noRegression } from './shared-panels.js';

const { requests, duration, cohortRequests } = requestCatalogue;
const LEGEND = `{{${VARIANT}}}`;
const found = (record: string, signal: string): string =>
  namedVariants(`max by (job, ${KEY}, ${VARIANT}) (${chosen(record, `signal="${signal}"`)})`);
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
        "Variants that fail more, or typically take longer, than their flag's others over the last 30 minutes. Unless the split is random, that shows association and not cause.",
      unit: 'percentunit',
      units: { Takes: 's', 'Others take': 's' },
      width: 20,
      height: 6,
      flagLink: 'impact',
      columns: {
        Fails: `${found(REGRESSIONS, 'errors')} or ${noRegression('job')}`,
        'Others fail': found(BASELINES, 'errors'),
        Takes: found(REGRESSIONS, 'latency'),
        'Others take': found(BASELINES, 'latency'),
      },
    }),

    graph({
      title: 'Failed requests by variant of $flag',
      description: "The share of each variant's requests that failed. Markers are configuration changes.",
      unit: 'percentunit',
      width: 12,
      lines: { [LEGEND]: namedVariants(share(perSecond(requests, [VARIANT], FLAG, FAILED), served)) },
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
      width: 12,
      lines: { [LEGEND]: namedVariants(served) },
    }),
    rows({
      title: 'Failures by variant of $flag',
      description: 'Failed requests in the range, by status code or class of error.',
      unit: 'short',
      width: 12,
      columns: {
        Requests: namedVariants(`${countInRange(requests, [VARIANT, 'error_type'], FLAG, FAILED)} > 0`),
      },
    }),
  ],
).annotation(configurationChanges());
