import { catalogue } from 'flagscope/hooks';
import { choice, entry, frame } from './frame.js';
import { figure, graph, rows } from './panels.js';
import {
  chosen,
  ERROR,
  EVENT,
  inRange,
  is,
  KEY,
  orZero,
  perSecond,
  share,
  SUCCEEDED,
  VARIANT,
} from './promql.js';

const { exposures, conversions, conversionValue, evaluations, trackingEvents, unattributed } = catalogue;
const FLAG = is(KEY, 'flag');
const GOAL = is(EVENT, 'event');
const NAMED = `${KEY}!=""`;

const exposed = `(${inRange(exposures, [VARIANT], FLAG)} > 0)`;
const orNone = (query: string): string => `(${query} or 0 * ${exposed})`;
const converted = orNone(inRange(conversions, [VARIANT], FLAG, GOAL));
const valueOf = (sign: string): string =>
  orNone(inRange(conversionValue, [VARIANT], FLAG, GOAL, `sign="${sign}"`));
const netValue = `(${valueOf('positive')} - ${valueOf('negative')})`;

/** A bound of the 95% Wilson score interval. */
function bound(sign: '+' | '-'): string {
  const spread = `1.96 * sqrt(clamp_min(${converted} * (1 - ${converted} / ${exposed}), 0) + 0.9604)`;
  return `clamp((${converted} + 1.9208 ${sign} ${spread}) / (${exposed} + 3.8416), 0, 1)`;
}

const everyone = `(${inRange(exposures, [], FLAG)} > 0)`;
const inVariant = `(${orZero(inRange(exposures, [], FLAG, is(VARIANT, 'variant')))})`;
const zScore = `abs(${inVariant} - ${everyone} * $split / 100) / sqrt(${everyone} * $split / 100 * (1 - $split / 100))`;

const served = `(${inRange(evaluations, [KEY, VARIANT], SUCCEEDED, NAMED, `${VARIANT}!=""`)} > 0)`;
const lately = chosen.growth('increase', '$idle', evaluations, [KEY]);

export const experiments = frame(
  'experiments',
  'Experiments and clean-up',
  'Did a variant change what users do, and which flags can go?',
  [
    choice('flag', 'Flag', exposures, KEY),
    choice('event', 'Event', trackingEvents, EVENT),
    choice('variant', 'Variant', exposures, VARIANT, FLAG),
    entry(
      'split',
      'Its planned share, %',
      '50',
      'The percentage of subjects that the chosen variant should get.',
    ),
    entry('idle', 'Idle for', '30m', 'How long a flag must go unevaluated to be listed, such as 30m or 7d.'),
  ],
  [
    figure({
      title: 'Conversion rate',
      description:
        'Conversions over exposures in the range. Start the range with the experiment, or it counts conversions whose exposure it does not.',
      unit: 'percentunit',
      width: 12,
      legend: `{{${VARIANT}}}`,
      query: `${converted} / ${exposed}`,
    }),
    figure({
      title: 'Sample ratio check',
      description:
        "How many standard deviations the chosen variant's exposures are from its planned share. Above 3.29 (p < 0.001), distrust the experiment.",
      unit: 'none',
      width: 6,
      warn: 2.58,
      alarm: 3.29,
      query: zScore,
    }),
    figure({
      title: 'Unattributed',
      description: 'The share of these events that had no subject or no earlier exposure.',
      unit: 'percentunit',
      width: 6,
      warn: 0.1,
      query: share(inRange(unattributed, [], GOAL), inRange(trackingEvents, [], GOAL)),
    }),

    rows({
      title: 'By variant',
      description:
        'Low and High bound the 95% Wilson interval of the rate. It holds for one look at a planned time, not for watching until a variant wins. Value is net of negative values.',
      unit: 'short',
      width: 16,
      percent: ['Rate', 'Low', 'High'],
      columns: {
        Exposures: exposed,
        Conversions: converted,
        Rate: `${converted} / ${exposed}`,
        Low: bound('-'),
        High: bound('+'),
        Value: netValue,
        'Value each': `${netValue} / ${exposed}`,
      },
    }),
    graph({
      title: 'Exposures',
      description: 'Subjects a second that see a variant for the first time.',
      unit: 'ops',
      width: 8,
      stacked: true,
      lines: { [`{{${VARIANT}}}`]: perSecond(exposures, [VARIANT], FLAG) },
    }),

    rows({
      title: 'Asked for and missing',
      description:
        'Keys that code asks for and the provider lacks: typos, or flags that were deleted too early.',
      unit: 'short',
      width: 8,
      columns: { Evaluations: `${inRange(evaluations, [KEY], `${ERROR}="flag_not_found"`)} > 0` },
    }),
    rows({
      title: 'One variant only',
      description:
        'Flags that served one variant all through the range. The other branches may be dead code.',
      unit: 'short',
      width: 8,
      columns: { Evaluations: `${served} and on (${KEY}) (count by (${KEY}) ${served} == 1)` },
    }),
    rows({
      title: 'No longer evaluated',
      description:
        'Flags that have series in the range, and no evaluation for the idle time. A flag that no process in the range ever asked for has no series, and is not listed.',
      unit: 'short',
      width: 8,
      columns: {
        'Evaluations in range': `${inRange(evaluations, [KEY], SUCCEEDED, NAMED)} unless (${lately} > 0)`,
      },
    }),
  ],
);
