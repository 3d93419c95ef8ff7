import type { Judge } from '../../../src/analysis/judge.js';
import type { Batch, RequestRecord } from '../../../src/analysis/record.js';
import type { SplitSource, Targeting } from '../capture/targeting.js';
import { JudgeTurns, type Meter } from './judge-turns.js';

/** Records wait for the judge's turn, unless there are this many. */
const MAX_WAITING = 200;

export interface LocalJudgeOptions {
  /** Gives the routes whose names have changed. */
  readonly renamed?: () => Batch['renamed'];
  /** Where targeting learns of each flag's split. By default that is this judge. */
  readonly splits?: SplitSource;
  /** Is told what the judge is, other than records. */
  readonly onNotes?: (notes: Batch) => void;
}

/** Feeds a judge this instance's own records and targeting. */
export class LocalJudge {
  readonly turns: JudgeTurns;
  readonly #targeting: Targeting;
  readonly #options: LocalJudgeOptions;
  readonly #splits: SplitSource;
  #waiting: RequestRecord[] = [];

  constructor(judge: Judge, targeting: Targeting, options: LocalJudgeOptions = {}) {
    this.turns = new JudgeTurns(judge, (now) => this.#reviewSteps(now));
    this.#targeting = targeting;
    this.#options = options;
    this.#splits = options.splits ?? judge;
  }

  add(record: RequestRecord): void {
    if (this.#waiting.push(record) >= MAX_WAITING) this.handOver();
  }

  handOver(): void {
    const records = this.#waiting;
    if (!records.length) return;
    this.#waiting = [];
    this.turns.add({ records });
    this.#targeting.dropStaleContexts(this.#splits);
  }

  takeTurn(now: number, isThorough?: boolean, meter?: Meter): void {
    this.handOver();
    this.turns.take(now, isThorough, meter);
  }

  *#reviewSteps(now: number): Generator<number> {
    const note = (notes: Batch): void => {
      this.turns.add(notes);
      this.#options.onNotes?.(notes);
    };
    note({ renamed: this.#options.renamed?.() });
    yield* this.turns.judge.review(now);
    yield* this.#targeting.review(this.#splits, (report) => note({ targeting: [report] }));
  }
}
