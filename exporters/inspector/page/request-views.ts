import type { RegressionRow, RequestGroup } from '../snapshot-types.js';
import { h } from './dom.js';
import { clock, count, duration, percent, variantLabel } from './format.js';

function regression({ key, variant, signal, value, baseline, since, over }: RegressionRow): HTMLElement {
  const claim =
    signal === 'errors'
      ? `${over ? 'failed' : 'fails'} ${percent(value)} of its requests, against ${percent(baseline)}`
      : `typically ${over ? 'took' : 'takes'} ${duration(value)}, against ${duration(baseline)}`;
  const when = since ? `${over ? 'Named at' : 'Since'} ${clock(since)}.` : '';
  return h(
    over ? 'p.finding.over' : 'p.finding.bad',
    'Variant ',
    h('b', variantLabel(variant)),
    ' of ',
    h('b', key),
    ` ${claim} for the other variants. `,
    h('span.soft', over ? `${when} That is over.` : when),
  );
}

/** @param rows Unset without `requests()`. */
export function regressions(rows: RegressionRow[] | undefined, isComparing: boolean): HTMLElement[] {
  if (!rows)
    return [
      h('p.finding.over', 'To learn whether a flag is hurting the service, add requests() to the insights.'),
    ];
  if (rows.some(({ over }) => !over)) return rows.map(regression);
  const calm = isComparing
    ? h('p.finding.good', 'No variant is found to be hurting the service now.')
    : h('p.finding.over', 'Nothing to compare yet: no flag has served two variants to requests.');
  return [calm, ...rows.map(regression)];
}

export function requestTable(groups: RequestGroup[], found: RegressionRow[]): HTMLElement[] {
  const rows = groups.flatMap(({ key, variants }) =>
    variants.map(({ name, requests, failures, meanSeconds }, i) => {
      const cell = (signal: string): string =>
        found.some((row) => row.key === key && row.variant === name && row.signal === signal)
          ? 'td.figure.bad'
          : 'td.figure';
      return h(
        i ? 'tr' : 'tr.first',
        h('td.name', i ? '' : key),
        h('td', variantLabel(name)),
        h('td.figure', count(requests)),
        h(cell('errors'), percent(failures / requests)),
        h(cell('latency'), meanSeconds === undefined ? '' : duration(meanSeconds)),
      );
    }),
  );
  const head = h(
    'tr',
    h('th', 'Flag'),
    h('th', 'Variant'),
    ...['Requests', 'Failed', 'Mean'].map((title) => h('th.figure', title)),
  );
  return rows.length ? [h('table', head, ...rows)] : [];
}
