import { inBackground, MAX_TIMER_MS } from '../telemetry/delivery/deadline.js';

export interface Timeout {
  readonly ms: number;
  /** The error's message. The default is "it did not answer in 3 s", for 3000 ms. */
  readonly message?: string;
  /** Lets the process exit during the wait. */
  readonly unref?: boolean;
}

/** Rejects if a call to a store takes too long. The call itself is not cancelled. */
export function withTimeout<Answer>(
  { ms, message = `it did not answer in ${ms / 1000} s`, unref }: Timeout,
  call: () => Promise<Answer>,
): Promise<Answer> {
  let timer: ReturnType<typeof setTimeout>;
  return new Promise<Answer>((resolve, reject) => {
    // After a blocked event loop, timers run before I/O. One more turn lets in an answer that has already arrived.
    const expire = (): unknown => (globalThis.setImmediate ?? setTimeout)(() => reject(new Error(message)));
    timer = (unref ? inBackground : setTimeout)(expire, Math.min(ms, MAX_TIMER_MS));
    Promise.resolve(call()).then(resolve, reject);
  }).finally(() => clearTimeout(timer));
}
