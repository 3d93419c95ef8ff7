/**
 * A log doubles from under so many requests while under such a part of the memory is taken. So the first busy
 * routes leave room for quiet ones, and all leave room for the columns of a new flag.
 */
const GROWTH = [
  { requests: 640, part: 0.85 },
  { requests: 5120, part: 0.7 },
  { requests: 10_240, part: 0.125 },
];

/** The memory that some logs share. */
export class LogMemory {
  #taken = 0;
  readonly #bytes: number;
  readonly #onFull: () => void;

  constructor(bytes: number, onFull: () => void) {
    this.#bytes = bytes;
    this.#onFull = onFull;
  }

  mayGrow(requests: number): boolean {
    const limit = GROWTH.find((one) => requests < one.requests);
    const may = !!limit && this.#taken < limit.part * this.#bytes;
    if (!may && limit === GROWTH[0]) this.#onFull();
    return may;
  }

  /** Takes so many bytes, if they are left. A negative number gives them back. */
  take(bytes: number): boolean {
    const fits = this.#taken + bytes <= this.#bytes;
    if (fits) this.#taken += bytes;
    else this.#onFull();
    return fits;
  }
}
