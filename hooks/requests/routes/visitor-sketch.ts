import { hash32 } from '../../../src/telemetry/hash.js';

const CELLS = 2 ** 17;
/** Past this many texts, too many would share their cells. */
const CLEAR_AFTER = 50_000;

export function countBits(bits: number): number {
  let count = 0;
  for (; bits; bits &= bits - 1) count++;
  return count;
}

/** Counts up to sixteen distinct visitors of any number of texts, in 256 KB. It keeps no text. */
export class VisitorSketch {
  readonly #cells = new Uint16Array(CELLS);
  #texts = 0;

  /** Gives about how many visitors the text has had, and seldom too many. */
  add(text: string, visitor: number): number {
    const [a, b] = [hash32(text) % CELLS, hash32(`${text}/`) % CELLS];
    const cells = this.#cells;
    if (!(cells[a]! & cells[b]!) && ++this.#texts % CLEAR_AFTER === 0) cells.fill(0);
    // Other bits of the hash than those that choose a subject's cohort.
    const bit = 1 << (visitor >>> 28);
    return countBits((cells[a]! |= bit) & (cells[b]! |= bit));
  }
}
