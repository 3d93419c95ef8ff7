export const MAX_TIMER_MS = 2 ** 31 - 1;

/** Aborts when the wait is over. */
export interface Deadline extends AbortSignal {
  /** On the clock of `performance.now()`. */
  readonly endsAt: number;
}

/** Settles when `work` does or the deadline passes, whichever is first. */
export function until(deadline: AbortSignal, work: unknown): Promise<void> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => resolve();
    if (deadline.aborted) giveUp();
    else deadline.addEventListener('abort', giveUp, { once: true });
    void Promise.resolve(work)
      .then(giveUp, reject)
      .finally(() => deadline.removeEventListener('abort', giveUp));
  });
}

/** Runs `work` with a deadline. The timer keeps the process alive only while the work is waited for. */
export async function withDeadline(
  milliseconds: number,
  work: (deadline: Deadline) => Promise<unknown>,
): Promise<void> {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), Math.min(milliseconds, MAX_TIMER_MS));
  try {
    await work(Object.assign(controller.signal, { endsAt: performance.now() + milliseconds }));
  } finally {
    clearTimeout(timer);
  }
}

/** A timer that never keeps the process alive. */
export function inBackground(callback: () => void, milliseconds: number): ReturnType<typeof setTimeout> {
  const timer = setTimeout(callback, Math.min(milliseconds, MAX_TIMER_MS));
  (timer as { unref?: () => void }).unref?.();
  return timer;
}
