// A batch of the request log, format v1, which docs/redis.md describes. It is JSON. Its records refer to tables by position.
import type { Announced } from '../../../src/analysis/findings.js';
import {
  isRequestRecord,
  type Batch,
  type RequestRecord,
  type RolloutSide,
  type RouteKey,
  type ServedVariant,
} from '../../../src/analysis/record.js';

export const FORMAT_VERSION = 1;
/** Starts are whole numbers of these parts of a millisecond, so that both records of a request get exactly the same. */
const TICKS = 2048;

/** What an instance tells beside its records. */
export interface Notes extends Omit<Batch, 'records'> {
  /** Its requests by route, sent or not. */
  readonly totals?: readonly (readonly [RouteKey, number])[];
  /** The rollouts that are complete or rolled back. */
  readonly ended?: readonly string[];
  /** What it announced by itself while the log was away. */
  readonly announced?: readonly Announced[];
}

export interface SentBatch extends Notes {
  readonly instance: string;
  /** It rises with each batch of the instance, and is the same when one is sent again. */
  readonly sequence: number;
  /** Tells instances with different secrets apart. */
  readonly key: number;
  readonly records: readonly RequestRecord[];
}

type Rare = Pick<
  RequestRecord,
  'firstByteMs' | 'status' | 'calls' | 'traceId' | 'replaces' | 'isOversampled' | 'isAnonymous'
>;
type Row = [
  start: number,
  durationMs: number,
  route: number,
  outcome: RequestRecord['outcome'],
  subject: number,
  variants: number[],
  sidesAndSubjects: number[],
  rare?: Rare,
];

interface Encoded extends Omit<SentBatch, 'records'> {
  readonly version: number;
  readonly start: number;
  readonly routes: [name: string, id?: number][];
  readonly variants: ServedVariant[];
  readonly sides: Omit<RolloutSide, 'subject'>[];
  readonly records: Row[];
}

class Table<Item> {
  readonly items: Item[] = [];
  readonly #positions = new Map<unknown, number>();

  positionOf(key: unknown, make: () => Item): number {
    let position = this.#positions.get(key);
    if (position === undefined) this.#positions.set(key, (position = this.items.push(make()) - 1));
    return position;
  }
}

const rounded = (milliseconds: number): number => Math.round(100 * milliseconds) / 100;

/**
 * @param offsetMs What to add to the instance's clock to get the log's.
 * @param pseudonymize Is given every hash that stands for a subject.
 * @param keyOf Gives a route's key as the fleet knows it.
 */
export function encodeBatch(
  { records, ...notes }: SentBatch,
  offsetMs: number,
  pseudonymize: (hashes: number[]) => number[],
  keyOf: (key: RouteKey) => RouteKey,
): string {
  const [routes, variants, sides] = [
    new Table<Encoded['routes'][0]>(),
    new Table<ServedVariant>(),
    new Table<Encoded['sides'][0]>(),
  ];
  const ticksOf = ({ startedAt }: RequestRecord): number => Math.round(startedAt * TICKS) + offsetMs * TICKS;
  const start = records[0] ? ticksOf(records[0]) : 0;
  const hashes: number[] = [];
  for (const record of records) {
    hashes.push(record.subject);
    for (const side of record.sides) hashes.push(side.subject);
  }
  const subjects = pseudonymize(hashes);
  let next = 0;
  const rows = records.map((record): Row => {
    const { route, routeId, firstByteMs, status, calls, traceId, replaces, isOversampled, isAnonymous } =
      record;
    const row: Row = [
      ticksOf(record) - start,
      rounded(record.durationMs),
      routes.positionOf(routeId ?? route, () =>
        routeId === undefined ? [route] : [route, keyOf(routeId) as number],
      ),
      record.outcome,
      subjects[next++]!,
      record.variants.map((served) => variants.positionOf(served, () => served)),
      record.sides.flatMap(({ step, isNew, variant }) => [
        sides.positionOf(`${step.rollout}\n${step.share} ${isNew}`, () => ({ step, isNew, variant })),
        subjects[next++]!,
      ]),
    ];
    const isMarked = isOversampled || isAnonymous;
    if (firstByteMs !== undefined || status || calls || traceId || replaces !== undefined || isMarked)
      row.push({
        firstByteMs: firstByteMs && rounded(firstByteMs),
        status,
        calls,
        traceId,
        replaces: replaces && keyOf(replaces),
        isOversampled,
        isAnonymous,
      });
    return row;
  });
  const encoded: Encoded = {
    version: FORMAT_VERSION,
    ...notes,
    totals: notes.totals?.map(([key, count]) => [keyOf(key), count]),
    renamed: notes.renamed?.map(([id, name]) => [keyOf(id) as number, name]),
    start,
    routes: routes.items,
    variants: variants.items,
    sides: sides.items,
    records: rows,
  };
  return JSON.stringify(encoded);
}

/**
 * Parses a value of the log. It throws, and says why, unless that is of this version and sound.
 * @param read Gives `false`, or throws, for a value that is malformed.
 */
export function parseVersioned<Stored, Value>(text: string, read: (stored: Stored) => Value | false): Value {
  let stored: { version?: unknown } | null;
  try {
    stored = JSON.parse(text) as typeof stored;
  } catch {
    // The parser's own message would quote the text.
    throw new TypeError('it is not JSON');
  }
  if (stored?.version !== FORMAT_VERSION)
    throw new TypeError(
      Number(stored?.version) > FORMAT_VERSION
        ? 'it is from a later version of flagscope'
        : 'it has no version',
    );
  try {
    const value = read(stored as Stored);
    if (value) return value;
  } catch {
    // A table or a list is missing.
  }
  throw new TypeError('it is malformed');
}

export const areTexts = (...values: unknown[]): boolean => values.every((value) => typeof value === 'string');

function decode({
  start,
  routes,
  variants,
  sides,
  records: rows,
  instance,
  sequence,
  key,
  ...notes
}: Encoded): SentBatch | false {
  const records = rows.map(
    ([ticks, durationMs, route, outcome, subject, served, drawn, rare]): RequestRecord => ({
      instance,
      startedAt: (start + ticks) / TICKS,
      durationMs,
      route: routes[route]![0],
      routeId: routes[route]![1],
      outcome,
      firstByteMs: rare?.firstByteMs,
      status: rare?.status,
      calls: rare?.calls,
      traceId: rare?.traceId,
      subject,
      variants: served.map((position) => variants[position]!),
      sides: drawn.flatMap((position, i) => {
        if (i % 2) return [];
        const { step, isNew, variant } = sides[position]!;
        return { step, isNew, variant, subject: drawn[i + 1]! };
      }),
      replaces: rare?.replaces,
      isOversampled: rare?.isOversampled,
      isAnonymous: rare?.isAnonymous,
    }),
  );
  const { targeting = [], renamed = [], totals = [], ended = [], announced = [] } = notes;
  const isSound =
    areTexts(instance, ...ended) &&
    [sequence, key].every(Number.isInteger) &&
    records.every(isRequestRecord) &&
    targeting.every(({ flag, variant, field = '' }) => areTexts(flag, variant, field)) &&
    announced.every(({ flag, variant, topic }) => areTexts(flag, variant, topic)) &&
    renamed.every(([, name]) => areTexts(name)) &&
    totals.every(([, count]) => Number.isInteger(count) && count > 0);
  return isSound && { instance, sequence, key, records, targeting, renamed, totals, ended, announced };
}

/** Throws, and says why, for a text that is no batch of this version. */
export function decodeBatch(text: string): SentBatch {
  return parseVersioned(text, decode);
}
