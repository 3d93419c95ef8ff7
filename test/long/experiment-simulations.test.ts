import { expect, test } from 'vitest';
import {
  IDENTICAL,
  POWERED,
  simulateExperiment,
  subjectsAskedFor,
  TEN_TO_ELEVEN,
  WRONG_SPLIT,
} from '../../bench/experiment-simulation.js';

async function countIn100(trial, isCounted) {
  const runs = [];
  for (let seed = 5000; seed < 5100; seed++) runs.push(await simulateExperiment(seed, trial));
  return isCounted.map((test) => runs.filter(test).length);
}

// The benchmark plays all cases, a thousand times each.
test.each(IDENTICAL.filter(([title]) => title.startsWith('5%')))(
  'identical variants at %s, watched all the time, rarely get a verdict on any measure, and are never invalid',
  async (_, trial) => {
    const counts = await countIn100(
      { ...trial, subjects: 30_000 },
      ['verdict', 'valueVerdict', 'invalid'].map((kind) => (run) => run[kind]),
    );
    expect(counts.map((count, i) => count < (i < 2 ? 5 : 1))).toEqual([true, true, true]);
  },
);

test('a lift from 10% to 11% is found, and so is a split of 52/48', async () => {
  for (let seed = 5000; seed < 5010; seed++) {
    expect(await simulateExperiment(seed, TEN_TO_ELEVEN)).toMatchObject({ verdict: { verdict: 'better' } });
    expect(await simulateExperiment(seed, WRONG_SPLIT)).toHaveProperty('invalid');
  }
});

test.each(POWERED.slice(1))('%s: subjectsNeeded finds it in about 8 runs of 10', async (_, trial) => {
  const [found] = await countIn100({ ...trial, subjects: await subjectsAskedFor(trial) }, [
    (run) => run.verdict?.verdict === 'better',
  ]);
  expect(Math.abs(found - 80)).toBeLessThanOrEqual(10);
});
