import type { ExperimentGroup } from '../snapshot-types.js';
import { h, span, styled } from './dom.js';
import { count, percent, variantLabel } from './format.js';

type Row = ExperimentGroup['rows'][number];

const VERDICTS: Record<string, [words: string, tone: string]> = {
  control: ['The control', 'soft'],
  undecided: ['Undecided so far', 'soft'],
  better: ['Better than the control', 'good'],
  worse: ['Worse than the control', 'bad'],
  invalid: ['No verdict: the split is not as planned', 'warn'],
};

const signed = (share: number): string => `${share < 0 ? '−' : '+'}${percent(Math.abs(share))}`;

/** Zero is in the middle, and `reach` at either end. */
function interval(
  { estimate, low, high }: NonNullable<Row['lift']>,
  reach: number,
  tone: string,
): HTMLElement {
  const place = (lift: number): number => 0.5 + lift / (2 * reach);
  return h(
    'div.bar.axis',
    span(place(low), place(high), { '--color': `var(--${tone})` }),
    h('i.mark.zero'),
    styled(h('i.mark'), { left: `${100 * place(estimate)}%` }),
  );
}

function arm({ goal, variant, subjects, converted, verdict, lift }: Row, reach: number): HTMLElement {
  const [words, tone] = VERDICTS[verdict] ?? [verdict, 'soft'];
  const figures = lift ? ` ${signed(lift.estimate)} (${signed(lift.low)} to ${signed(lift.high)})` : '';
  return h(
    'div.arm',
    h(
      'div',
      `${variantLabel(variant)} `,
      h('b', percent(subjects && converted / subjects)),
      h('span.soft', ` ${goal}, ${count(converted)} of ${count(subjects)}`),
    ),
    lift ? interval(lift, reach, tone) : h('div'),
    h('div', h(`b.${tone}`, words), figures),
  );
}

export function experiment({ name, key, excluded, sampleRatioP, rows }: ExperimentGroup): HTMLElement {
  const reach = 1.1 * Math.max(0.01, ...rows.flatMap(({ lift }) => (lift ? [-lift.low, lift.high] : [])));
  const check = rows.some(({ verdict }) => verdict === 'invalid')
    ? h('span.warn', 'The split check fails (p < 0.001)')
    : h('span.soft', `The split check passes (p = ${sampleRatioP.toPrecision(2)})`);
  return h(
    'div.item',
    h(
      'div.keys',
      h('span.name', name),
      h('span.soft', key),
      check,
      h('span.soft', `${count(excluded)} excluded`),
    ),
    ...rows.map((row) => arm(row, reach)),
  );
}
