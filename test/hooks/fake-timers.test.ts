// Fake timers replace the global `performance` with a clock that starts at 0.
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { requests } from 'flagscope/requests';
import { beforeEach, expect, test, vi } from 'vitest';
import { observed } from '../support/observed.js';

const NOW = 1_800_000_000_000;
const realClock = performance;

beforeEach(() => {
  vi.useFakeTimers({ now: NOW, toFake: ['Date', 'performance'] });
  return () => vi.useRealTimers();
});

test("records carry the fake clock's time", async () => {
  const times = [];
  const keep = ({ time }) => void times.push(time);
  const { client } = await observed(createIsolatedOpenFeatureAPI(), {
    bridged: true,
    exporters: [{ onEvaluation: keep, onExposure: keep, onTracking: keep }],
  });
  vi.advanceTimersByTime(3_600_000);
  await client.getBooleanValue('k', false, { targetingKey: 'u' });
  client.track('purchase', { targetingKey: 'u' });
  expect(times.map((time) => Math.round((time - NOW) / 60_000))).toEqual([60, 60, 60]);
});

test('requests are timed and judged by the fake clock', async () => {
  const traffic = requests({ http: false });
  const { client } = await observed(createIsolatedOpenFeatureAPI(), {
    insights: [traffic],
    answer: (_, { targetingKey }) => ({ value: true, variant: targetingKey % 2 ? 'slow' : 'fast' }),
  });
  for (let i = 0; i < 2000; i++)
    await traffic.run(async () => {
      await client.getBooleanValue('k', false, { targetingKey: String(i) });
      vi.advanceTimersByTime(i % 2 ? 400 : 100);
    });
  expect(traffic.regressions()).toMatchObject([{ variant: 'slow', signal: 'latency' }]);
  vi.advanceTimersByTime(3_600_000);
  expect(traffic.regressions()).toEqual([]);
});

test('a store is not told of an exposure again after two seconds', async () => {
  const expose = vi.fn(async (exposures) => exposures.map(() => ({ first: true })));
  const real = vi.spyOn(realClock, 'now').mockReturnValue(29_000);
  const { client, telemetry } = await observed(createIsolatedOpenFeatureAPI(), {
    attribution: { store: { expose, credit: async () => [] } },
  });
  for (const now of [29_000, 31_000]) {
    real.mockReturnValue(now);
    await client.getBooleanValue('k', false, { targetingKey: 'u' });
    await telemetry.flush();
  }
  expect(expose.mock.calls.flatMap(([exposures]) => exposures)).toHaveLength(1);
});
