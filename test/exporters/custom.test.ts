import { expect, test, vi } from 'vitest';
import { observed } from '../support/observed.js';
import { gate, settle } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

onBothSdks("a user's exporter", ({ OpenFeature: api }) => {
  test('gets records and can read the metrics', async () => {
    let source;
    const records = [];
    const exporter = {
      start: (given) => void (source = given),
      onEvaluation: (record) => void records.push(record),
    };
    const { client } = await observed(api, { exporters: [exporter] });
    await client.getBooleanValue('k', false);
    expect(JSON.parse(JSON.stringify(records))).toMatchObject([
      {
        name: 'feature_flag.evaluation',
        time: expect.any(Number),
        seconds: expect.any(Number),
        attributes: { 'feature_flag.key': 'k' },
      },
    ]);
    expect(
      source.metrics.find(({ definition }) => definition.name === 'feature_flag.evaluations').collect(),
    ).toMatchObject([{ value: 1 }]);
  });

  test.each([
    ['throws', () => JSON.parse('{')],
    ['rejects', () => Promise.reject(new Error('down\nforged line'))],
  ])('one that %s disturbs neither the result nor the others', async (_, broken) => {
    const exporter = {
      name: 'broken',
      onBefore: broken,
      exemplar: broken,
      onEvaluation: broken,
      flush: broken,
      shutdown: broken,
    };
    const seen = await observed(api, { exporters: [exporter], signals: { logs: 'all' } });
    for (let i = 0; i < 3; i++) expect(await seen.client.getBooleanValue('k', false)).toBe(true);
    await seen.telemetry.shutdown();
    expect(seen.logs()).toHaveLength(3);
    expect((await seen.scrape()).dropped()).toEqual({
      'evaluation export_failed': 3,
      'flush export_failed': 2,
    });
    expect(seen.warnings).toEqual([expect.stringMatching(/^warn: flagscope: exporter broken failed: .*$/)]);
  });

  test('one that hangs has a bounded queue, and shutdown counts what it never delivered', async () => {
    const hang = () => new Promise(() => {});
    const exporter = { onEvaluation: hang, flush: hang, shutdown: vi.fn(hang) };
    const seen = await observed(api, { exporters: [exporter], limits: { queue: 4, shutdownMs: 20 } });
    for (let i = 0; i < 10; i++) await seen.client.getBooleanValue('k', false);
    await Promise.all([seen.telemetry.shutdown(), seen.telemetry.shutdown()]);
    expect((await seen.scrape()).dropped()).toEqual({ 'evaluation queue_full': 6, 'evaluation shutdown': 4 });
    expect(exporter.shutdown).toHaveBeenCalledTimes(1);
  });

  test('flush waits for pending records and leaves the hook working, and shutdown detaches it', async () => {
    const delivery = gate();
    const flushed = vi.fn();
    const seen = await observed(api, { exporters: [{ onEvaluation: () => delivery.promise }] });
    await seen.client.getBooleanValue('k', false);
    const flushing = seen.telemetry.flush().then(flushed);
    await settle();
    expect(flushed).not.toHaveBeenCalled();
    delivery.resolve();
    await flushing;

    await seen.client.getBooleanValue('k', false);
    await seen.telemetry.shutdown();
    expect(await seen.client.getBooleanValue('k', false)).toBe(true);
    expect((await seen.scrape()).sum('evaluations_total')).toBe(2);
  });
});
