import {
  BaseEvaluationStrategy,
  ComparisonStrategy,
  FirstSuccessfulStrategy,
  MultiProvider,
  OpenFeature,
} from 'flagscope';
import { afterEach, expect, test, vi } from 'vitest';
import { observed } from '../support/observed.js';
import { coded, eventsOf, gate, named, recordingLogger, settle } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

afterEach(() => OpenFeature.close());

const serving = (name, value, extra) => named(name, extra, () => ({ value }));
const failing = (name, code) => named(name, {}, () => Promise.reject(coded(code, `${code} at ${name}`)));
const multi = (providers, ...rest) =>
  new MultiProvider(
    providers.map((provider) => ({ provider })),
    ...rest,
  );

onBothSdks('the multi-provider', ({ OpenFeature: api }) => {
  async function evaluate(providers, strategy, options) {
    await api.setProviderAndWait(multi(providers, strategy));
    return api.getClient('shop').getObjectDetails('k', ['default'], { shared: 1 }, options);
  }

  test('first match passes over a missing flag, stops at the first answer, and names that child', async () => {
    const last = vi.fn();
    const returnsMissing = named('b', {}, () => ({ value: [], errorCode: 'FLAG_NOT_FOUND' }));
    const details = await evaluate([
      failing('a', 'FLAG_NOT_FOUND'),
      returnsMissing,
      serving('c', ['c']),
      named('d', {}, last),
    ]);
    expect(details).toMatchObject({ value: ['c'], flagMetadata: { multiProviderChild: 'c' } });
    expect(last).not.toHaveBeenCalled();
  });

  test('first match stops at any other error, and first successful goes on', async () => {
    const children = () => [failing('a', 'PARSE_ERROR'), serving('b', ['b'])];
    expect(await evaluate(children())).toMatchObject({ value: ['default'], errorCode: 'PARSE_ERROR' });
    expect((await evaluate(children(), new FirstSuccessfulStrategy())).value).toEqual(['b']);
  });

  test.each([
    [['FLAG_NOT_FOUND', 'FLAG_NOT_FOUND'], 'FLAG_NOT_FOUND'],
    [['ECONNREFUSED', 'FLAG_NOT_FOUND'], 'GENERAL'],
    [['FLAG_NOT_FOUND', 'PARSE_ERROR'], 'PARSE_ERROR'],
    [['TYPE_MISMATCH', 'PARSE_ERROR'], 'GENERAL'],
  ])('field case, masked outage: %j give %s, with each name and error', async ([a, b], errorCode) => {
    const error = vi.fn();
    const details = await evaluate([failing('a', a), failing('b', b)], new FirstSuccessfulStrategy(), {
      hooks: [{ error }],
    });
    expect(details).toMatchObject({ errorCode, errorMessage: `a: ${a} at a; b: ${b} at b` });
    expect(error.mock.calls[0][1].originalErrors).toMatchObject([
      { source: 'a', error: { code: a } },
      { source: 'b', error: { code: b } },
    ]);
  });

  test('comparison asks all at once, and equal structures agree', async () => {
    const second = gate();
    const a = named('a', {}, () => second.promise.then(() => ({ value: { x: [1], y: 2 } })));
    const b = named('b', {}, () => (second.resolve(), { value: { y: 2, x: [1] } }));
    const onMismatch = vi.fn();
    const { flagMetadata } = await evaluate([a, b], new ComparisonStrategy(b, onMismatch));
    expect([flagMetadata, onMismatch.mock.calls]).toEqual([
      { multiProviderChild: 'a', multiProviderMismatch: false },
      [],
    ]);
  });

  test('on a mismatch the fallback answers, even if the callback throws, unless a comparator accepts the difference', async () => {
    vi.spyOn(console, 'error').mockImplementation(() => {});
    const [a, b] = [serving('a', [1]), serving('b', [2])];
    const onMismatch = vi.fn(() => JSON.parse('{'));
    expect(await evaluate([a, b], new ComparisonStrategy(b, onMismatch))).toMatchObject({
      value: [2],
      flagMetadata: { multiProviderMismatch: true },
    });
    expect(onMismatch.mock.calls).toMatchObject([
      [[{ providerName: 'a' }, { providerName: 'b', details: { value: [2] } }]],
    ]);
    expect(
      (await evaluate([a, b], new ComparisonStrategy(b, undefined, (x, y) => x.length === y.length))).value,
    ).toEqual([1]);
    expect((await evaluate([failing('a', 'PARSE_ERROR'), b], new ComparisonStrategy(b))).errorCode).toBe(
      'PARSE_ERROR',
    );
  });

  test("each child's hooks have their own context and hook data, with the hints and the client's metadata", async () => {
    const seen = [];
    const hookOf = (name) => ({
      before: ({ hookData }) => (hookData.set(name, true), { [name]: true }),
      finally: ({ context, hookData, clientMetadata, providerMetadata }, _, hints) =>
        void seen.push([context, hookData.has('a'), clientMetadata.domain, providerMetadata.name, hints]),
    });
    const [a, b] = ['a', 'b'].map((name) =>
      named(name, { hooks: [hookOf(name)] }, (_, context) => ({ value: Object.keys(context) })),
    );
    const { value } = await evaluate([a, b], new ComparisonStrategy(b), { hookHints: { hint: 1 } });
    expect(value).toEqual(['shared', 'b']);
    expect(seen).toEqual([
      [{ shared: 1, a: true }, true, 'shop', 'a', { hint: 1 }],
      [{ shared: 1, b: true }, false, 'shop', 'b', { hint: 1 }],
    ]);
  });

  test("a custom strategy picks the children that evaluate and track, and one child's failure stops no other", async () => {
    class NotB extends BaseEvaluationStrategy {
      shouldEvaluateThisProvider = ({ providerName }) => providerName !== 'b';
      shouldTrackWithThisProvider = ({ providerName }, _context, name) =>
        providerName !== 'b' || name === 'all';
      determineFinalResult = (_flag, _context, results) => ({
        details: { value: results.map(({ details }) => details.value[0]) },
      });
    }
    const tracks = [vi.fn(() => JSON.parse('{')), vi.fn(), vi.fn()];
    const logger = recordingLogger();
    await api.setProviderAndWait(
      multi(
        ['a', 'b', 'c'].map((name, i) => serving(name, [name], { track: tracks[i] })),
        new NotB(),
        logger,
      ),
    );
    expect(await api.getClient().getObjectValue('k', [])).toEqual(['a', 'c']);
    for (const name of ['some', 'all']) api.getClient().track(name);
    expect(tracks.map(({ mock }) => mock.calls.length)).toEqual([2, 1, 2]);
    expect(logger.lines[0]).toContain("track() of 'a' failed");
  });

  test('telemetry names the child that answered and counts mismatches', async () => {
    const [old, next] = [
      named('old', {}, () => ({ value: true })),
      named('next', {}, (_, { agree }) => ({ value: agree })),
    ];
    const seen = await observed(api, { provider: multi([next, old], new ComparisonStrategy(old)) });
    for (const agree of [true, false, true, true, false])
      await seen.client.getBooleanValue('k', false, { agree });
    const metrics = await seen.scrape();
    expect(metrics.by('evaluations_total', 'provider')).toEqual({ next: 3, old: 2 });
    expect(metrics.by('provider_mismatches_total', 'key')).toEqual({ k: 2 });
  });
});

test('children get unique names, and a list that cannot work is refused', () => {
  const entries = [
    { provider: named('p') },
    { provider: named('p') },
    { provider: named('q') },
    { provider: named('r'), name: 'p_1' },
  ];
  expect(new MultiProvider(entries).providerEntries.map(({ name }) => name)).toEqual([
    'p_2',
    'p_3',
    'q',
    'p_1',
  ]);
  expect(() => new MultiProvider([entries[3], entries[3]])).toThrow("two children are named 'p_1'");
  expect(() => new MultiProvider([named('bare')])).toThrow('{ provider, name? }');
  expect(() => multi([named('a')], new ComparisonStrategy(named('b')))).toThrow(
    'fallback is not one of the children',
  );
});

test('[2.4.2.1] [2.5.2] [2.5.3] all children initialize and close to the end, and one error keeps each cause', async () => {
  const [slow, causes] = [gate(), [new Error('one'), coded('PROVIDER_FATAL')]];
  const wait = vi.fn(() => slow.promise);
  const provider = multi([
    ...causes.map((cause, i) =>
      named(`bad${i}`, { initialize: () => Promise.reject(cause), onClose: () => Promise.reject(cause) }),
    ),
    named('slow', { initialize: wait, onClose: wait }),
  ]);
  const originalErrors = causes.map((error, i) => ({ source: `bad${i}`, error }));
  const ended = vi.fn((error) => error);
  const initialized = provider.initialize({ a: 1 }, 'shop').catch(ended);
  await settle();
  expect([wait.mock.calls, ended.mock.calls]).toEqual([[[{ a: 1 }, 'shop']], []]);
  slow.resolve();
  expect(await initialized).toMatchObject({ name: 'AggregateError', code: 'GENERAL', originalErrors });

  await expect(provider.onClose()).rejects.toMatchObject({ originalErrors });
  await provider.onClose();
  expect(wait).toHaveBeenCalledTimes(2);
  await expect(provider.resolveBooleanEvaluation('k', false, {})).rejects.toMatchObject({
    code: 'PROVIDER_NOT_READY',
  });
});

test('[2.8.1] field case, child events: A goes stale, B errors, B recovers', async () => {
  const [a, b] = [named('a'), named('b')];
  const seen = eventsOf(OpenFeature);
  await OpenFeature.setProviderAndWait(multi([a, b]));
  a.events.emit('PROVIDER_STALE', { message: 'a is old' });
  b.events.emit('PROVIDER_ERROR', { message: 'b is down' });
  a.events.emit('PROVIDER_CONFIGURATION_CHANGED');
  b.events.emit('PROVIDER_READY');
  b.events.emit('PROVIDER_STALE');
  expect(seen).toEqual([
    'READY',
    'STALE: a is old',
    'ERROR: b is down',
    'CONFIGURATION_CHANGED',
    'STALE: a is old',
  ]);
  b.events.emit('PROVIDER_ERROR', { errorCode: 'PROVIDER_FATAL' });
  expect(OpenFeature.getClient().providerStatus).toBe('ERROR');
  a.events.emit('PROVIDER_ERROR', { errorCode: 'PROVIDER_FATAL' });
  expect(OpenFeature.getClient().providerStatus).toBe('FATAL');
});

test.each([
  [async () => {}, ['STALE: A child is not ready', 'READY', 'ended']],
  [() => Promise.reject(new Error('no key')), ['ERROR: no key', 'ended']],
])(
  '[2.8.2] [2.8.3] it announces the outcome before its initialize ends: %#',
  async (initialize, expected) => {
    const provider = multi([named('a', { initialize }), named('b', { initialize: settle })]);
    const seen = eventsOf(provider.events);
    await Promise.allSettled([provider.initialize()]);
    expect([...seen, 'ended']).toEqual(expected);
  },
);

test('a provider in use can move into a multi-provider without being restarted', async () => {
  const old = named('old', { initialize: vi.fn(async () => {}), onClose: vi.fn(async () => {}) });
  await OpenFeature.setProviderAndWait(old);
  await OpenFeature.setProviderAndWait(multi([named('next'), old]));
  expect([
    old.initialize.mock.calls.length,
    old.onClose.mock.calls.length,
    OpenFeature.getClient().providerStatus,
  ]).toEqual([1, 0, 'READY']);
  await OpenFeature.close();
  expect(old.onClose).toHaveBeenCalledTimes(1);
});
