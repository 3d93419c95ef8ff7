import { inBackground } from '../telemetry/delivery/deadline.js';
import { messageOf } from '../telemetry/text.js';
import type { SharedStore } from './shared-store.js';
import { withTimeout, type Timeout } from './timeout.js';

const PROBE_AFTER_MS = 250;
const CHECK_EVERY_MS = 5000;
/** One outage warns at most this often. A cause is reported again only after this long without a failure. */
const QUIET_MS = 60_000;
const MAX_CAUSES = 10;

export type Warn = (topic: string | undefined, message: string) => void;

interface BreakerOptions {
  readonly store: SharedStore;
  /** A warning with a topic is to be logged once, and one without a topic each time. */
  readonly warn: Warn;
  /** What an outage means to the user. The warning is this, followed by the cause. */
  consequence(): string;
  readonly timeout?: Timeout;
  /** Run 250 ms after each failure, to make a trial `call()`. It must not reject. Without it, the next call is the trial. */
  probe?(): unknown;
  /** Another breaker of the same store, so that one outage gives one warning. */
  readonly sharesWarningsWith?: CircuitBreaker;
}

/** Opens when a call to a store fails or times out, and closes when one succeeds. It warns of each outage once. */
export class CircuitBreaker {
  readonly #options: BreakerOptions;
  // Breakers of one store share these two objects.
  readonly #outage = { causes: new Set<string>(), failedAt: -Infinity, warnedAt: -Infinity, isOver: false };
  readonly #check: { startedAt: number; pending?: Promise<string | undefined> } = { startedAt: -Infinity };
  #isOpen = false;
  #isStopped = false;
  #lastAnswerWasLate = false;
  #probeTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(options: BreakerOptions) {
    this.#options = options;
    const other = options.sharesWarningsWith;
    if (other) [this.#outage, this.#check] = [other.#outage, other.#check];
  }

  /** The store is failing. A caller that must not wait should skip its call. */
  get isOpen(): boolean {
    return this.#isOpen;
  }

  /** Calls the store, even while the circuit is open. Rejects on a failure or a timeout. */
  async call<Answer>(request: () => Promise<Answer>): Promise<Answer> {
    const { timeout } = this.#options;
    let isLate = false;
    const attempt = (): Promise<Answer> => request().then((answer) => (this.#onAnswer(isLate), answer));
    try {
      return await (timeout ? withTimeout(timeout, attempt) : attempt());
    } catch (error) {
      isLate = true;
      if (!this.#isStopped) this.#open(error);
      throw error;
    }
  }

  /** For a call that shares the outage warning but must not open or close the circuit. Gives whether it succeeded. */
  async observe(call: Promise<unknown>): Promise<boolean> {
    try {
      await call;
      if (!this.#isOpen) this.#endOutage();
      return true;
    } catch (error) {
      this.#warnOfOutage(error);
      return false;
    }
  }

  /** Runs the store's `check()` now, and warns of what it finds, or else of `fallback`. */
  async check(fallback?: string): Promise<void> {
    this.#check.startedAt = performance.now();
    // A store whose check fails, as under a narrow ACL, may still work.
    this.#check.pending ??= (async () => this.#options.store.check?.())().catch(() => undefined);
    const warning = (await this.#check.pending) ?? fallback;
    this.#check.pending = undefined;
    if (warning) this.#options.warn(`store check ${warning.replace(/\d+/g, '')}`, warning);
  }

  /** Closes the circuit, and ignores failures until `resume()`, so that no probe outlives a shutdown. */
  stop(): void {
    this.#close();
    this.#isStopped = true;
  }

  resume(): void {
    this.#isStopped = false;
  }

  #onAnswer(isLate: boolean): void {
    // One late answer shows that the store is back. Two in a row show that it is too slow.
    if (this.#isOpen && !(isLate && this.#lastAnswerWasLate)) {
      this.#close();
      this.#endOutage();
    }
    this.#lastAnswerWasLate = isLate;
    if (performance.now() - this.#check.startedAt >= CHECK_EVERY_MS) void this.check();
  }

  #open(error: unknown): void {
    this.#isOpen = true;
    this.#warnOfOutage(error);
    if (!this.#options.probe) return;
    this.#probeTimer ??= inBackground(() => {
      this.#probeTimer = undefined;
      this.#options.probe!();
    }, PROBE_AFTER_MS);
  }

  #close(): void {
    this.#isOpen = false;
    clearTimeout(this.#probeTimer);
    this.#probeTimer = undefined;
  }

  #warnOfOutage(error: unknown): void {
    const [outage, cause, now] = [this.#outage, messageOf(error), performance.now()];
    if (outage.isOver && now - outage.failedAt >= QUIET_MS) outage.causes.clear();
    outage.isOver = false;
    outage.failedAt = now;
    if (now - outage.warnedAt < QUIET_MS || outage.causes.has(cause) || outage.causes.size >= MAX_CAUSES)
      return;
    outage.warnedAt = now;
    outage.causes.add(cause);
    this.#options.warn(undefined, `${this.#options.consequence()}: ${cause}`);
  }

  #endOutage(): void {
    this.#outage.isOver = true;
    this.#outage.warnedAt = -Infinity;
  }
}
