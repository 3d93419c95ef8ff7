import type { Comparison } from '../../../src/analysis/findings.js';
import type { RegressionRow, RequestGroup } from '../snapshot-types.js';
import { h } from './dom.js';
import { clock, count, duration, percent, variantLabel } from './format.js';

const REASONS_SHOWN = 5;

function finding({ regression, announcedAt, over }: RegressionRow): HTMLElement {
  const { flag, variant, signal, value, baseline } = regression;
  const { route, control = '', comparison, statistic, targetedOn, alongside } = regression;
  const takes = over ? 'took' : 'takes';
  const claim =
    signal === 'errors'
      ? `${over ? 'failed' : 'fails'} ${percent(value)} of its requests`
      : statistic === 'tail'
        ? `${takes} ${duration(value)} at its slowest`
        : `typically ${takes} ${duration(value)}`;
  const notes = [
    targetedOn ? `It is targeted on ${targetedOn}, so its subjects may be the cause.` : '',
    alongside?.length ? `The same subjects have ${alongside.join()}.` : '',
    announcedAt ? `${over ? 'Named at' : 'Since'} ${clock(announcedAt)}.` : '',
    over ? 'That is over.' : '',
  ];
  return h(
    over ? 'p.finding.over' : 'p.finding.bad',
    'Variant ',
    h('b', variantLabel(variant)),
    ' of ',
    h('b', flag),
    ` ${claim}`,
    ...(route ? [' on ', h('b', route)] : []),
    `, against ${(signal === 'errors' ? percent : duration)(baseline)} for `,
    h('b', variantLabel(control)),
    comparison === 'before-after' ? ' before the switch. ' : ', side by side. ',
    h('span.soft', notes.filter(Boolean).join(' ')),
  );
}

function withheld({ flag, variant, reason }: Comparison): HTMLElement {
  return h(
    'p.finding.over',
    'No verdict on variant ',
    h('b', variantLabel(variant)),
    ' of ',
    h('b', flag),
    `. ${reason}`,
  );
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
  const isWaiting = inconclusive.some(({ status }) => status === 'too-little-data');
  const headline = !comparisons.length
    ? h('p.finding.over', 'Nothing to compare yet: no flag is serving two variants to requests.')
    : isWaiting || !healthy.length
      ? h(
          'p.finding.warn',
          `No variant is found to be hurting the service, but there is no verdict on ${count(inconclusive.length)} of ${count(inconclusive.length + healthy.length)}.`,
        )
      : h('p.finding.good', 'No variant is found to be hurting the service now.');
  const more = inconclusive.length - REASONS_SHOWN;
  return [
    ...(rows.some(({ over }) => !over) ? [] : [headline]),
    ...rows.map(finding),
    ...inconclusive.slice(0, REASONS_SHOWN).map(withheld),
    ...(more > 0
      ? [
          h(
            'p.finding.over',
            `There is none on ${count(more)} more. Each status in the table shows its reason under the pointer.`,
          ),
        ]
      : []),
  ];
}

export function requestTable(
  groups: RequestGroup[],
  found: RegressionRow[],
  comparisons: readonly Comparison[],
): HTMLElement[] {
  const rows = groups.flatMap(({ key, variants }) =>
    variants.map(({ name, requests, failures, meanSeconds }, i) => {
      const cell = (signal: string): string =>
        found.some(({ regression: one }) => one.flag === key && one.variant === name && one.signal === signal)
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
        Object.assign(
          h(status === 'worse' ? 'td.status.bad' : 'td.status.soft', status.replaceAll('-', ' ')),
          { title: reason },
        ),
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
