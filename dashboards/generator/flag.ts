import { AnnotationQueryBuilder } from '@grafana/grafana-foundation-sdk/dashboard';
import { catalogue } from 'flagscope/hooks';
import { choice, frame } from './frame.js';
import { DATASOURCE, errorRatioFigure, figure, graph } from './panels.js';
import {
  ERROR,
  FAILED,
  inRange,
  is,
  KEY,
  orZero,
  perSecond,
  PROVIDER,
  REASON,
  SUCCEEDED,
  VARIANT,
} from './promql.js';

const { evaluations, switches, configurationChanges } = catalogue;
const FLAG = is(KEY, 'flag');

function variantShare(growth: typeof perSecond, by: string[]): string {
  const served = (labels: string[]): string => growth(evaluations, labels, FLAG, SUCCEEDED);
  return `${served([...by, VARIANT])} / on (${by.join()}) group_left () (${served(by)} > 0)`;
}

const gap = `max by (instance) (abs((${variantShare(perSecond, ['instance'])}) - on (${VARIANT}) group_left () (${variantShare(perSecond, [])})))`;
// A change that names no key may have touched any flag.
const changes = [FLAG, `${KEY}=""`]
  .map((matcher) => `${perSecond(configurationChanges, [PROVIDER], matcher)} > 0`)
  .join(' or ');

export const flag = frame(
  'flag',
  'One flag',
  'Who is getting which variant of one flag, and why?',
  [choice('flag', 'Flag', evaluations, KEY)],
  [
    figure({
      title: 'Variant share',
      description: 'Of the successful evaluations in the range.',
      unit: 'percentunit',
      width: 10,
      legend: `{{${VARIANT}}}`,
      query: variantShare(inRange, []),
    }),
    errorRatioFigure(FLAG),
    figure({
      title: 'Evaluations',
      description: 'Evaluations a second, just now.',
      unit: 'ops',
      width: 5,
      query: perSecond(evaluations, [], FLAG),
    }),
    figure({
      title: 'Switches',
      description:
        'Times in the range that a known subject got another variant. Expected during a rollout, and a fault otherwise.',
      unit: 'short',
      width: 4,
      query: orZero(inRange(switches, [], FLAG)),
    }),

    graph({
      title: 'Variant share over time',
      description: 'How the rollout moves. Markers are configuration changes.',
      unit: 'percentunit',
      width: 24,
      stacked: true,
      lines: { [`{{${VARIANT}}}`]: variantShare(perSecond, []) },
    }).max(1),

    graph({
      title: 'Reasons',
      description: 'Why the provider chose as it did.',
      unit: 'ops',
      width: 8,
      stacked: true,
      lines: { [`{{${REASON}}}`]: perSecond(evaluations, [REASON], FLAG) },
    }),
    graph({
      title: 'Errors by type',
      description: 'Failed evaluations a second.',
      unit: 'ops',
      width: 8,
      lines: { [`{{${ERROR}}}`]: orZero(perSecond(evaluations, [ERROR], FLAG, FAILED)) },
    }),
    graph({
      title: 'Instances that disagree',
      description:
        "The largest gap between an instance's share of a variant and the fleet's. One that stays apart probably has an old configuration.",
      unit: 'percentunit',
      width: 8,
      lines: { '{{instance}}': `topk(10, ${gap})` },
    }),
  ],
).annotation(
  new AnnotationQueryBuilder()
    .name('Configuration changes')
    .datasource(DATASOURCE)
    .enable(true)
    .iconColor('purple')
    .expr(changes)
    .step('15s')
    .titleFormat('Configuration changed')
    .textFormat(`{{${PROVIDER}}}`),
);
