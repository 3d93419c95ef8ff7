// Findings in plain words.
import type { Test } from '../statistics/regression.js';
import type { Regression } from './findings.js';

export const quoted = (name: string): string => (name ? JSON.stringify(name) : 'results with no variant');
const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;
const duration = (seconds: number): string =>
  seconds < 1 ? `${Number((1000 * seconds).toPrecision(2))} ms` : `${Number(seconds.toPrecision(2))} s`;

export function sentenceOf({
  signal,
  statistic,
  value,
  baseline,
  route,
  control = '',
  comparison,
  targetedOn,
  alongside,
}: Regression): string {
  const claim =
    signal === 'errors'
      ? `It fails ${percent(value)} of its requests`
      : `${statistic === 'tail' ? 'Its slowest requests take' : 'It typically takes'} ${duration(value)}`;
  return [
    `${claim}${route ? ` on ${route}` : ''}, against ${(signal === 'errors' ? percent : duration)(baseline)} for ${quoted(control)}`,
    comparison === 'before-after' ? ' before the switch.' : ' at the same time.',
    targetedOn ? ` It is targeted on ${JSON.stringify(targetedOn)}, so its subjects may be the cause.` : '',
    alongside?.length ? ` The same subjects have ${alongside.join(', ')}.` : '',
  ].join('');
}

/** Such as "fail more on /cart". */
export function symptomOf(test: Test, route: string): string {
  return `${test === 'errors' ? 'fail more' : 'are slower'}${route && ` on ${route}`}`;
}
