import { expect, test } from 'vitest';
import { observed } from '../support/observed.js';
import { coded, onOrMissing } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

onBothSdks('limits', ({ OpenFeature: api }) => {
  test('field case, caller-made keys: 10,000 missing keys leave room for a real flag', async () => {
    const seen = await observed(api);
    for (let i = 0; i < 10_000; i++) await seen.client.getBooleanValue(`missing-${i}`, false);
    await seen.client.getBooleanValue('real', false);

    const metrics = await seen.scrape();
    expect(metrics.series('evaluations_total')).toHaveLength(202);
    expect([metrics.sum('evaluations_total'), await seen.sum('feature_flag.evaluations')]).toEqual([
      10_001, 10_001,
    ]);
    expect(metrics.sum('evaluations_total', { key: 'real' })).toBe(1);
    expect(metrics.sum('evaluations_total', { overflow: 'true', error: 'flag_not_found' })).toBe(9800);
    expect(seen.warnings).toEqual([expect.stringContaining('limits.unresolvedFlags (200)')]);
  });

  test('a key that is no string is counted past the limit too', async () => {
    const seen = await observed(api, { limits: { unresolvedFlags: 1 } });
    for (const key of ['missing', undefined, null]) await seen.client.getBooleanValue(key, false);
    expect((await seen.scrape()).by('evaluations_total', 'overflow')).toEqual({ '-': 1, true: 2 });
  });

  test('a key that resolves at last gives its place among the unresolved back', async () => {
    let ready = false;
    const seen = await observed(api, {
      answer: (key) => onOrMissing(ready ? key : 'missing'),
      limits: { unresolvedFlags: 1 },
    });
    await seen.client.getBooleanValue('late', false);
    ready = true;
    for (const key of ['late', 'missing']) await seen.client.getBooleanValue(key, false);
    expect((await seen.scrape()).by('evaluations_total', 'key')).toEqual({ late: 2, missing: 1 });
  });

  test.each([
    ['variants', 'variant', (i) => ({ variant: `v${i}` })],
    ['reasons', 'reason', (i) => ({ reason: `r${i}` })],
    ['domains', 'domain', () => ({})],
  ])('past the limit on %s, that label goes and the others stay', async (limit, label, fields) => {
    const seen = await observed(api, {
      answer: (_, { i }) => ({ value: true, ...fields(i) }),
      limits: { [limit]: 2 },
    });
    for (let i = 0; i < 10; i++)
      await api.getClient(label === 'domain' ? `d${i}` : undefined).getBooleanValue('k', false, { i });
    expect((await seen.scrape()).by('evaluations_total', 'key', label, 'overflow')).toEqual({
      [`k ${label[0]}0 -`]: 1,
      [`k ${label[0]}1 -`]: 1,
      'k - true': 8,
    });
    expect(seen.warnings).toEqual([expect.stringContaining(`limits.${limit} (2)`)]);
  });

  test('past the limit on series, the total and the error ratio stay exact', async () => {
    const seen = await observed(api, { limits: { series: 5 } });
    for (let i = 0; i < 100; i++)
      await seen.client.getBooleanValue(`${i % 4 ? 'real' : 'missing'}-${i}`, false);
    const metrics = await seen.scrape();
    expect(metrics.series('evaluations_total', { overflow: undefined })).toHaveLength(5);
    expect(metrics.series('evaluations_total', { overflow: 'true' })).toHaveLength(2);
    expect(metrics.by('evaluations_total', 'error')).toEqual({ '-': 75, flag_not_found: 25 });
  });

  test('a failure with ever-new codes is always a failure, in few series', async () => {
    const seen = await observed(api, {
      answer: (_, { i }) => Promise.reject(coded(`E${i}`)),
      limits: { reasons: 2 },
    });
    for (let i = 0; i < 50; i++) await seen.client.getBooleanValue('k', false, { i });
    const metrics = await seen.scrape();
    expect(metrics.series('evaluations_total').length).toBeLessThanOrEqual(3);
    expect([
      metrics.sum('evaluations_total'),
      metrics.sum('evaluations_total', { error: undefined }),
    ]).toEqual([50, 0]);
  });

  test('labels and event values are cut, and stay valid text', async () => {
    const seen = await observed(api, { answer: () => ({ value: 'v'.repeat(5000) }) });
    const keys = [
      'k'.repeat(300),
      'k'.repeat(400),
      `${'e'.repeat(255)}😀`,
      '\ud800',
      '\udfff',
      'a"b\\c\nd,e:f',
    ];
    const span = await seen.request(() =>
      Promise.all(keys.map((key) => seen.client.getStringValue(key, ''))),
    );
    expect((await seen.scrape()).by('evaluations_total', 'key')).toEqual({
      ['k'.repeat(256)]: 2,
      [`${'e'.repeat(255)}\ufffd`]: 1,
      '\ufffd': 2,
      'a"b\\c\nd,e:f': 1,
    });
    expect(span.events[0].attributes['feature_flag.result.value']).toHaveLength(1024);
  });
});
