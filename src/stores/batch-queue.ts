export const BATCH_SIZE = 1000;
/** How long a failed batch is retried. A store must recognise a repeated batch id for this long. */
const GIVE_UP_MS = 60_000;

export type SendBatch<Item, Answer> = (items: Item[], batchId: string) => Promise<Answer[]>;

interface Entry<Item, Answer> {
  readonly item: Item;
  readonly queuedAt: number;
  readonly onAnswer: ((answer: Answer) => void) | undefined;
}

interface Batch<Item, Answer> {
  readonly id: string;
  givesUpAt: number;
  readonly entries: Entry<Item, Answer>[];
}

/** Gives the answers, or throws if a store gave too few or too many. */
export function oneAnswerEach<Answer>(items: readonly unknown[], answers: Answer[]): Answer[] {
  if (answers?.length !== items.length) throw new Error('it did not give one answer for each item');
  return answers;
}

/** The items that wait for one method of a store. A batch that fails is sent again as it was. */
export class BatchQueue<Item, Answer> {
  /** How many items were ever pushed. */
  pushed = 0;
  readonly #send: SendBatch<Item, Answer>;
  readonly #onGiveUp: (count: number) => void;
  #waiting: Entry<Item, Answer>[] = [];
  #batch: Batch<Item, Answer> | undefined;
  /** Made on first use, since edge runtimes give no random values at start-up. */
  #sender: string | undefined;
  #batches = 0;

  constructor(send: SendBatch<Item, Answer>, onGiveUp: (count: number) => void) {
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

  push(item: Item, onAnswer?: (answer: Answer) => void): void {
    this.#waiting.push({ item, queuedAt: performance.now(), onAnswer });
    this.pushed++;
  }

  /** Sends an empty batch. Rejects when the store does. */
  async probe(): Promise<void> {
    await this.#send([], this.#nextId());
  }

  /** Sends what was queued by that time. Rejects when the store does. */
  async sendUpTo(queuedAt: number): Promise<void> {
    // A later retry is unsafe: the store may have applied the batch and forgotten its id.
    if (this.#batch && performance.now() > this.#batch.givesUpAt) {
      this.#onGiveUp(this.#batch.entries.length);
      this.#batch = undefined;
    }
    for (let batch = this.#next(queuedAt); batch; batch = this.#next(queuedAt)) {
      const { entries, id } = batch;
      const answers = await this.#send(
        entries.map(({ item }) => item),
        id,
      );
      if (this.#batch !== batch) return;
      oneAnswerEach(entries, answers);
      this.#batch = undefined;
      entries.forEach((entry, i) => this.#deliver(entry, answers[i]!));
    }
  }

  /** Extends the time for which the failed batch is retried. */
  extend(milliseconds: number): void {
    if (this.#batch) this.#batch.givesUpAt += milliseconds;
  }

  /** Empties the queue, and gives the number of items that it held. */
  abandon(): number {
    const { size } = this;
    this.#waiting = [];
    this.#batch = undefined;
    return size;
  }

  #deliver({ onAnswer }: Entry<Item, Answer>, answer: Answer): void {
    try {
      onAnswer?.(answer);
    } catch {
      // A malformed answer drops its own item, and not the rest of the batch.
      this.#onGiveUp(1);
    }
  }

  #next(queuedAt: number): Batch<Item, Answer> | undefined {
    if (this.#batch) return this.#batch;
    let due = 0;
    while (due < BATCH_SIZE && (this.#waiting[due]?.queuedAt ?? Infinity) <= queuedAt) due++;
    if (due)
      this.#batch = {
        id: this.#nextId(),
        givesUpAt: performance.now() + GIVE_UP_MS,
        entries: this.#waiting.splice(0, due),
      };
    return this.#batch;
  }

  #nextId(): string {
    this.#sender ??= Array.from(crypto.getRandomValues(new Uint32Array(3)), (part) => part.toString(36)).join(
      '-',
    );
    return `${this.#sender}.${++this.#batches}`;
  }
}
