import { expect, test, vi } from 'vitest';
import { observed } from '../support/observed.js';
import { coded, gate, settle } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

onBothSdks('evaluation metrics', ({ OpenFeature: api }) => {
  test('an evaluation has the same labels in Prometheus and OpenTelemetry', async () => {
    const flagMetadata = { flagSetId: 'web', team: 'growth', secret: 'x' };
    const answer = () => ({ value: 'blue', variant: 'b', reason: 'TARGETING_MATCH', flagMetadata });
    const seen = await observed(api, { answer, metadataLabels: ['team', 'absent'] });
    for (let i = 0; i < 3; i++) await api.getClient('shop').getStringValue('colour', '');

    const attributes = {
      'feature_flag.key': 'colour',
      'feature_flag.provider.name': 'test',
      'feature_flag.domain': 'shop',
      'feature_flag.set.id': 'web',
      'feature_flag.result.variant': 'b',
      'feature_flag.result.reason': 'targeting_match',
      team: 'growth',
    };
    const labels = Object.fromEntries(
      Object.entries(attributes).map(([name, value]) => [name.replaceAll('.', '_'), value]),
    );
    expect(
      (await seen.points('feature_flag.evaluations')).map((point) => [point.attributes, point.value]),
    ).toEqual([[attributes, 3]]);
    expect((await seen.scrape()).series('evaluations_total').map((one) => [one.labels, one.value])).toEqual([
      [labels, 3],
    ]);
    expect(await seen.sum('feature_flag.evaluation.duration')).toBe(3);
  });

  test('a change in any one label is a series of its own', async () => {
    const base = { value: true, variant: 'a', reason: 'STATIC', flagMetadata: {} };
    const changes = [
      {},
      { variant: 'b' },
      { reason: 'CACHED' },
      { flagMetadata: { flagSetId: 's' } },
      { flagMetadata: { team: 't' } },
    ];
    const seen = await observed(api, {
      answer: (_, { i }) => ({ ...base, ...changes[i] }),
      metadataLabels: ['team'],
    });
    for (let i = 0; i < 10; i++) await seen.client.getBooleanValue('k', false, { i: i % 5 });
    expect((await seen.scrape()).series('evaluations_total').map(({ value }) => value)).toEqual([
      2, 2, 2, 2, 2,
    ]);
  });

  test('with no variant, a boolean stands in and no other value does', async () => {
    const seen = await observed(api, { answer: (_key, _context, value) => ({ value, reason: 'noOp' }) });
    await seen.client.getBooleanValue('boolean', false);
    await seen.client.getStringValue('string', 'private');
    await seen.client.getNumberValue('number', 7);
    expect((await seen.scrape()).by('evaluations_total', 'key', 'variant', 'reason')).toEqual({
      'boolean false no_op': 1,
      'string - no_op': 1,
      'number - no_op': 1,
    });
  });

  test('an evaluation counts once, by what the caller got, when a later after hook fails', async () => {
    api.addHooks({ after: () => JSON.parse('{') });
    const seen = await observed(api);
    expect(await seen.client.getBooleanValue('k', false)).toBe(false);
    expect((await seen.scrape()).by('evaluations_total', 'variant', 'reason', 'error')).toEqual({
      'false error general': 1,
    });
  });

  test('evaluations in flight are counted until they end', async () => {
    const answer = gate();
    const seen = await observed(api, { answer: () => answer.promise });
    const pending = [1, 2].map(() => seen.client.getBooleanValue('k', false));
    await settle();
    expect([
      (await seen.scrape()).sum('evaluation_active'),
      await seen.sum('feature_flag.evaluation.active'),
    ]).toEqual([2, 2]);
    answer.resolve({ value: true });
    await Promise.all(pending);
    expect([
      (await seen.scrape()).sum('evaluation_active'),
      await seen.sum('feature_flag.evaluation.active'),
    ]).toEqual([0, 0]);
  });

  test('field case, text as a label: 1,000 different messages are one series', async () => {
    let n = 0;
    const seen = await observed(api, {
      answer: () => Promise.reject(coded('GENERAL', `request ${n++} failed`)),
    });
    for (let i = 0; i < 1000; i++) await seen.client.getBooleanValue('k', false);
    expect((await seen.scrape()).series('evaluations_total')).toMatchObject([{ value: 1000 }]);
  });

  test('field case, unbalanced stages: an earlier hook throws in before', async () => {
    api.addHooks({ before: () => JSON.parse('{') });
    const seen = await observed(api, { signals: { traces: 'spans' } });
    await seen.client.getBooleanValue('k', false);
    const metrics = await seen.scrape();
    expect(metrics.by('evaluations_total', 'error')).toEqual({ general: 1 });
    expect(metrics.by('evaluation_active', 'provider')).toEqual({});
    expect(seen.spans()).toMatchObject([{ attributes: { 'error.type': 'general' } }]);
  });

  test('field case, units: 50 µs, 2 ms and 200 ms fall in three buckets', async () => {
    let now = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => now);
    const seen = await observed(api, { answer: (key) => ((now += Number(key)), { value: true }) });
    for (const milliseconds of ['0.05', '2', '200']) await seen.client.getBooleanValue(milliseconds, false);

    const buckets = (await seen.scrape()).series('evaluation_duration_seconds_bucket');
    const firstWith = (count) => buckets.find(({ value }) => value === count).labels.le;
    expect([1, 2, 3].map(firstWith)).toEqual(['0.00005', '0.0025', '0.25']);
    const [{ value }] = await seen.points('feature_flag.evaluation.duration');
    expect(value.buckets.boundaries.filter((_, i) => value.buckets.counts[i])).toEqual([
      0.00005, 0.0025, 0.25,
    ]);
  });
});
