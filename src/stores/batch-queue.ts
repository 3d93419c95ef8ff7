const BATCH_SIZE = 500;
/** A batch that the store can never take must not hold up the rest for ever. */
const GIVE_UP_MS = 60_000;

interface Entry<Item, Answer> {
  readonly item: Item;
  readonly queuedAt: number;
  readonly onAnswer: (answer: Answer) => void;
}

interface Batch<Item, Answer> {
  readonly id: string;
  readonly madeAt: number;
  readonly entries: Entry<Item, Answer>[];
}

export function newBatchId(): string {
  return Array.from(crypto.getRandomValues(new Uint32Array(3)), (part) => part.toString(36)).join('-');
}

/** The items that wait for one method of a store. A batch that fails is sent again as it was. */
export class BatchQueue<Item, Answer> {
  #waiting: Entry<Item, Answer>[] = [];
  #batch: Batch<Item, Answer> | undefined;
  /** How many items were ever pushed. */
  pushed = 0;
  readonly #send: (items: Item[], batchId: string) => Promise<Answer[]>;
  readonly #onGiveUp: (count: number) => void;

  constructor(
    send: (items: Item[], batchId: string) => Promise<Answer[]>,
    onGiveUp: (count: number) => void,
  ) {
    this.#send = send;
    this.#onGiveUp = onGiveUp;
  }

  get size(): number {
    return this.#waiting.length + (this.#batch?.entries.length ?? 0);
  }

  /** How many items were answered or given up. */
  get done(): number {
    return this.pushed - this.size;
  }

  push(item: Item, onAnswer: (answer: Answer) => void): void {
    this.#waiting.push({ item, queuedAt: performance.now(), onAnswer });
    this.pushed++;
  }

  /** Sends what was queued by that time. Rejects when the store does. */
  async sendUpTo(queuedAt: number): Promise<void> {
    for (let batch = this.#next(queuedAt); batch; batch = this.#next(queuedAt)) {
      const { entries, id, madeAt } = batch;
      try {
        const answers = await this.#send(
          entries.map(({ item }) => item),
          id,
        );
        if (this.#batch !== batch) return;
        if (answers?.length !== entries.length) throw new Error('it did not give one answer for each item');
        this.#batch = undefined;
        entries.forEach((entry, i) => this.#deliver(entry, answers[i]!));
      } catch (error) {
        if (this.#batch === batch && performance.now() - madeAt > GIVE_UP_MS) {
          this.#batch = undefined;
          this.#onGiveUp(entries.length);
        }
        throw error;
      }
    }
  }

  /** Empties the queue, and gives the number of items that it held. */
  abandon(): number {
    const size = this.size;
    this.#waiting = [];
    this.#batch = undefined;
    return size;
  }

  #deliver({ onAnswer }: Entry<Item, Answer>, answer: Answer): void {
    try {
      onAnswer(answer);
    } catch {
      // An answer of the wrong shape costs its own item alone.
      this.#onGiveUp(1);
    }
  }

  #next(queuedAt: number): Batch<Item, Answer> | undefined {
    if (this.#batch) return this.#batch;
    let due = 0;
    while (due < BATCH_SIZE && (this.#waiting[due]?.queuedAt ?? Infinity) <= queuedAt) due++;
    if (due)
      this.#batch = { id: newBatchId(), madeAt: performance.now(), entries: this.#waiting.splice(0, due) };
    return this.#batch;
  }
}
