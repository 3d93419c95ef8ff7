import { experimentCatalogue as gauges } from 'flagscope/experiments';
import { catalogue, prometheusLabel, type MetricDefinition } from 'flagscope/hooks';
import { choice, frame } from './frame.js';
import { figure, graph, rows, type Panel } from './panels.js';
import {
  chosen,
  chosenLive,
  CHOSEN,
  live,
  countInRange,
  EVENT,
  inRange,
  is,
  JOB,
  KEY,
  recordOf,
  totalInRange,
  VARIANT,
} from './promql.js';
import { FLAG } from './shared-panels.js';

const { exposures, conversions, conversionValue, trackingEvents, unattributed, dropped } = catalogue;
const NAME = prometheusLabel(gauges.subjects.labels[0]!);
const EXPERIMENT = is(NAME, 'experiment');
const GOAL = is(EVENT, 'event');

const ownTotals = `sum${chosenLive(gauges.processes, EXPERIMENT, 'totals="own"')}`;
/** Instances read a store at different moments, so all figures are from the one that has seen most. */
const freshest = `on (${JOB}, instance) topk(1, sum by (${JOB}, instance) ${chosenLive(gauges.subjects, EXPERIMENT)})`;

/** Nothing where several processes each have a part of the totals. */
function shown(gauge: MetricDefinition, by: string[], ...matchers: string[]): string {
  return `max by (${by.join(', ')}) (${chosen(gauge, EXPERIMENT, ...matchers)} and ${freshest}) unless on () ${ownTotals} > 1`;
}

/** It is -1 for an experiment that has no such figure. */
const moreSubjects = `${chosen(gauges.moreSubjects, EXPERIMENT)} or -(${chosen(gauges.decision, EXPERIMENT)} ^ 0)`;

const ROW = [EVENT, VARIANT];
const COLORS = { control: 'text', undecided: 'text', better: 'green', worse: 'red', invalid: 'orange' };

function resultTable(
  title: string,
  what: string,
  verdict: MetricDefinition,
  lift: MetricDefinition,
  figures: Record<string, string>,
): Panel {
  const bound = (name: string): string => shown(lift, ROW, `bound="${name}"`);
  return rows({
    title,
    description: `Lift is the ${what}'s change over the control. Low and High bound its 95% interval, which holds however often you look. The verdict is ${what === 'rate' ? "on the goal's measure" : 'on the value'}.`,
    unit: 'percentunit',
    units: { Converted: 'short', 'Value each': 'short' },
    colors: { Verdict: COLORS },
    labels: `(${shown(verdict, [...ROW, 'verdict'])}) > 0`,
    width: 12,
    height: 6,
    columns: { ...figures, Lift: bound('estimate'), Low: bound('low'), High: bound('high') },
  });
}

const attributed = (counter: MetricDefinition, ...matchers: string[]): string =>
  `sum by (${VARIANT}) (sum_over_time(${chosen(recordOf(counter, 'increase1m'), FLAG, ...matchers)}[$__range]))`;
/** Otherwise the conversions are those of other people than the exposures. */
const ifRangeHoldsExposures = (query: string): string =>
  `(${query}) and on () last_over_time(${chosen(recordOf(exposures, 'began'), FLAG)}[$__range])`;
/** Attribution counts outsiders too, so its rates could contradict an experiment's. */
const ifComparable = (query: string): string =>
  `${ifRangeHoldsExposures(query)} unless on () ${chosenLive(gauges.subjects, FLAG)}`;
const exposed = attributed(exposures);

export const experiments = frame(
  'experiments',
  'Experiments',
  'Which variant won?',
  [
    choice('experiment', 'Experiment', gauges.subjects, NAME),
    choice('flag', 'Quick look: flag', exposures, KEY),
    choice('event', 'Quick look: event', trackingEvents, EVENT),
  ],
  [
    rows({
      title: 'Decision on $experiment',
      description:
        'The first goal decides. Any goal that is worse, in its verdict or its value, counts against a variant.',
      unit: 'short',
      colors: { Decision: { ...COLORS, mixed: 'orange' } },
      sentences: {
        control: 'The control.',
        undecided: 'Undecided so far.',
        better: 'It wins, and no goal is shown to be worse.',
        worse: 'It loses on at least one goal.',
        mixed: 'Mixed: better on one figure, worse on another.',
        invalid: 'It cannot be judged. See the split check.',
      },
      labels: `(${shown(gauges.decision, [VARIANT, 'decision'])}) > 0`,
      width: 19,
      height: 5,
      columns: { Subjects: shown(gauges.subjects, [VARIANT]) },
    }),
    figure({
      title: 'More subjects needed',
      description:
        'While a variant is undecided: what it takes to find minLift, or else a lift of 10%, in 8 runs of 10.',
      unit: 'short',
      width: 5,
      height: 5,
      words: [
        { from: -1, to: -1, text: 'Settled, or too early to tell', color: 'text' },
        { from: 0, to: 0, text: 'None: any lift is smaller', color: 'text' },
      ],
      query: `max${live(`(${moreSubjects})`, CHOSEN)} unless on () ${ownTotals} > 1`,
    }),

    resultTable('Results since the start', 'rate', gauges.verdict, gauges.lift, {
      Rate: shown(gauges.rate, ROW),
      Converted: shown(gauges.converted, ROW),
    }),
    resultTable('Value per subject', 'value', gauges.valueVerdict, gauges.valueLift, {
      'Value each': shown(gauges.valuePerSubject, ROW),
    }),

    figure({
      title: 'Totals of $experiment',
      description:
        'Several processes that keep their own totals each see only a part, so no result is shown. Give experiments() a store.',
      unit: 'none',
      width: 8,
      height: 3,
      words: [
        { from: 0, to: 0, text: 'Shared through a store', color: 'green' },
        { from: 1, to: 1, text: 'Kept by one process', color: 'text' },
        { from: 2, to: null, text: 'Split over processes with no store: no verdict', color: 'orange' },
      ],
      query: `${ownTotals} or 0 * sum${chosenLive(gauges.processes, EXPERIMENT)}`,
    }),
    figure({
      title: 'Split check',
      description:
        'Whether the subjects are split as planned, with none forced into a variant. If not, something biases who is counted. The inspector says which.',
      unit: 'none',
      width: 8,
      height: 3,
      words: [
        { from: 0, to: 0, text: 'As planned', color: 'green' },
        { from: 1, to: 1, text: 'Not as planned', color: 'red' },
      ],
      query: shown(gauges.decision, [], 'decision="invalid"'),
    }),
    figure({
      title: 'Excluded',
      description: 'Subjects that were enrolled in two variants.',
      unit: 'short',
      width: 4,
      height: 3,
      query: shown(gauges.excluded, []),
    }),
    figure({
      title: 'Unmatched',
      description: 'Goals from no one who is enrolled. If they are of visitors who logged in, set aliases.',
      unit: 'short',
      width: 4,
      height: 3,
      query: shown(gauges.unmatched, []),
    }),

    graph({
      title: 'Lift and its interval',
      description: 'A variant has won once its whole interval is above zero.',
      unit: 'percentunit',
      width: 16,
      signed: true,
      lines: { [`{{${VARIANT}}}, {{${EVENT}}}: {{bound}}`]: shown(gauges.lift, [...ROW, 'bound']) },
    }),
    graph({
      title: 'Subjects',
      description: 'Enrolled since the start.',
      unit: 'short',
      width: 8,
      lines: { [`{{${VARIANT}}}`]: shown(gauges.subjects, [VARIANT]) },
    }),

    rows({
      title: 'Quick look: $event by variant of $flag',
      description:
        "From attribution, which compares nothing and counts outsiders too. Rate and values appear only when the range reaches back to the flag's first exposure, and the flag has no experiment.",
      unit: 'short',
      units: { Rate: 'percentunit' },
      width: 16,
      height: 6,
      columns: {
        // From the same records as the rate, where that is shown, since they are a minute behind.
        Exposures: `${ifRangeHoldsExposures(exposed)} or ${countInRange(exposures, [VARIANT], FLAG)}`,
        Conversions: ifRangeHoldsExposures(`${attributed(conversions, GOAL)} or 0 * ${exposed}`),
        Rate: ifComparable(`${attributed(conversions, GOAL)} / ${exposed}`),
        'Value each': ifComparable(`${attributed(conversionValue, GOAL, 'sign="positive"')} / ${exposed}`),
        'Refunds each': ifComparable(`${attributed(conversionValue, GOAL, 'sign="negative"')} / ${exposed}`),
      },
    }),
    figure({
      title: 'Unattributed',
      description: 'The share of these events that had no subject or no earlier exposure.',
      unit: 'percentunit',
      width: 4,
      height: 6,
      warn: 0.1,
      query: `(${inRange(unattributed, [], GOAL)} or vector(0)) / (${inRange(trackingEvents, [], GOAL)} > 0)`,
    }),
    figure({
      title: 'Subjects forgotten',
      description:
        'By attribution in memory, in the range. They make its rates read too low: raise limits.subjects, or use a store.',
      unit: 'short',
      width: 4,
      height: 6,
      warn: 1,
      query: totalInRange(dropped, ['signal="subject"']),
    }),
  ],
);
