import type { StickyStore } from '../stores/sticky-store.js';
import { messageOf } from '../telemetry/text.js';

// Taken now, so that a test's fake timers do not hold up evaluations.
// eslint-disable-next-line @typescript-eslint/unbound-method -- It uses no `this`.
const { nextTick } = process;

const MAX_BATCH = 500;
const PROBE_EVERY_MS = 250;
const CHECK_EVERY_MS = 5000;

interface Waiting<Item, Answer> {
  readonly item: Item;
  readonly answer: (answer: Answer | undefined) => void;
}

/** Limits the wait for a store. After a failure nothing waits, and a call is let through now and then until one succeeds. */
export class StoreGate {
  readonly #store: StickyStore;
  readonly #timeoutMs: number;
  readonly #warn: (topic: string, message: string) => void;
  #isDown = false;
  #wasInTime = true;
  #probedAt = -Infinity;
  #checkedAt = -Infinity;

  constructor(store: StickyStore, timeoutMs: number, warn: (topic: string, message: string) => void) {
    this.#store = store;
    this.#timeoutMs = timeoutMs;
    this.#warn = warn;
  }

  /** Whether to ask the store. If not, it may call `probe` in the background. */
  isOpen(probe: () => unknown): boolean {
    if (!this.#isDown) return true;
    const now = performance.now();
    if (now - this.#probedAt >= PROBE_EVERY_MS) {
      this.#probedAt = now;
      probe();
    }
    return false;
  }

  /** Makes one call for the items of a tick. An item's answer is `undefined` if the store failed or was late. */
  batched<Item, Answer>(
    send: (items: Item[]) => Promise<Answer[]>,
  ): (item: Item) => Promise<Answer | undefined> {
    const waiting: Waiting<Item, Answer>[] = [];
    const flush = (): void => {
      while (waiting.length) void this.#call(send, waiting.splice(0, MAX_BATCH));
    };
    return (item) =>
      new Promise((answer) => {
        // From a promise job, this runs when all other promise jobs have.
        if (waiting.push({ item, answer }) === 1) void Promise.resolve().then(() => nextTick(flush));
      });
  }

  async #call<Item, Answer>(
    send: (items: Item[]) => Promise<Answer[]>,
    batch: Waiting<Item, Answer>[],
  ): Promise<void> {
    let hasEnded = false;
    const fail = (cause: string): void => {
      if (hasEnded) return;
      hasEnded = this.#isDown = true;
      this.#warn('store', `the store failed, so subjects may change variant until it is back: ${cause}`);
      for (const { answer } of batch) answer(undefined);
    };
    // After a long task the timer comes before an answer that has arrived, so that gets one more turn.
    const timer = setTimeout(
      () => setImmediate(fail, `it took over timeoutMs (${this.#timeoutMs})`),
      this.#timeoutMs,
    );
    try {
      const answers = await send(batch.map(({ item }) => item));
      if (answers?.length !== batch.length) throw new Error('it did not give one answer for each item');
      // A late answer shows that the store is back as well, unless it is slow each time.
      if (!hasEnded || this.#wasInTime) this.#isDown = false;
      this.#wasInTime = !hasEnded;
      hasEnded = true;
      for (const [i, { answer }] of batch.entries()) answer(answers[i]);
      void this.#check();
    } catch (error) {
      fail(messageOf(error));
    } finally {
      clearTimeout(timer);
    }
  }

  async #check(): Promise<void> {
    const now = performance.now();
    if (now - this.#checkedAt < CHECK_EVERY_MS) return;
    this.#checkedAt = now;
    try {
      const warning = await this.#store.check?.();
      if (warning) this.#warn('store check', warning);
    } catch {
      // A store that will not say how it is, as under a narrow ACL, still works.
    }
  }
}
