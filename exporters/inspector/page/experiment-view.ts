import type {
  Decision,
  ExperimentReport,
  JudgedRow,
  Verdict,
} from '../../../src/analysis/experiment-results.js';
import { h, span, styled } from './dom.js';
import { count, percent, variantLabel } from './format.js';

type Lift = NonNullable<JudgedRow['lift']>;

const VERDICTS: Record<Decision | '', [words: string, tone: string]> = {
  control: ['The control', 'soft'],
  undecided: ['Undecided so far', 'soft'],
  better: ['Better than the control', 'good'],
  worse: ['Worse than the control', 'bad'],
  invalid: ['No verdict', 'warn'],
  mixed: ['Mixed', 'warn'],
  // A rate has no verdict when its goal is judged by value.
  '': ['', 'soft'],
};

const signed = (share: number): string => `${share < 0 ? '−' : '+'}${percent(Math.abs(share))}`;

/** One line of a row: its rate, or its value. */
interface Figure {
  readonly row: JudgedRow;
  /** What the decision's sentence calls it. */
  readonly name: string;
  readonly shown: string;
  readonly detail: string;
  readonly verdict: Verdict | '';
  readonly lift: Lift | undefined;
}

/** Each goal's rates, then its values if it has any. */
function figuresOf({ goals, rows }: ExperimentReport): Figure[] {
  return goals.flatMap(({ name: goal, measure }) => {
    const own = rows.filter((row) => row.goal === goal);
    const rates = own.map((row): Figure => ({
      row,
      name: `the rate of ${goal}`,
      shown: percent(row.rate),
      detail: `${goal}, ${count(row.converted)} of ${count(row.subjects)}`,
      verdict: measure === 'rate' ? row.verdict : '',
      lift: row.lift,
    }));
    const name = `${goal} ${measure === 'count' ? 'count' : 'value'} per subject`;
    const values = own.map((row) => ({
      row,
      name,
      shown: row.valuePerSubject.toLocaleString('en', { maximumSignificantDigits: 4 }),
      detail: name,
      verdict: row.valueVerdict,
      lift: row.valueLift,
    }));
    return measure !== 'rate' || own.some((row) => row.valuePerSubject) ? [...rates, ...values] : rates;
  });
}

/** Zero is in the middle, and `reach` at either end. */
function interval({ estimate, low, high }: Lift, reach: number, tone: string): HTMLElement {
  const place = (lift: number): number => 0.5 + lift / (2 * reach);
  return h(
    'div.bar.axis',
    span(place(low), place(high), { '--color': `var(--${tone})` }),
    h('i.mark.zero'),
    styled(h('i.mark'), { left: `${100 * place(estimate)}%` }),
  );
}

function arm({ row, shown, detail, verdict, lift }: Figure, reach: number): HTMLElement {
  const [words, tone] = VERDICTS[verdict];
  const figures = lift ? ` ${signed(lift.estimate)} (${signed(lift.low)} to ${signed(lift.high)})` : '';
  return h(
    'div.arm',
    h('div', `${variantLabel(row.variant)} `, h('b', shown), h('span.soft', ` ${detail}`)),
    lift ? interval(lift, reach, tone) : h('div'),
    h('div', h(`b.${tone}`, words), figures),
  );
}

function undecided({ moreSubjects, minLift, endedAt }: ExperimentReport): string {
  if (endedAt) return 'ended with no difference shown.';
  if (moreSubjects === undefined)
    return 'is undecided. The control has too few conversions to say how many subjects it needs.';
  const lift = `a lift of ${Number((100 * minLift).toPrecision(3))}%`;
  return moreSubjects
    ? `is undecided. It takes about ${count(Number(moreSubjects.toPrecision(2)))} more subjects to find ${lift}.`
    : `is undecided, with enough subjects to find ${lift}. Any difference is probably smaller.`;
}

function sentenceOf(
  report: ExperimentReport,
  figures: Figure[],
  variant: string,
  decision: Decision,
): string {
  const found = (verdict: Verdict): string =>
    figures
      .filter((figure) => figure.row.variant === variant && figure.verdict === verdict)
      .map(({ name, lift }) => (lift ? `${name} (${signed(lift.estimate)})` : name))
      .join(' and ');
  if (decision === 'better')
    return `wins. It is better in ${found('better')}, and no goal is shown to be worse.`;
  if (decision === 'worse') return `loses. It is worse in ${found('worse')}.`;
  if (decision === 'mixed')
    return `is mixed. It is better in ${found('better')}, and worse in ${found('worse')}.`;
  if (decision !== 'invalid') return undecided(report);
  return report.unbalancedOn
    ? `cannot be judged. Some subjects were put in a variant by their "${report.unbalancedOn}", and not as planned.`
    : 'cannot be judged. The subjects are not split as planned.';
}

export function experiment(report: ExperimentReport): HTMLElement {
  const { name, flag, excluded, unmatched, unbalancedOn, endedAt } = report;
  const decisions = Object.entries(report.decisions);
  const figures = figuresOf(report);
  const reach = 1.1 * Math.max(0.01, ...figures.flatMap(({ lift }) => (lift ? [-lift.low, lift.high] : [])));
  const notes = [
    flag,
    endedAt && `Ended on ${new Date(endedAt).toLocaleString('en-GB')}`,
    decisions.every(([, decision]) => decision !== 'invalid') && 'The split check passes',
    unbalancedOn && `"${unbalancedOn}" decides the variant`,
    `${count(excluded)} excluded`,
    `${count(unmatched)} goals from no one enrolled`,
  ];
  return h(
    'div.item',
    ...decisions
      .filter(([, decision]) => decision !== 'control')
      .map(([variant, decision]) =>
        h(
          'p.decision',
          h(`b.${VERDICTS[decision][1]}`, `${name}: ${variantLabel(variant)}`),
          ` ${sentenceOf(report, figures, variant, decision)}`,
        ),
      ),
    h('div.keys', ...notes.flatMap((note) => (note ? h('span.soft', note) : []))),
    ...figures.map((figure) => arm(figure, reach)),
  );
}
