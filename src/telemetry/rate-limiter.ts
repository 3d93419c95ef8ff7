/** A token bucket: `burst` at once, then `perSecond`. */
export class RateLimiter {
  private tokens: number;
  private refilledAt = performance.now();

  constructor(
    private readonly perSecond: number,
    private readonly burst: number,
  ) {
    this.tokens = burst;
  }

  hasToken(): boolean {
    if (this.tokens === Infinity) return true;
    const now = performance.now();
    this.tokens = Math.min(this.burst, this.tokens + ((now - this.refilledAt) / 1000) * this.perSecond);
    this.refilledAt = now;
    return this.tokens >= 1;
  }

  take(): boolean {
    if (!this.hasToken()) return false;
    this.tokens--;
    return true;
  }
}
