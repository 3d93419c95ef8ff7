// What is measured of a request: its own outcome and duration, and what only some requests have. Each further
// measure is turned into an outcome and a duration of its own, so that the same tests serve all.
import type { Contrast, Finding } from '../statistics/contrast.js';
import { logDuration, REGRESSION_RULE, TESTS, type Test } from '../statistics/regression.js';
import { IS_BAD, Status, TAKES_PART } from '../statistics/request-sample.js';
import type { RequestRecord } from './record.js';

/** A measure's name is its kind, and then for a call its host, or for a status its number. */
export type Measure = 'request' | 'first-byte' | 'crash' | `call ${string}` | `status ${number}`;
export type MeasureKind = 'request' | 'first-byte' | 'crash' | 'call' | 'status';

/** How many hosts and statuses one route has columns for. */
const MOST_OF_A_KIND: Partial<Record<MeasureKind, number>> = { call: 16, status: 6 };
/** The values in a measure's column. A first byte has its logarithm of duration, scaled and added to `BAD`. */
export const [CALLED, BAD, PENDING] = [1, 2, 0xffff];
export const FIRST_BYTE_SCALE = 2000;
/** A host is the variant's own if the control calls it under this part as often. */
const ONE_SIDED = 0.05;
/** Columns that are no measures: a number for each request's instance in a fleet, and 1 for a request with no subject. */
export const [INSTANCE, ANONYMOUS] = ['instance', 'anonymous'];
const NONE: readonly never[] = [];

export function kindOf(measure: string): MeasureKind {
  return measure.split(' ', 1)[0] as MeasureKind;
}

/** The host or the status. */
export function detailOf(measure: Measure): string {
  return measure.slice(measure.indexOf(' ') + 1);
}

export function testsOf(measure: Measure): readonly Test[] {
  return measure === 'request' ? TESTS : measure === 'first-byte' ? ['typical', 'tail'] : ['errors'];
}

export function hasRoomFor(measure: string, columns: ReadonlyMap<string, unknown>): boolean {
  const kind = kindOf(measure);
  return [...columns.keys()].filter((other) => kindOf(other) === kind).length < (MOST_OF_A_KIND[kind] ?? 1);
}

/** A record's values for the columns of its further measures. */
export function columnsOf({
  outcome,
  firstByteMs,
  status,
  calls,
}: RequestRecord): readonly [Measure, number][] {
  if (outcome !== 'crashed' && firstByteMs === undefined && !status && !calls) return NONE;
  const values = (calls ?? []).map(({ host, failed }): [Measure, number] => [
    `call ${host}`,
    failed ? BAD : CALLED,
  ]);
  if (outcome === 'crashed') values.push(['crash', BAD]);
  if (status) values.push([`status ${status}`, BAD]);
  if (firstByteMs === null) values.push(['first-byte', PENDING]);
  else if (firstByteMs !== undefined)
    values.push(['first-byte', BAD + Math.round(FIRST_BYTE_SCALE * logDuration(firstByteMs / 1000))]);
  return values;
}

/** A request's status under a further measure, from its own status and its value in that measure's column. */
export function statusUnder(kind: MeasureKind, own: Status, value: number): Status {
  if (own === Status.void) return own;
  if (kind === 'first-byte') {
    if (value === PENDING) return Status.unanswered;
    // A response in one piece has its first byte at its end.
    return value && own !== Status.failed ? Status.ok : own;
  }
  // A request that fails is an error of its own, whatever its calls did.
  if (own === Status.unanswered || (own === Status.failed && kind !== 'crash')) return Status.void;
  return value === BAD ? Status.failed : Status.streamed;
}

/** A variant that only calls a failing host more often is not its cause. Nor is one whose new host fails now and then. */
function ofCall(contrast: Contrast, finding: Finding, column: Uint16Array): Finding | undefined {
  const { own, control } = finding;
  const callers = contrast.without((i) => !column[i]);
  const weightOf = (of: Contrast, side: number, mark: number): number =>
    of.positionsOf(side, mark).reduce((sum, i) => sum + contrast.sample.weights[i]!, 0);
  const calling = (side: number): number =>
    weightOf(callers, side, TAKES_PART.errors) / weightOf(contrast, side, TAKES_PART.errors);
  const mostlyFails = (side: number): boolean =>
    weightOf(callers, side, IS_BAD.errors) > weightOf(callers, side, TAKES_PART.errors) / 2;
  if (calling(control) < ONE_SIDED * calling(own))
    return mostlyFails(own) && !mostlyFails(control) ? finding : undefined;
  return {
    ...finding,
    evidence: Math.min(finding.evidence, callers.find('errors', own, control)?.evidence ?? 0),
  };
}

/** Gives the finding if it also meets its measure's own conditions. */
export function qualify(
  measure: Measure,
  contrast: Contrast,
  finding: Finding,
  column: Uint16Array,
): Finding | undefined {
  const { rate, controlRate } = finding;
  const { statusRatio, minStatusShare } = REGRESSION_RULE;
  const kind = kindOf(measure);
  if (kind === 'call') return ofCall(contrast, finding, column);
  const isSmall = rate < statusRatio * controlRate || rate - controlRate < minStatusShare;
  return kind === 'status' && isSmall ? undefined : finding;
}
