import { expect } from 'vitest';

/** Checks what test/exporters/otel-counters.mjs printed. */
export function expectPlainCounters(printed) {
  const results = JSON.parse(printed);
  // A duration has no label for the flag, so it has fewer points.
  const totals = (readings) => readings.map(({ total, startsInTime }) => [total, startsInTime]);
  for (const [name, { ours, durations, plain }] of Object.entries(results)) {
    expect(ours, name).toEqual(plain);
    expect(totals(durations), name).toEqual(totals(plain));
  }
  expect(results['a view that drops the key'].ours[0]).toEqual({
    total: 1000,
    points: 1,
    startsInTime: true,
  });
  expect(results['more series than the SDK keeps'].ours.map(({ total }) => total)).toEqual([
    5000, 5000, 5000, 0, 7500, 2500, 7500,
  ]);
}
