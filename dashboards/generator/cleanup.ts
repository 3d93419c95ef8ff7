import { TimePickerBuilder } from '@grafana/grafana-foundation-sdk/dashboard';
import { catalogue } from 'flagscope/hooks';
import { entry, frame, oneOf } from './frame.js';
import { figure, rows } from './panels.js';
import { chosen, ERROR, INSTANCES, KEY, recordOf, SUCCEEDED, VARIANT } from './promql.js';

const NOT_PERMANENT = [`${KEY}!=""`, `${KEY}!~\`\${permanent:raw}\``];

function evaluated(window: string, by: string[], ...matchers: string[]): string {
  const growth = chosen(recordOf(catalogue.evaluations, 'increase1m'), ...matchers);
  return `sum by (${['job', KEY, ...by].join(', ')}) (sum_over_time(${growth}[${window}]))`;
}

/** The share of a time's minutes in which a job was reporting. */
const history = (time: string): string =>
  `count_over_time(${chosen(INSTANCES)}[${time}]) / scalar(60 * count_over_time(vector(1)[${time}:1h]))`;
const ifEnoughHistory = (time: string, query: string): string =>
  `(${query}) and on (job) ${history(time)} >= 0.95`;

/** The flags that gave one variant and no other. Those with no variant at all may have given many values. */
const onlyVariant = (window: string, matcher: string): string =>
  `${evaluated(window, [VARIANT], SUCCEEDED, matcher, ...NOT_PERMANENT)} and on (job, ${KEY}) count by (job, ${KEY}) (${evaluated(window, [VARIANT], SUCCEEDED)}) == 1`;

export const cleanup = frame(
  'cleanup',
  'Clean-up',
  'Which flags can go?',
  [
    oneOf('period', 'Judged over', ['14d', '3d', '7d', '30d']),
    oneOf('idle', 'Idle for', ['7d', '2d', '3d', '14d']),
    entry(
      'permanent',
      'Permanent flags',
      'A regular expression of keys to leave out, such as kill-.*|maintenance.',
    ),
  ],
  [
    figure({
      title: 'History of the last $period',
      description:
        'A job is judged only if the recording rules saw it for 95% of the period. Choose all instances.',
      unit: 'percentunit',
      width: 24,
      height: 3,
      words: [
        { from: 0.95, to: null, text: 'Enough to judge', color: 'green' },
        {
          from: 0,
          to: 0.95,
          text: 'Too little for some jobs, whose flags are not judged yet',
          color: 'orange',
        },
      ],
      query: `min(${history('${period}')})`,
    }),

    rows({
      title: 'One variant for $period',
      description:
        'Flags that served one and the same variant all through the period. The other branches may be dead code.',
      unit: 'short',
      width: 12,
      height: 10,
      columns: {
        Evaluations: ifEnoughHistory('${period}', onlyVariant('$period', `${VARIANT}!=""`)),
      },
    }),
    rows({
      title: 'Not evaluated for $idle',
      description:
        'Flags that were evaluated in the last 60 days, or as far back as Prometheus keeps data, and not lately. One that no code has asked for in that time is not listed.',
      unit: 'short',
      width: 12,
      height: 10,
      columns: {
        'Evaluations before': ifEnoughHistory(
          '${idle}',
          `${evaluated('60d', [], SUCCEEDED, ...NOT_PERMANENT)} unless ${evaluated('$idle', [])}`,
        ),
      },
    }),

    rows({
      title: 'Asked for and missing, in the last day',
      description:
        'Keys that code asks for and the provider lacks: typos, or flags that were deleted too early.',
      unit: 'short',
      width: 12,
      height: 6,
      columns: { Evaluations: evaluated('1d', [], `${ERROR}="flag_not_found"`) },
    }),
    rows({
      title: 'Not judged, with no variant in $period',
      description:
        "Flags whose results named no variant, so that their values cannot be told apart. Set the hook's option variantName.",
      unit: 'short',
      width: 12,
      height: 6,
      columns: { Evaluations: onlyVariant('$period', `${VARIANT}=""`) },
    }),
  ],
)
  .time({ from: 'now-14d', to: 'now' })
  .refresh('1h')
  // The period is a variable, so that a link which keeps the time cannot shorten it.
  .timepicker(new TimePickerBuilder().hidden(true));
