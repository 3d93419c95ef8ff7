// Findings in plain words.
import type { Regression } from './findings.js';
import { detailOf, kindOf } from './measures.js';
import { UNKNOWN_FIELD } from './regressions.js';
import type { Inconclusive, NamedHarm } from './split.js';

export const quoted = (name: string): string => (name ? JSON.stringify(name) : 'results with no variant');
const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;
const duration = (seconds: number): string =>
  seconds < 1 ? `${Number((1000 * seconds).toPrecision(2))} ms` : `${Number(seconds.toPrecision(2))} s`;
const on = (route: string | undefined): string => (route ? ` on ${route}` : '');
const when = (isSideBySide: boolean): string => (isSideBySide ? 'at the same time' : 'before the switch');

const LATENCY_CLAIMS = {
  typical: 'It typically takes',
  tail: 'Its slowest requests take',
  'first-byte': 'Its first byte takes',
};

function claimOf({ signal, statistic = 'typical', value, call, crashes }: Regression): string {
  if (signal === 'latency') return `${LATENCY_CLAIMS[statistic]} ${duration(value)}`;
  if (crashes) return `It ended the process ${crashes} times, in ${percent(value)} of its requests`;
  return `${call ? `Its calls to ${call} fail in` : 'It fails'} ${percent(value)} of its requests`;
}

export function sentenceOf(regression: Regression): string {
  const { signal, baseline, route, control = '', comparison, targetedOn, alongside } = regression;
  const targeting =
    targetedOn === UNKNOWN_FIELD ? 'may be targeted' : `is targeted on ${JSON.stringify(targetedOn)}`;
  return [
    `${claimOf(regression)}${on(route)}, against ${(signal === 'errors' ? percent : duration)(baseline)} for ${quoted(control)} ${when(comparison !== 'before-after')}.`,
    targetedOn ? ` It ${targeting}, so its subjects may be the cause.` : '',
    alongside?.length ? ` The same subjects have ${alongside.join(', ')}.` : '',
  ].join('');
}

/** Of a status below 500 that an arm gives far more often. */
export function differenceSentence(
  { measure, value, baseline, route, isSideBySide }: NamedHarm,
  control: string,
): string {
  return `It answers ${detailOf(measure)} to ${percent(value)} of its requests${on(route?.name)}, against ${percent(baseline)} for ${control} ${when(isSideBySide)}. That may be intended.`;
}

/** What requests do, such as "fail more on /cart". */
export function symptomOf({ measure, test }: Inconclusive, route: string): string {
  const symptoms = {
    request: test === 'errors' ? 'fail more' : 'are slower',
    'first-byte': 'are slower to their first byte',
    crash: 'end the process more often',
    call: `have more failed calls to ${detailOf(measure)}`,
    status: `get the status ${detailOf(measure)} more often`,
  };
  return symptoms[kindOf(measure)] + on(route);
}
