import { catalogue } from 'flagscope/hooks';
import { choice, frame } from './frame.js';
import { figure, graph, rows } from './panels.js';
import {
  chosen,
  countInRange,
  ERROR,
  FAILED,
  inRange,
  KEY,
  named,
  namedVariants,
  orNone,
  perSecond,
  REASON,
  SUCCEEDED,
  totalInRange,
  VARIANT,
} from './promql.js';
import { configurationChanges, errorRatio, FLAG } from './shared-panels.js';

const { evaluations, exposures, switches } = catalogue;
const served = (by: string[]): string => perSecond(evaluations, by, FLAG, SUCCEEDED);
const reporting = (metric: typeof exposures | typeof evaluations): string =>
  `rate(${chosen(metric, FLAG)}[$__rate_interval])`;

const all = (by: string[]): string => perSecond(evaluations, by, FLAG);
const gap = `${all(['instance', VARIANT])} / on (instance) group_left ${all(['instance'])} - ignoring (instance) group_left ${all([VARIANT])} / scalar(${all([])})`;

export const flag = frame(
  'flag',
  'One flag',
  'Who is getting which variant of one flag, and why?',
  [choice('flag', 'Flag', evaluations, KEY, SUCCEEDED)],
  [
    rows({
      title: 'Variant share',
      description: 'Of the successful evaluations in the range.',
      unit: 'percentunit',
      units: { Evaluations: 'short' },
      width: 9,
      height: 5,
      columns: {
        Share: `${inRange(evaluations, [VARIANT], FLAG, SUCCEEDED)} / scalar(${inRange(evaluations, [], FLAG, SUCCEEDED)}) > 0`,
        Evaluations: `${countInRange(evaluations, [VARIANT], FLAG, SUCCEEDED)} > 0`,
      },
    }),
    errorRatio(5, FLAG).height(5),
    figure({
      title: 'Evaluations',
      description: 'Evaluations a second, just now.',
      unit: 'ops',
      width: 5,
      height: 5,
      query: perSecond(evaluations, [], FLAG),
    }),
    figure({
      title: 'Switches',
      description:
        'Times in the range that a known subject got another variant. Expected during a rollout, and a fault otherwise. It needs attribution of this flag.',
      unit: 'short',
      width: 5,
      height: 5,
      query: totalInRange(switches, [FLAG], reporting(exposures)),
    }),

    graph({
      title: 'Variant share over time',
      description: 'How the rollout moves. Markers are configuration changes.',
      unit: 'percentunit',
      width: 24,
      stacked: true,
      lines: {
        [`{{${VARIANT}}}`]: namedVariants(`${served([VARIANT])} / on () group_left () (${served([])} > 0)`),
      },
    }).max(1),

    graph({
      title: 'Reasons',
      description: 'Why the provider chose as it did.',
      unit: 'ops',
      width: 8,
      stacked: true,
      lines: { [`{{${REASON}}}`]: named(perSecond(evaluations, [REASON], FLAG), REASON, '(past a limit)') },
    }),
    graph({
      title: 'Errors by type',
      description: 'Failed evaluations a second.',
      unit: 'ops',
      width: 8,
      lines: {
        [`{{${ERROR}}}`]: orNone(
          perSecond(evaluations, [ERROR], FLAG, FAILED),
          ERROR,
          reporting(evaluations),
        ),
      },
    }),
    graph({
      title: 'Instances that disagree',
      description:
        "How far an instance's share of a variant is above the fleet's. One that stays apart probably has an old configuration.",
      unit: 'percentunit',
      width: 8,
      lines: { [`{{instance}} {{${VARIANT}}}`]: `topk(5, ${gap})` },
    }),
  ],
).annotation(configurationChanges());
