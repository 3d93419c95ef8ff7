import { isResharding } from '../shared-store.js';
import type { Connection } from './connection.js';
import type { Script } from './script.js';

/** One call of a batch. In a cluster there is one for each slot, and `key` has that slot's hash tag. */
export interface BatchPart {
  readonly key: string;
  send(): Promise<string>;
}

/** Sends a batch in parts, of which some may have to wait for a slot that is moving. */
export class BatchSender {
  readonly #redis: Connection;
  readonly #probe: Script;
  readonly #probeKey: string;
  /** The replies so far to each batch that is unfinished, by its first item. */
  readonly #unfinished = new WeakMap<object, { batchId: string; replies: Map<string, string> }>();
  /** A key in each slot that was found moving. */
  readonly #moving = new Set<string>();

  constructor(redis: Connection, probe: Script, probeKey: string) {
    this.#redis = redis;
    this.#probe = probe;
    this.#probeKey = probeKey;
  }

  /** Gives each part's reply. When a batch is repeated, only the parts that had none are sent. */
  async send(firstItem: object, batchId: string, parts: readonly BatchPart[]): Promise<string[]> {
    const earlier = this.#unfinished.get(firstItem);
    const replies = earlier?.batchId === batchId ? earlier.replies : new Map<string, string>();
    const errors: unknown[] = [];
    await Promise.all(
      parts.map(async (part) => {
        try {
          if (!replies.has(part.key)) replies.set(part.key, await part.send());
        } catch (error) {
          errors.push(error);
          if (isResharding(error)) this.#moving.add(part.key);
        }
      }),
    );
    if (errors.length) {
      this.#unfinished.set(firstItem, { batchId, replies });
      throw errors.find((error) => !isResharding(error)) ?? errors[0];
    }
    this.#unfinished.delete(firstItem);
    return parts.map(({ key }) => replies.get(key)!);
  }

  /**
   * Rejects while writes would fail, which includes the move of a slot. The writer then treats the move as an
   * outage, and afterwards delays its events until the other instances have sent their exposures.
   */
  async probe(): Promise<void> {
    await this.#redis.run(this.#probe, [this.#probeKey], []);
    for (const key of this.#moving) {
      // Neither master of a moving slot accepts two keys that do not exist.
      await this.#redis.run(this.#probe, [`${key}:probe:1`, `${key}:probe:2`], []);
      this.#moving.delete(key);
    }
  }
}
