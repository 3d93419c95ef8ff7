import { expect, test } from 'vitest';
import { observed } from '../support/observed.js';
import { coded } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

onBothSdks('variants', ({ OpenFeature: api }) => {
  /** The provider gives the result that is in the context. */
  async function serving(options) {
    const answer = (_, { result }) => result ?? Promise.reject(coded('GENERAL'));
    const seen = await observed(api, { answer, bridged: true, ...options });
    let subjects = 0;
    const serve = (result, context = { targetingKey: `u${subjects++}` }, more) => {
      const fallback = { string: 'fallback', number: 0, boolean: false, object: {} }[
        typeof (result?.value ?? '')
      ];
      const type = (typeof fallback).replace(/./, (letter) => letter.toUpperCase());
      return seen.client[`get${type}Value`]('k', fallback, { ...context, result }, more);
    };
    return { ...seen, serve, by: async (metric) => (await seen.scrape()).by(`${metric}_total`, 'variant') };
  }

  test.each([
    [['red', 'red', 'blue', 'green'], 1],
    [[1, 2], 1],
    [[{ a: 1 }, { a: 2 }], 1],
    [
      [
        { a: 1, b: 2 },
        { b: 2, a: 1 },
      ],
      0,
    ],
    [['red', 'red'], 0],
    [[true, false], 0],
  ])('the values %j with no variant give %i warnings, and never a label', async (values, count) => {
    const seen = await serving();
    for (const value of values) await seen.serve({ value });
    expect(seen.warnings).toEqual(Array(count).fill(expect.stringMatching(/flag "k".*variantName/)));
    expect((await seen.scrape()).text).not.toContain('"red"');
  });

  test("variantName: 'value' names every metric and event by the value, over the provider's variant", async () => {
    const seen = await serving({ variantName: 'value', signals: { traces: ['events', 'attributes'] } });
    const request = await seen.request(() => seen.serve({ value: 'red' }, { targetingKey: 'buyer' }));
    for (const value of ['', 24, true]) await seen.serve({ value, variant: '0' });
    await seen.serve(undefined);
    seen.client.track('buy', { targetingKey: 'buyer' });

    const named = { red: 1, '""': 1, 24: 1, true: 1 };
    expect([await seen.by('evaluations'), await seen.by('exposures'), await seen.by('conversions')]).toEqual([
      { ...named, '-': 1 },
      named,
      { red: 1 },
    ]);
    expect([
      request.events[0].attributes['feature_flag.result.variant'],
      request.attributes['feature_flag.variant.k'],
    ]).toEqual(['red', 'red']);
  });

  test('a structure, or a text too long for a label, is named by a digest that ignores the order of keys', async () => {
    const seen = await serving({ variantName: 'value' });
    const long = 'x'.repeat(300);
    for (const value of [
      { a: 1, b: [{ c: 1, d: 2 }] },
      { b: [{ d: 2, c: 1 }], a: 1 },
      [1, 2],
      [2, 1],
      `${long}1`,
      `${long}2`,
    ])
      await seen.serve({ value });
    const counts = await seen.by('evaluations');
    expect(Object.keys(counts).join(' ')).toMatch(/^([\da-f]{8} ?){5}$/);
    expect(Object.values(counts).sort()).toEqual([1, 1, 1, 1, 2]);
  });

  test('names stay within limits.variants', async () => {
    const seen = await serving({ variantName: 'value', limits: { variants: 2 } });
    for (let value = 0; value < 10; value++) await seen.serve({ value });
    expect(await seen.by('evaluations')).toEqual({ 0: 1, 1: 1, '-': 8 });
  });

  test("a function names the variant; undefined or a throw keeps the provider's, and it cannot change the result", async () => {
    const variantName = (details, { flagKey }) => {
      const { value } = details;
      details.value = 'changed';
      return value === 'bad' ? JSON.parse('{') : value === 'red' ? `${flagKey}-warm` : undefined;
    };
    const seen = await serving({ variantName });
    for (const value of ['red', 'blue', 'bad'])
      expect(await seen.serve({ value, variant: 'own' })).toBe(value);
    expect([await seen.by('evaluations'), seen.warnings]).toEqual([
      { 'k-warm': 1, own: 2 },
      [expect.stringContaining('variantName failed')],
    ]);
  });

  test.each([
    ['a flag that is DISABLED', 'DISABLED'],
    ['a flag that is OFF', 'OFF'],
    ['a read with the exposure hint', 'SPLIT', { hookHints: { 'flagscope.exposure': false } }],
  ])('%s is counted as an evaluation only', async (_, reason, options) => {
    const seen = await serving();
    await seen.serve({ value: false, reason }, { targetingKey: 'u' }, options);
    seen.client.track('buy', { targetingKey: 'u' });
    expect([await seen.by('evaluations'), await seen.by('exposures'), await seen.by('conversions')]).toEqual([
      { false: 1 },
      {},
      {},
    ]);
    await seen.serve({ value: false, reason: 'SPLIT' }, { targetingKey: 'u' });
    expect(await seen.by('exposures')).toEqual({ false: 1 });
  });

  test('attribution.subject follows a visitor who logs in, in metrics and on records', async () => {
    const seen = await serving({ attribution: { subject: ({ device }) => device }, subjectId: 'raw' });
    await seen.serve({ value: true }, { targetingKey: 'anonymous', device: 'phone' });
    seen.client.track('buy', { targetingKey: 'pat', device: 'phone' });
    expect(await seen.by('conversions')).toEqual({ true: 1 });
    expect(seen.logs().flatMap(({ attributes }) => attributes['feature_flag.context.id'] ?? [])).toEqual([
      'phone',
      'phone',
    ]);
  });

  test('attribution.subject keeps apart two tenants that share a flag key and a user', async () => {
    const seen = await serving({
      attribution: { subject: ({ targetingKey }, domain) => `${domain}/${targetingKey}` },
    });
    for (const tenant of ['a', 'b'])
      await api
        .getClient(tenant)
        .getStringValue('k', '', { targetingKey: '1', result: { value: '', variant: tenant } });
    api.getClient('a').track('buy', { targetingKey: '1' });
    expect(await seen.by('conversions')).toEqual({ a: 1 });
  });

  test.each([[() => JSON.parse('{')], [() => ({ id: 1 })], [async () => 'u']])(
    'a broken attribution.subject is warned of: %#',
    async (subject) => {
      const seen = await serving({ attribution: { subject } });
      expect(await seen.serve({ value: true })).toBe(true);
      expect([await seen.by('exposures'), seen.warnings]).toEqual([
        {},
        [expect.stringContaining('attribution.subject failed')],
      ]);
    },
  );
});
