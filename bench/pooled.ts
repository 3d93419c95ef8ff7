// How soon a fleet names each harm, beside one process that gets all its requests.
import { heading, row, whole } from './harness.js';
import { BUSY_SHOP, HARMLESS_IN_A_FLEET, playInFleet, SHAPES } from './simulation/fleet-cases.js';
import { HARMFUL, HARMLESS, play, type Outcome } from './simulation/regression-cases.js';

const SEEDS = [10_000, 10_001, 10_002, 10_003, 10_004];

const medianOf = (outcomes: Outcome[]): number =>
  outcomes.map(({ namedAfter }) => namedAfter ?? Infinity).sort((a, b) => a - b)[outcomes.length >> 1]!;

export async function pooled(): Promise<void> {
  heading('Case', 'One process', ...Object.keys(SHAPES), 'Runs that named an innocent');
  for (const one of [...HARMFUL, ...HARMLESS, ...HARMLESS_IN_A_FLEET]) {
    const columns: Outcome[][] = [SEEDS.map((seed) => play(seed, one, BUSY_SHOP))];
    for (const shape of Object.values(SHAPES)) {
      const outcomes = [];
      for (const seed of SEEDS) outcomes.push(await playInFleet(seed, one, shape));
      columns.push(outcomes);
    }
    const blamed = columns
      .slice(1)
      .flat()
      .filter(({ innocent }) => innocent.length);
    const medians = columns.map((outcomes) => (one.due.length ? whole(medianOf(outcomes)) : ''));
    row(one.title, ...medians, `${blamed.length}`);
  }
}
