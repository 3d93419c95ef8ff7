import type { ConversionGroup, EventRow, FlagRow, ProviderRow, Snapshot } from '../snapshot-types.js';
import { h, span, styled } from './dom.js';
import { clock, count, percent, variantLabel } from './format.js';

const TONES: Record<string, string | undefined> = {
  ready: 'good',
  error: 'bad',
  fatal: 'bad',
  failure: 'bad',
  regression: 'bad',
  stale: 'warn',
  not_ready: 'warn',
};

const colorOf = (index: number): Record<string, string> => ({ '--color': `var(--c${index % 6})` });

export function totals({ evaluations, failures, flags, dropped }: Snapshot['totals']): HTMLElement[] {
  const tile = (label: string, figure: string, isBad = false): HTMLElement =>
    h('div', h('span.soft', label), h(isBad ? 'b.bad' : 'b', figure));
  return [
    tile('Evaluations', count(evaluations)),
    tile('Failed evaluations', percent(evaluations && failures / evaluations), failures > 0),
    tile('Flags', count(flags)),
    tile('Telemetry dropped', count(dropped), dropped > 0),
  ];
}

export function flag({ key, total, variants, errors }: FlagRow): HTMLElement {
  const parts = [
    ...variants.map(([name, times], i) => ({
      times,
      color: colorOf(i),
      label: h('span.dot', `${variantLabel(name)} ${percent(times / total)}`),
    })),
    ...errors.map(([type, times]) => ({
      times,
      color: { '--color': 'var(--bad)' },
      label: h('span.dot.bad', `${type} ${count(times)}`),
    })),
  ];
  return h(
    'div.item',
    h('div.line', h('span.name', key ?? '(keys past a limit)'), h('span.end.soft', count(total))),
    h(
      'div.bar',
      ...parts.map(({ times, color }) => styled(h('i'), { ...color, width: `${(100 * times) / total}%` })),
    ),
    h('div.keys', ...parts.map(({ label, color }) => styled(label, color))),
  );
}

export function provider({ name, domain, changes }: ProviderRow, from: number, now: number): HTMLElement {
  const place = (time: number): number => Math.max(time - from, 0) / (now - from);
  const current = changes.at(-1)!.status;
  const spans = changes.flatMap(({ time, status }, i) => {
    const until = changes[i + 1]?.time ?? now;
    if (until <= from) return [];
    // A short outage is drawn over its neighbours, so that it stays visible.
    const band = span(place(time), place(until), {
      '--color': `var(--${TONES[status] ?? 'c0'})`,
      'z-index': status === 'ready' ? '0' : '1',
    });
    band.title = `${status} since ${clock(time)}`;
    return band;
  });
  return h(
    'div.item',
    h(
      'div.line',
      h('span.name', name),
      h('span.soft', domain),
      h(`span.end.${TONES[current] ?? 'soft'}`, current.replace('_', ' ')),
    ),
    h('div.bar', ...spans),
  );
}

export function conversion({ key, event, variants }: ConversionGroup): HTMLElement {
  const scale = 1.1 * Math.max(...variants.map(({ high }) => high));
  return h(
    'div.item',
    h('div.line', h('span.name', key), h('span.soft', event)),
    ...variants.flatMap(({ name, exposed, converted, low, high }, i) => [
      h(
        'div.keys',
        h('span', name),
        h('span.soft', `${count(converted)} of ${count(exposed)}`),
        h(
          'span.end',
          h('b', percent(converted / exposed)),
          h('span.soft', ` (${percent(low)} to ${percent(high)})`),
        ),
      ),
      h('div.bar', span(low / scale, high / scale, colorOf(i))),
    ]),
  );
}

export function event({ time, kind, attributes }: EventRow): HTMLElement {
  return h(
    'div.item.event',
    h('span.soft', clock(time)),
    h(`b.${TONES[kind] ?? 'kind'}`, kind),
    h('div.keys', ...attributes.map(([name, value]) => h('span', h('span.soft', `${name} `), value))),
  );
}
