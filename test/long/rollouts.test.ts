import { expect, test } from 'vitest';
import { HARMFUL_ROLLOUTS, playRollout, SOUND_ROLLOUTS } from '../../bench/simulation/rollout-cases.js';

// The benchmark plays each case a hundred times.
test.each(SOUND_ROLLOUTS.slice(1))('$title: it completes', (one) => {
  expect(playRollout(1, one).stage).toBe('complete');
});

test.each(HARMFUL_ROLLOUTS.filter(({ title }) => title !== 'Fails 1%'))(
  '$title: it is stopped, with a fraction of the harm',
  (one) => {
    const { stage, harmed, harmedUnguarded } = playRollout(1, one);
    expect([stage, harmed < harmedUnguarded / 5]).toEqual(['rolled-back', true]);
  },
);
