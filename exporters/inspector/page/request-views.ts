import type { Comparison, Regression } from '../../../src/analysis/findings.js';
import type { RegressionRow, RequestGroup } from '../snapshot-types.js';
import { h } from './dom.js';
import { count, duration, moment, percent, variantLabel } from './format.js';

const REASONS_SHOWN = 5;
const UNKNOWN_FIELD = '(unknown)';
const STATUS_CLASSES: Partial<Record<string, string>> = { worse: 'bad', differs: 'warn' };

function claimOf({ signal, value, statistic, call, crashes }: Regression, over: boolean): (Node | string)[] {
  const share = `${percent(value)} of its requests`;
  const takes = `${over ? 'took' : 'takes'} ${duration(value)}`;
  if (call) return [`${over ? 'had' : 'has'} failed calls to `, h('b', call), ` in ${share}`];
  if (crashes) return [`ended the process ${count(crashes)} times, in ${share}`];
  if (signal === 'errors') return [`${over ? 'failed' : 'fails'} ${share}`];
  if (statistic === 'first-byte') return [`${takes} to its first byte`];
  return [statistic === 'tail' ? `${takes} at its slowest` : `typically ${takes}`];
}

function finding({ regression, announcedAt, over }: RegressionRow): HTMLElement {
  const { flag, variant, signal, baseline, since, traceId } = regression;
  const { route, control = '', comparison, targetedOn, alongside } = regression;
  const targeting = targetedOn === UNKNOWN_FIELD ? 'may be targeted' : `is targeted on ${targetedOn}`;
  const notes = [
    targetedOn ? `It ${targeting}, so its subjects may be the cause.` : '',
    alongside?.length ? `The same subjects have ${alongside.join()}.` : '',
    since ? `${over ? 'It began on' : 'Since'} ${moment(since)}.` : '',
    announcedAt && !since ? `Named on ${moment(announcedAt)}.` : '',
    traceId ? `One of its traces is ${traceId}.` : '',
    over ? 'That is over.' : '',
  ];
  return h(
    over ? 'p.finding.over' : 'p.finding.bad',
    'Variant ',
    h('b', variantLabel(variant)),
    ' of ',
    h('b', flag),
    ' ',
    ...claimOf(regression, over),
    ...(route ? [' on ', h('b', route)] : []),
    `, against ${(signal === 'errors' ? percent : duration)(baseline)} for `,
    h('b', variantLabel(control)),
    comparison === 'before-after' ? ' before the switch. ' : ', side by side. ',
    h('span.soft', notes.filter(Boolean).join(' ')),
  );
}

function explained({ flag, variant, status, reason }: Comparison): HTMLElement {
  const names = [h('b', variantLabel(variant)), ' of ', h('b', flag)];
  return status === 'differs'
    ? h('p.finding.warn', 'Variant ', ...names, ` differs. ${reason}`)
    : h('p.finding.over', 'No verdict on variant ', ...names, `. ${reason}`);
}

/** The first few, and a line for the rest. */
function firstOf(comparisons: readonly Comparison[], rest: (more: string) => string): HTMLElement[] {
  const more = comparisons.length - REASONS_SHOWN;
  const shown = comparisons.slice(0, REASONS_SHOWN).map(explained);
  if (more <= 0) return shown;
  const line = `${rest(count(more))} Each status in the table shows its reason under the pointer.`;
  return [...shown, h('p.finding.over', line)];
}

/** @param rows Unset without `requests()`. */
export function regressions(
  rows: RegressionRow[] | undefined,
  comparisons: readonly Comparison[],
): HTMLElement[] {
  if (!rows)
    return [
      h('p.finding.over', 'To learn whether a flag is hurting the service, add requests() to the insights.'),
    ];
  const inconclusive = comparisons.filter(
    ({ status }) => status === 'too-little-data' || status === 'not-comparable',
  );
  const healthy = comparisons.filter(({ status }) => status === 'no-difference' || status === 'better');
  const differing = comparisons.filter(({ status }) => status === 'differs');
  const judged = healthy.length + differing.length;
  const isWaiting = inconclusive.some(({ status }) => status === 'too-little-data');
  const doubts = [
    differing.length
      ? `${count(differing.length)} ${differing.length > 1 ? 'differ' : 'differs'} in the statuses given`
      : '',
    isWaiting || !judged
      ? `there is no verdict on ${count(inconclusive.length)} of ${count(inconclusive.length + judged)}`
      : '',
  ].filter(Boolean);
  const headline = !comparisons.length
    ? h('p.finding.over', 'Nothing to compare yet: no flag is serving two variants to requests.')
    : doubts.length
      ? h('p.finding.warn', `No variant is found to be hurting the service, but ${doubts.join(', and ')}.`)
      : h('p.finding.good', 'No variant is found to be hurting the service now.');
  return [
    ...(rows.some(({ over }) => !over) ? [] : [headline]),
    ...rows.map(finding),
    ...firstOf(differing, (more) => `The same goes for ${more} more.`),
    ...firstOf(inconclusive, (more) => `There is none on ${more} more.`),
  ];
}

export function requestTable(
  groups: RequestGroup[],
  found: RegressionRow[],
  comparisons: readonly Comparison[],
): HTMLElement[] {
  // The table's figures count neither failed calls nor first bytes.
  const own = found
    .map(({ regression }) => regression)
    .filter(({ call, statistic }) => !call && statistic !== 'first-byte');
  const rows = groups.flatMap(({ key, variants }) =>
    variants.map(({ name, requests, failures, meanSeconds }, i) => {
      const cell = (signal: string): string =>
        own.some((one) => one.flag === key && one.variant === name && one.signal === signal)
          ? 'td.figure.bad'
          : 'td.figure';
      const { status = '', reason = '' } =
        comparisons.find(({ flag, variant }) => flag === key && variant === name) ?? {};
      return h(
        i ? 'tr' : 'tr.first',
        h('td.name', i ? '' : key),
        h('td', variantLabel(name)),
        h('td.figure', count(requests)),
        h(cell('errors'), percent(failures / requests)),
        h(cell('latency'), meanSeconds === undefined ? '' : duration(meanSeconds)),
        Object.assign(h(`td.status.${STATUS_CLASSES[status] ?? 'soft'}`, status.replaceAll('-', ' ')), {
          title: reason,
        }),
      );
    }),
  );
  const head = h(
    'tr',
    h('th', 'Flag'),
    h('th', 'Variant'),
    ...['Requests', 'Failed', 'Mean'].map((title) => h('th.figure', title)),
    h('th.status', 'Now'),
  );
  return rows.length ? [h('table', head, ...rows)] : [];
}
