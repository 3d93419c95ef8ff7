/** A token bucket: `burst` at once, then `perSecond`. */
export class RateLimiter {
  #tokens: number;
  #refilledAt = performance.now();
  readonly #perSecond: number;
  readonly #burst: number;

  constructor(perSecond: number, burst: number) {
    this.#perSecond = perSecond;
    this.#burst = burst;
    this.#tokens = burst;
  }

  hasToken(): boolean {
    if (this.#tokens === Infinity) return true;
    const now = performance.now();
    this.#tokens = Math.min(this.#burst, this.#tokens + ((now - this.#refilledAt) / 1000) * this.#perSecond);
    this.#refilledAt = now;
    return this.#tokens >= 1;
  }

  take(): boolean {
    if (!this.hasToken()) return false;
    this.#tokens--;
    return true;
  }
}
