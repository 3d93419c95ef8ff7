/** The clock of evaluations. In Node the global is a getter, and reading it makes the hook's stages take 12% longer. */
export const clock = performance;

let origin = clock.timeOrigin;

/**
 * Milliseconds since 1970, with a fraction. `Date.now()` cannot order two things in one
 * millisecond, and the monotonic clock alone drifts from the wall clock that instances share.
 * @param at An earlier reading of `performance.now()`. The default is now.
 */
export function wallClock(at?: number): number {
  const elapsed = clock.now();
  const coarse = Date.now();
  if (Math.abs(origin + elapsed - coarse) > 2) {
    // A pause between the two readings looks like drift, so they are taken afresh.
    const drift = Date.now() + 0.5 - clock.now() - origin;
    if (Math.abs(drift) > 1.5) origin += drift;
  }
  return origin + (at ?? elapsed);
}
