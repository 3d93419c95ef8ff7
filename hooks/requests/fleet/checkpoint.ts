// A judge's evidence and its place in the log, as fields of the log. The field `checkpoint` names the parts, and is
// written last, so a judge that dies halfway leaves the one before whole.
import type { Judge } from '../../../src/analysis/judge.js';
import {
  restoreEvidence,
  saveEvidence,
  type SavedRoute,
  type SavedState,
} from '../../../src/analysis/snapshot.js';
import { areTexts, FORMAT_VERSION, parseVersioned } from './batch-format.js';

/** Of the logs' columns. In base64, twice over while one replaces another, and with the stream, a service stays under 64 MB. */
const MAX_BYTES = 10e6;
const PART_LENGTH = 200_000;
/** Far more than `MAX_BYTES` needs. */
const MAX_PARTS = 1000;
const ARRAYS = { Float64Array, Int32Array, Uint16Array, Uint8Array };

/** How far the log has been read. */
export interface Place {
  readonly position?: string;
  /** The last batch of each instance. */
  readonly sequences: readonly [instance: string, sequence: number][];
}

interface Index extends Place {
  readonly version: number;
  /** Checkpoints take turns at two sets of fields. */
  readonly set: number;
  readonly parts: number;
}

/** The fields of one service. */
export interface Fields {
  get(field: string): Promise<string | undefined>;
  write(fields: Record<string, string | null>): Promise<void>;
}

function replacer(_: string, value: unknown): unknown {
  if (!ArrayBuffer.isView(value)) return value;
  return {
    array: value.constructor.name,
    base64: Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64'),
  };
}

function reviver(_: string, value: unknown): unknown {
  const { array, base64 } = Object(value) as { array?: keyof typeof ARRAYS; base64: string };
  return array ? new ARRAYS[array](new Uint8Array(Buffer.from(base64, 'base64')).buffer) : value;
}

function isIndex({ set, parts, position = '', sequences }: Index): boolean {
  return (
    [0, 1].includes(set) &&
    Number.isInteger(parts) &&
    parts > 0 &&
    parts <= MAX_PARTS &&
    areTexts(position) &&
    sequences.every(([instance, sequence]) => areTexts(instance) && Number.isInteger(sequence))
  );
}

const partOf = (set: number, part: number): string => `part:${set}:${part}`;

export class Checkpoints {
  readonly #fields: Fields;
  /** The one that is stored. */
  #index: Index | undefined;

  constructor(fields: Fields) {
    this.#fields = fields;
  }

  /** Reads the stored one, and gives the function that puts it into a judge. That throws if it cannot be used. */
  async fetch(): Promise<((judge: Judge) => Promise<Place>) | undefined> {
    const text = await this.#fields.get('checkpoint');
    if (!text) return undefined;
    const parts: string[] = [];
    let index: Index;
    try {
      index = this.#index = parseVersioned(text, (stored: Index) => isIndex(stored) && stored);
    } catch (error) {
      return () => Promise.reject(error as Error);
    }
    for (let i = 0; i < index.parts; i++) parts.push((await this.#fields.get(partOf(index.set, i))) ?? '');
    return async ({ evidence }) => {
      function* routes(): Generator<SavedRoute> {
        for (const part of parts.slice(1)) yield* JSON.parse(part, reviver) as SavedRoute[];
      }
      let pausedAt = performance.now();
      for (const _ of restoreEvidence(evidence, JSON.parse(parts[0]!) as SavedState, routes())) {
        if (performance.now() - pausedAt < 5) continue;
        // A call to the log lets requests run, and renews the lease.
        await this.#fields.write({}).catch(() => {});
        pausedAt = performance.now();
      }
      return index;
    };
  }

  async save({ evidence, windowMs }: Judge, place: Place, now: number): Promise<void> {
    const { state, routes } = saveEvidence(evidence, now - windowMs, MAX_BYTES);
    const before = this.#index;
    const set = before?.set === 0 ? 1 : 0;
    let parts = 0;
    const write = (text: string): Promise<void> => this.#fields.write({ [partOf(set, parts++)]: text });
    await write(JSON.stringify(state));
    for (let texts: string[] = [], length = 0; routes.length;) {
      texts.push(JSON.stringify(routes.shift(), replacer));
      if ((length += texts.at(-1)!.length) < PART_LENGTH && routes.length) continue;
      await write(`[${texts.join()}]`);
      [texts, length] = [[], 0];
    }
    const index = { version: FORMAT_VERSION, set, parts, ...place };
    const old = Array.from({ length: before?.parts ?? 0 }, (_, i) => [partOf(before!.set, i), null] as const);
    await this.#fields.write({ checkpoint: JSON.stringify(index), ...Object.fromEntries(old) });
    this.#index = index;
  }
}
