import { Budget, type Limits } from './limits.js';

/** Takes flagscope's own warnings. `console` and pino both fit. */
export interface WarningLogger {
  warn(message: string): unknown;
}

const MAX_TOPICS = 100;

/** Logs each topic once, on one line, and never throws. */
export class Warnings {
  readonly #warnedTopics = new Set<string>();
  readonly #logger: WarningLogger;
  readonly #limits: Readonly<Limits>;

  constructor(logger: WarningLogger, limits: Readonly<Limits>) {
    this.#logger = logger;
    this.#limits = limits;
  }

  /** With no topic it is logged every time, so the caller must limit the rate. */
  warn(topic: string | undefined, message: string): void {
    if (topic !== undefined) {
      if (this.#warnedTopics.has(topic) || this.#warnedTopics.size >= MAX_TOPICS) return;
      this.#warnedTopics.add(topic);
    }
    const line = message.slice(0, 2048).replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');
    try {
      Promise.resolve(this.#logger.warn(`flagscope: ${line}`)).catch(() => {});
    } catch {
      // There is nowhere to report a logger that fails.
    }
  }

  /** A budget of distinct values that warns when it is spent. */
  budget(limit: keyof Limits, free?: readonly string[]): Budget {
    return new Budget(this.#limits[limit], () => this.limitReached(limit), free);
  }

  limitReached(limit: keyof Limits, consequence = 'the excess is counted in overflow series'): void {
    if (!this.#warnedTopics.has(limit))
      this.warn(limit, `limits.${limit} (${this.#limits[limit]}) is reached; ${consequence}`);
  }
}
