import { expect, test, vi } from 'vitest';
import { observed } from '../support/observed.js';
import { onBothSdks } from '../support/sdks.js';

onBothSdks('evaluation events', ({ OpenFeature: api }) => {
  async function eventOf(
    options,
    evaluate = (client) => client.getBooleanValue('k', false, { plan: 'gold' }),
  ) {
    const seen = await observed(api, { signals: { logs: 'all' }, ...options });
    const span = await seen.request(() => evaluate(seen.client));
    const event = span.events.at(-1);
    const [log] = seen.logs(event.name);
    expect(log.attributes).toMatchObject(event.attributes);
    return { ...seen, span, log, name: event.name, attributes: event.attributes };
  }

  test('flag metadata maps to the attributes of the conventions', async () => {
    const flagMetadata = { contextId: 'c1', flagSetId: 'web', version: 0, other: 'x' };
    const { name, attributes } = await eventOf({
      answer: () => ({ value: true, variant: 'on', reason: 'SPLIT', flagMetadata }),
    });
    expect(name).toBe('feature_flag.evaluation');
    expect(attributes).toEqual({
      'feature_flag.key': 'k',
      'feature_flag.provider.name': 'test',
      'feature_flag.result.variant': 'on',
      'feature_flag.result.reason': 'split',
      'feature_flag.context.id': 'c1',
      'feature_flag.set.id': 'web',
      'feature_flag.version': '0',
    });
  });

  const cycle = {};
  cycle.self = cycle;
  test.each([
    ['Boolean', false, false],
    ['Number', 0, 0],
    ['Number', NaN, 'NaN'],
    ['String', '', ''],
    ['Object', null, 'null'],
    ['Object', { a: [1n] }, '{"a":["1"]}'],
    ['Object', cycle, '[unserializable]'],
  ])('field case, value types: %s %o', async (type, value, expected) => {
    const { attributes } = await eventOf({ answer: () => ({ value }) }, (client) =>
      client[`get${type}Value`]('k', value),
    );
    expect(attributes['feature_flag.result.value']).toBe(expected);
    expect(attributes).not.toHaveProperty(['feature_flag.result.variant']);
  });

  test('includeValue adds the value beside the variant', async () => {
    const { attributes } = await eventOf({ includeValue: true });
    expect(attributes).toMatchObject({
      'feature_flag.result.variant': 'on',
      'feature_flag.result.value': true,
    });
  });

  test('attributes are excluded, then mapped, then mutated, and metrics are left alone', async () => {
    const attributeMapper = vi.fn(({ context }) => ({
      plan: context.plan,
      list: [1, 2],
      mixed: [1, 'a'],
      none: undefined,
    }));
    const { name, attributes, scrape } = await eventOf({
      excludeAttributes: ['feature_flag.provider.name', 'feature_flag.result.reason', 'plan'],
      attributeMapper,
      eventMutator: (event) => ({
        name: 'flag',
        attributes: { ...event.attributes, upper: event.attributes.plan.toUpperCase() },
      }),
    });
    expect(name).toBe('flag');
    expect(attributes).toEqual({
      'feature_flag.key': 'k',
      'feature_flag.result.variant': 'on',
      plan: 'gold',
      list: [1, 2],
      mixed: '[1,"a"]',
      upper: 'GOLD',
    });
    expect(attributeMapper).toHaveBeenCalledTimes(1);
    expect((await scrape()).by('evaluations_total', 'provider', 'plan')).toEqual({ 'test -': 1 });
  });

  const missing = (client) => client.getBooleanValue('missing', false);

  test('field case, thin failure path: a failure has the key and the custom attributes', async () => {
    const { attributes, log } = await eventOf({ attributeMapper: () => ({ team: 'growth' }) }, missing);
    expect(attributes).toMatchObject({
      'feature_flag.key': 'missing',
      'feature_flag.result.reason': 'error',
      'error.type': 'flag_not_found',
      'feature_flag.error.message': 'no flag missing',
      team: 'growth',
    });
    expect(log.attributes['exception.stacktrace']).toContain('onOrMissing');
  });

  test('field case, span status: a failure is recorded and the request stays healthy', async () => {
    const { span } = await eventOf({}, missing);
    expect(span.events.map(({ name }) => name)).toEqual(['exception', 'feature_flag.evaluation']);
    expect(span.status).toEqual({ code: 0 });
  });

  test('excludeExceptions leaves out the exception and keeps the error type', async () => {
    const { span, log, attributes } = await eventOf({ excludeExceptions: true }, missing);
    expect([span.events.length, attributes['error.type']]).toEqual([1, 'flag_not_found']);
    expect(log.attributes).toEqual(attributes);
  });

  const BROKEN = [() => JSON.parse('{'), () => Promise.reject(new Error('late'))];

  test.each(BROKEN)('a broken attributeMapper costs only its own part: %#', async (attributeMapper) => {
    const { attributes, warnings, scrape } = await eventOf({ attributeMapper });
    expect(attributes['feature_flag.key']).toBe('k');
    expect(warnings).toEqual([expect.stringContaining('attributeMapper failed')]);
    expect((await scrape()).dropped()).toEqual({ 'attributes callback_failed': 1 });
  });

  test.each(BROKEN)(
    'field case: what eventMutator fails to redact is dropped and counted: %#',
    async (fail) => {
      const records = [];
      const keep = (record) => void records.push(record);
      const seen = await observed(api, {
        eventMutator: (event) => (JSON.stringify(event).includes('secret') ? fail() : event),
        subjectId: 'raw',
        bridged: true,
        signals: { traces: ['events', 'spans'], logs: 'all' },
        exporters: [{ onEvaluation: keep, onExposure: keep, onTracking: keep }],
      });
      await seen.request(async () => {
        for (const targetingKey of ['secret', 'open']) {
          await seen.client.getBooleanValue('k', false, { targetingKey });
          seen.client.track('purchase', { targetingKey });
        }
      });
      expect(records.map(({ attributes }) => attributes['feature_flag.context.id'])).toEqual(
        Array(3).fill('open'),
      );
      expect(await seen.everything()).not.toContain('secret');
      expect(seen.warnings).toEqual([expect.stringContaining('eventMutator failed')]);
      expect((await seen.scrape()).dropped()).toEqual({ 'event callback_failed': 3 });
      for (const name of ['evaluations', 'evaluation.duration', 'exposures', 'tracking.events'])
        expect(await seen.sum(`feature_flag.${name}`)).toBe(2);
    },
  );

  test('no event is built when no span records and no log is wanted', async () => {
    const attributeMapper = vi.fn();
    const seen = await observed(api, { attributeMapper });
    await seen.client.getBooleanValue('k', false);
    expect(attributeMapper).not.toHaveBeenCalled();
  });
});
