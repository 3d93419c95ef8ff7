import { expect, test, vi } from 'vitest';
import { attributionSuite, experiment } from '../support/attribution-suite.js';
import { onEveryApi } from '../support/sdks.js';

onEveryApi('attribution in memory', ({ OpenFeature: api }) => {
  attributionSuite(api, () => ({}));

  test('attribution: false remembers no one', async () => {
    const seen = await experiment(api, { attribution: false });
    await seen.serve('u', 'a');
    seen.buy('u', 1);
    const metrics = await seen.settled();
    expect(
      ['tracking_events_total', 'exposures_total', 'tracking_unattributed_total'].map((name) =>
        metrics.sum(name),
      ),
    ).toEqual([1, 0, 0]);
  });

  test('at the limit on subjects, the least recently seen is forgotten and counted', async () => {
    const seen = await experiment(api, { limits: { subjects: 2 } });
    for (const subject of ['old', 'idle', 'old', 'new']) await seen.serve(subject, subject);
    for (const subject of ['old', 'idle', 'new']) seen.buy(subject, 1);
    const metrics = await seen.settled();
    expect(metrics.by('conversions_total', 'variant')).toEqual({ old: 1, new: 1 });
    expect([metrics.dropped(), metrics.sum('tracking_unattributed_total')]).toEqual([
      { 'subject limit': 1 },
      1,
    ]);
    expect(seen.warnings).toEqual([expect.stringContaining('limits.subjects (2)')]);
  });

  test('the limit on assignments counts variants and names of events', async () => {
    const seen = await experiment(api, { limits: { assignments: 3 } });
    for (const subject of ['u', 'v']) await seen.serve(subject, 'a');
    seen.buy('v', 1, 'one');
    expect((await seen.settled()).dropped()).toEqual({});
    seen.buy('v', 1, 'two');
    expect((await seen.settled()).dropped()).toEqual({ 'subject limit': 1 });
  });

  test('a store that hangs has one open call and a bounded queue, and shutdown counts the rest', async () => {
    const store = { expose: vi.fn(() => new Promise(() => {})), credit: vi.fn() };
    const seen = await experiment(api, {
      attribution: { store, batchMs: 1 },
      limits: { queue: 5, shutdownMs: 100 },
    });
    seen.buy('u', 1);
    for (let i = 0; i < 10; i++) expect(await seen.serve(`u${i}`, 'a')).toBe('a');
    await seen.telemetry.shutdown();
    expect((await seen.scrape()).dropped()).toEqual({
      'exposure queue_full': 6,
      'exposure shutdown': 4,
      'conversion shutdown': 1,
    });
    expect(store.expose).toHaveBeenCalledTimes(1);
  });

  test('a batch that the store never takes is given up after a minute', async () => {
    let now = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => now);
    const expose = async (items) =>
      items.map(({ subject }) => (subject === 'bad' ? ((now += 61_000), JSON.parse('{')) : { first: true }));
    const seen = await experiment(api, { attribution: { store: { expose, credit() {} }, batchMs: 1 } });
    await seen.serve('bad', 'a');
    await seen.settled();
    await seen.serve('good', 'a');
    const metrics = await seen.settled();
    expect([metrics.dropped(), metrics.sum('exposures_total')]).toEqual([{ 'exposure export_failed': 1 }, 1]);
  });
});
