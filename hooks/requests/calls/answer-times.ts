/** A wait is a hang from this multiple of the host's usual time, and from this long. */
const HANG = { times: 3, leastMs: 100, unknownHostMs: 1000 };
const WEIGHT_OF_LATEST = 0.1;

/** How long each host, by its name in records, usually takes to answer. It tells a timeout from a cancel where the error does not. */
export class AnswerTimes {
  readonly #usualMs = new Map<string, number>();

  add(host: string, milliseconds: number): void {
    const usual = this.#usualMs.get(host) ?? milliseconds;
    this.#usualMs.set(host, usual + WEIGHT_OF_LATEST * (milliseconds - usual));
  }

  isHang(host: string, waitedMs: number): boolean {
    const usual = this.#usualMs.get(host);
    return (
      waitedMs >= (usual === undefined ? HANG.unknownHostMs : Math.max(HANG.times * usual, HANG.leastMs))
    );
  }
}
