import { inBackground } from '../../../src/telemetry/delivery/deadline.js';
import type { Meter } from './judge-turns.js';

const TURN_MS = 200;

/** A turn ends once it has taken so long, and has looked at so many requests, counted once for each flag. */
const BUDGETS = {
  /** That is 3% of a core. */
  background: { milliseconds: 6, requests: 10_000 },
  /** A caller gets all of a small service judged, however slow the machine. */
  caller: { milliseconds: 10, requests: 200_000 },
};

/** The time that background turns have taken since `from`. All of a process's `requests()` share it. */
const spent = { from: 0, milliseconds: 0 };

/** Gives judging its turns: in the background while there is work, and at once when a caller asks. */
export class Scheduler {
  readonly #turn: (isCaller: boolean, meter: Meter) => void;
  readonly #hasWork: () => boolean;
  readonly #outsideRequests: (work: () => void) => void;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** @param outsideRequests Runs in no request's async context, which a timer would keep. */
  constructor(
    turn: (isCaller: boolean, meter: Meter) => void,
    hasWork: () => boolean,
    outsideRequests: (work: () => void) => void,
  ) {
    this.#turn = turn;
    this.#hasWork = hasWork;
    this.#outsideRequests = outsideRequests;
  }

  wake(): void {
    if (!this.#timer)
      this.#outsideRequests(() => (this.#timer = inBackground(() => this.#inBackground(), TURN_MS)));
  }

  runNow(): void {
    this.#run('caller', performance.now());
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #inBackground(): void {
    const now = performance.now();
    if (!(now >= spent.from && now - spent.from < TURN_MS)) [spent.from, spent.milliseconds] = [now, 0];
    this.#run('background', now - spent.milliseconds);
    spent.milliseconds += performance.now() - now;
    this.#timer = undefined;
    if (this.#hasWork()) this.wake();
  }

  #run(kind: keyof typeof BUDGETS, from: number): void {
    const { milliseconds, requests } = BUDGETS[kind];
    let looked = 0;
    this.#turn(kind === 'caller', (cost) =>
      Math.min((looked += cost) / requests, (performance.now() - from) / milliseconds),
    );
  }
}
