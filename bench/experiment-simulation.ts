// Seeded experiments, watched as they run. The tests run a few hundred, and the benchmark more.
import { experiments, type ExperimentResult, type ExperimentStore } from 'flagscope/experiments';
import { Random } from './random.js';

export interface ArmCounts {
  subjects: number;
  converted: number;
  sum?: number;
  sumOfSquares?: number;
}

/** Judges totals that are given, by way of a store that holds nothing else. The first arm is the control. */
export function judge(
  weights: readonly number[],
  arms: readonly ArmCounts[],
): () => Promise<ExperimentResult> {
  const store: ExperimentStore = {
    enroll: () => Promise.reject(new Error('read-only')),
    convert: () => Promise.reject(new Error('read-only')),
    totals: async () => ({
      excluded: 0,
      planChanged: false,
      variants: arms.map(({ subjects, converted, sum = 0, sumOfSquares = 0 }) => ({
        subjects,
        goals: [{ converted, sum, sumOfSquares }],
      })),
    }),
  };
  const split = Object.fromEntries(weights.map((weight, i) => [`v${i}`, weight]));
  const trials = experiments([{ name: 'simulated', flag: 'k', control: 'v0', split, goals: ['buy'] }], {
    store,
  });
  return async () => (await trials.results())[0]!;
}

export interface Trial {
  /** They add up to 1. */
  readonly shares: readonly number[];
  readonly rates: readonly number[];
  readonly subjects: number;
}

/** Looks after every 20 subjects, and then at every 0.5% more. Gives the first winner, and whether the split was ever called invalid. */
export async function simulateExperiment(
  seed: number,
  { shares, rates, subjects }: Trial,
): Promise<{ verdict?: string; after?: number; wasInvalid: boolean }> {
  const random = new Random(seed);
  const arms = shares.map(() => ({ subjects: 0, converted: 0 }));
  const look = judge(shares, arms);
  let wasInvalid = false;
  for (let enrolled = 1, nextLook = 20; enrolled <= subjects; enrolled++) {
    let arm = 0;
    for (let draw = random.uniform(); arm < shares.length - 1 && draw >= shares[arm]!; arm++)
      draw -= shares[arm]!;
    arms[arm]!.subjects++;
    if (random.chance(rates[arm]!)) arms[arm]!.converted++;
    if (enrolled < nextLook) continue;
    nextLook += Math.max(20, enrolled / 200);
    const verdicts = (await look()).rows.map(({ verdict }) => verdict);
    const verdict = verdicts.find((one) => one === 'better' || one === 'worse');
    if (verdict) return { verdict, after: enrolled, wasInvalid };
    wasInvalid ||= verdicts.includes('invalid');
  }
  return { wasInvalid };
}

const subjects = 100_000;

export const IDENTICAL: [title: string, trial: Trial][] = [
  ['10%, split 50/50', { shares: [0.5, 0.5], rates: [0.1, 0.1], subjects }],
  ['10%, split in three', { shares: [1 / 3, 1 / 3, 1 / 3], rates: [0.1, 0.1, 0.1], subjects }],
  ['0.5%, split 50/50', { shares: [0.5, 0.5], rates: [0.005, 0.005], subjects }],
  ['0.5%, split 95/5', { shares: [0.95, 0.05], rates: [0.005, 0.005], subjects }],
  ['0.5%, split 5/95', { shares: [0.05, 0.95], rates: [0.005, 0.005], subjects }],
];

export const TEN_TO_ELEVEN: Trial = { shares: [0.5, 0.5], rates: [0.1, 0.11], subjects: 400_000 };
