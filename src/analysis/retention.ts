// Which requests a log keeps. The choice depends on subject, arm and age, and never on how a request went, which would bias the rates.
import { numberSubjects, Status, type RequestColumns } from '../statistics/request-sample.js';

const LATEST_OF_A_SUBJECT = 32;
/** An arm with less than this share of a route's requests gets room of its own. */
const RARE_SHARE = 0.2;
/** Each of its old requests keeps some neighbours to be compared with, as many as there is room for. */
const NEIGHBOURS = { least: 3, most: 60 };

/** What a log needs to know of a split. */
export interface LoggedSplit {
  readonly arms: readonly { readonly number: number; readonly service: string }[];
}

/**
 * Marks each subject's latest requests with 1. So that before and after can still be compared, it also marks the
 * subject's oldest of those up to 1 second old, 4 seconds, 16 seconds, and so on.
 */
export function thinBySubject(
  { subjects: hashes, startedAt, statuses }: RequestColumns,
  size: number,
): Uint8Array {
  const subjects = numberSubjects(hashes, size);
  const [left, lastAge, isKept] = [new Int32Array(size), new Uint8Array(size), new Uint8Array(size)];
  for (let i = 0; i < size; i++) left[subjects[i]!]!++;
  for (let i = 0; i < size; i++) {
    const subject = subjects[i]!;
    if (left[subject]!-- > LATEST_OF_A_SUBJECT) {
      const age = 1 + ((33 - Math.clz32(Math.max(startedAt[size - 1]! - startedAt[i]!, 0) / 1000)) >> 1);
      if (age === lastAge[subject]) continue;
      lastAge[subject] = age;
    }
    isKept[i] = Number(statuses[i] !== Status.void);
  }
  return isKept;
}

/** Unmarks the oldest requests until `room` are left. Up to half of that room is for the old requests of rare arms. */
export function makeRoom(
  isKept: Uint8Array,
  room: number,
  columns: ReadonlyMap<LoggedSplit, Uint8Array>,
): void {
  const positions: number[] = [];
  for (let i = isKept.length - 1; i >= 0; i--) if (isKept[i]) positions.push(i);
  const older = positions.splice(room / 2);

  const rare: [column: Uint8Array, arm: number][] = [];
  for (const [{ arms }, column] of columns) {
    const counts = new Int32Array(256);
    for (const i of positions) counts[column[i]!]!++;
    for (const { number, service } of arms)
      if (service !== 'retired' && counts[number]! < RARE_SHARE * positions.length)
        rare.push([column, number]);
  }

  for (const i of older) isKept[i] = 0;
  let left = room - positions.length;
  const keep = (i: number): void => {
    left -= 1 - isKept[i]!;
    isKept[i] = 1;
  };
  for (const [done, [column, arm]] of rare.entries()) {
    const until = left - left / (rare.length - done);
    const own = older.reduce((count, i) => count + Number(column[i] === arm), 0);
    const neighbours = Math.min(
      Math.max(Math.floor((left - until) / own) - 1, NEIGHBOURS.least),
      NEIGHBOURS.most,
    );
    for (let at = 0, owed = 0; at < older.length && left > until; at++) {
      const i = older[at]!;
      // Requests that did not read the flag are no neighbours to compare with.
      if (column[i] !== arm && (!owed || !column[i])) continue;
      owed += column[i] === arm ? neighbours : -1;
      keep(i);
    }
  }
  for (let at = 0; at < older.length && left > 0; at++) keep(older[at]!);
}
