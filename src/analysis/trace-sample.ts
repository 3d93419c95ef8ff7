import type { RequestRecord } from './record.js';

const KEPT = { failed: 16, slow: 32 };
/** The requests that a route's mean duration is taken over. */
const SPAN = 100;

type Trace = [startedAt: number, traceId: string];

/** The latest sampled traces of one route's requests that may show a harm. */
export class TraceSample {
  readonly #traces = { failed: [] as Trace[], slow: [] as Trace[] };
  #meanMs = 0;

  offer({ startedAt, durationMs, firstByteMs, outcome, calls, traceId }: RequestRecord): void {
    const milliseconds = outcome === 'streamed' ? (firstByteMs ?? durationMs) : durationMs;
    this.#meanMs += (milliseconds - this.#meanMs) / SPAN;
    const hasFailed = outcome === 'failed' || outcome === 'crashed' || calls?.some(({ failed }) => failed);
    if (!hasFailed && milliseconds < this.#meanMs) return;
    const kind = hasFailed ? 'failed' : 'slow';
    if (this.#traces[kind].push([startedAt, traceId!]) > KEPT[kind]) this.#traces[kind].shift();
  }

  /** The latest trace of the requests that began at one of these times. */
  among(starts: ReadonlySet<number>): string | undefined {
    const { failed, slow } = this.#traces;
    return [...slow, ...failed].findLast(([startedAt]) => starts.has(startedAt))?.[1];
  }
}
