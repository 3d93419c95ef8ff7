import { oneAnswerEach } from '../stores/batch-queue.js';
import type { CircuitBreaker } from '../stores/circuit-breaker.js';

// Taken now, so that a test's fake timers do not hold up evaluations.
// eslint-disable-next-line @typescript-eslint/unbound-method -- It uses no `this`.
const { nextTick } = process;

const MAX_BATCH = 500;

/** Sends the items of one tick in one call. An item's answer is `undefined` if the store failed or timed out. */
export function batchPerTick<Item, Answer>(
  breaker: CircuitBreaker,
  send: (items: Item[]) => Promise<Answer[]>,
): (item: Item) => Promise<Answer | undefined> {
  const waiting: { item: Item; resolve(answer: Answer | undefined): void }[] = [];
  async function sendBatch(batch: typeof waiting): Promise<void> {
    const items = batch.map(({ item }) => item);
    const answers = await breaker.call(async () => oneAnswerEach(items, await send(items))).catch(() => []);
    batch.forEach((entry, i) => entry.resolve(answers[i]));
  }
  function flush(): void {
    while (waiting.length) void sendBatch(waiting.splice(0, MAX_BATCH));
  }
  return (item) =>
    new Promise((resolve) => {
      breaker.resume();
      // Called from a microtask, `nextTick` waits for all other microtasks, which may add items.
      if (waiting.push({ item, resolve }) === 1) void Promise.resolve().then(() => nextTick(flush));
    });
}
