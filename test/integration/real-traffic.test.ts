import { expect, test } from 'vitest';
import { replay, REPLAYS } from '../../bench/simulation/real-traffic.js';

// The benchmark plays each a hundred times, on other seeds.
test.each(REPLAYS.filter(({ harm }) => harm))('on the $log log, a variant is named: $title', (one) => {
  for (const seed of [20_000, 20_001, 20_002])
    expect(replay(seed, one)).toMatchObject([{ flag: 'k0', variant: 'on' }]);
});

test.each(REPLAYS.filter(({ harm }) => !harm))('on the $log log, none of $title is named', (one) => {
  expect(replay(20_000, one)).toEqual([]);
});
