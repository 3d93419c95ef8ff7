import { MetricsHook, TelemetryHook } from 'flagscope/hooks';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { onBothCores } from '../support/cores.js';
import { observed } from '../support/observed.js';
import { coded, gate, providerOf, recordingLogger, settle } from '../support/providers.js';

const refuse = () => {
  throw new Error('refused');
};
const refusing = (field, others) => Object.defineProperty({ ...others }, field, { get: refuse });

const RESOLUTIONS = [
  ...[true, false, 'text', '', 0, 7, NaN, {}, [1], null, undefined].map((value) => ({ value })),
  { value: true, variant: 'on', reason: 'SPLIT', flagMetadata: { flagSetId: 'shop', version: 3 } },
  { value: 'text', variant: 'a' },
  { value: true, reason: 'DISABLED' },
  { value: true, reason: 'ERROR' },
  { value: true, errorCode: 'FLAG_NOT_FOUND', errorMessage: 'no such flag' },
  { value: true, errorCode: 'their own' },
  ...['value', 'errorCode', 'then'].map((field) => refusing(field, { value: true })),
  undefined,
  null,
  true,
];
const DELIVERIES = [
  (resolution) => resolution,
  (resolution) => Promise.resolve(resolution),
  (resolution) => ({ then: (resolve) => resolve(resolution) }),
];
const ANSWERS = [
  ...RESOLUTIONS.flatMap((resolution) => DELIVERIES.map((deliver) => () => deliver(resolution))),
  refuse,
  () => Promise.reject(coded('PARSE_ERROR')),
  () => Promise.reject(undefined),
  () => ({ then: refuse }),
];
const QUESTIONS = [
  ['Boolean', false],
  ['Boolean', true],
  ['Boolean', undefined],
  ['String', 'none'],
  ['Number', 1],
  ['Object', { none: true }],
  ['Object', 'none'],
];

/** Asks each question of each answer, and gives all that the caller and the provider saw. */
async function askAll(api, options) {
  const seen = [];
  const resolve = (key, fallback, context) => {
    seen.push([key, fallback, { ...context }, Object.isFrozen(context)]);
    return ANSWERS[Number(key)]();
  };
  const methods = QUESTIONS.map(([type]) => [`resolve${type}Evaluation`, resolve]);
  await api.setContext({ region: 'eu' }).setProviderAndWait(providerOf(refuse, Object.fromEntries(methods)));
  const client = api.getClient();
  for (const key of ANSWERS.keys())
    for (const [type, fallback] of QUESTIONS)
      for (const form of ['Value', 'Details']) {
        const pending = client[`get${type}${form}`](`${key}`, fallback, { targetingKey: 'u' }, options);
        const result = await pending;
        seen.push([pending instanceof Promise, result, Object.isFrozen(result)]);
      }
  return seen;
}

test('every answer of a provider gives the same with no hook, with ours, and with one that may write', async () => {
  const alone = await askAll(createIsolatedOpenFeatureAPI(), undefined);
  expect(alone).toHaveLength(ANSWERS.length * QUESTIONS.length * 4);
  for (const hook of [new TelemetryHook({ logger: recordingLogger() }), { after() {} }])
    expect(await askAll(createIsolatedOpenFeatureAPI().addHooks(hook), undefined)).toEqual(alone);
});

test('a boolean with no hook heeds the status, the logger, a bad context and hooks that come later', async () => {
  const [started, logger, before] = [gate(), recordingLogger(), vi.fn()];
  const resolveBooleanEvaluation = vi.fn(
    (_key, _fallback, _context, given) => (given.warn('asked'), { value: true }),
  );
  const provider = providerOf(refuse, {
    resolveBooleanEvaluation,
    initialize: () => started.promise,
    hooks: [],
  });
  const client = createIsolatedOpenFeatureAPI().setProvider(provider).getClient();
  const warn = vi.spyOn(logger, 'warn');
  const ask = (context) => client.setLogger(logger).getBooleanValue('k', false, context);
  expect(await ask()).toBe(false);
  started.resolve();
  await settle();
  expect([await ask(refusing('plan', { plan: '' })), await ask()]).toEqual([false, true]);
  expect(warn.mock.calls).toEqual([['asked']]);

  provider.hooks.push({ before });
  await ask();
  provider.hooks.pop();
  await client.addHooks({ before }).getBooleanValue('k', false);
  expect(before).toHaveBeenCalledTimes(2);
});

test('every answer gives the same results, records and metrics beside another hook', async () => {
  async function observe(options) {
    const records = [];
    const keep = ({ name, attributes, exception }, begun) =>
      void records.push([name, attributes, exception?.name, exception?.message, begun]);
    const exporter = { onBefore: () => records.length, onEvaluation: keep, onExposure: keep };
    const api = createIsolatedOpenFeatureAPI();
    const seen = await observed(api, { provider: null, exporters: [exporter] });
    const results = await askAll(api, options);
    const samples = (await seen.scrape()).samples.filter(({ name }) => !/_bucket|_sum|_time/.test(name));
    return { results, records, samples, warnings: seen.warnings };
  }
  const alone = await observe(undefined);
  expect(alone.records.length).toBeGreaterThan(ANSWERS.length * QUESTIONS.length * 2);
  expect(alone).toEqual(await observe({ hooks: [{ before() {} }] }));
});

test('evaluations that overlap and end in any order and way are each counted once', async () => {
  const gates = Array.from({ length: 6 }, gate);
  const seen = await observed(createIsolatedOpenFeatureAPI(), { answer: (key) => gates[key].promise });
  const results = gates.map((_, i) => seen.client.getBooleanValue(`${i}`, false, {}, i % 3 ? undefined : {}));
  expect(await seen.sum('feature_flag.evaluation.active')).toBe(6);
  for (const i of [4, 0, 1, 5, 3, 2]) {
    if (i % 2) gates[i].reject(coded('GENERAL'));
    else gates[i].resolve({ value: true });
    await settle();
  }
  expect(await Promise.all(results)).toEqual([true, false, true, false, true, false]);
  const totals = ['evaluation.active', 'evaluations', 'evaluation.duration'].map((name) =>
    seen.sum(`feature_flag.${name}`),
  );
  expect(await Promise.all(totals)).toEqual([0, 6, 6]);
  expect(seen.warnings).toEqual([]);
});

describe.each(['before', 'after', 'error', 'finally'])("a user's own %s stage runs", (stage) => {
  async function callsOf(make) {
    const own = vi.fn();
    const client = createIsolatedOpenFeatureAPI()
      .addHooks(make(own, { logger: recordingLogger() }))
      .setProvider(providerOf())
      .getClient();
    await client.getBooleanValue(stage === 'error' ? 'missing' : 'k', false);
    return own.mock.calls.length;
  }

  test.each([
    [
      'in a subclass',
      (own, options) =>
        new (class extends TelemetryHook {
          [stage] = own;
        })(options),
    ],
    ['when it is assigned', (own, options) => Object.assign(new TelemetryHook(options), { [stage]: own })],
    [
      'behind a proxy',
      (own, options) =>
        new Proxy(new TelemetryHook(options), {
          get: (hook, name) => (name === stage ? own : (hook[name]?.bind?.(hook) ?? hook[name])),
        }),
    ],
    [
      'on the prototype',
      (own, options) => {
        const original = TelemetryHook.prototype[stage];
        onTestFinished(() => void (TelemetryHook.prototype[stage] = original));
        TelemetryHook.prototype[stage] = own;
        return new TelemetryHook(options);
      },
    ],
  ])('%s', async (_, make) => expect(await callsOf(make)).toBe(1));
});

test('a context keeps its symbols, and a change made in place shows in the next evaluation', async () => {
  const [a, b] = [Symbol('a'), Symbol('b')];
  const global = { region: 'eu' };
  const answer = vi.fn(() => ({ value: true }));
  const client = createIsolatedOpenFeatureAPI()
    .setContext(global)
    .setProvider(providerOf(answer))
    .getClient();
  await client.getBooleanValue('k', false);
  Object.assign(global, { region: 'us', [a]: 1 });
  await client.getBooleanValue('k', false, { [b]: 2 });
  expect(answer.mock.calls.map(([, context]) => context)).toEqual([
    { region: 'eu' },
    { region: 'us', [a]: 1, [b]: 2 },
  ]);
});

onBothCores('field cases of the result', ({ ours: { OpenFeature, MultiProvider }, provider }) => {
  const HOOKS = {
    'no hook': () => [],
    'our hook': () => [new TelemetryHook()],
    attributeMapper: () => [new TelemetryHook({ attributeMapper: () => ({}) })],
    'a second hook': () => [new TelemetryHook(), { before() {}, after() {} }],
  };
  const bothForms = async (client) => [
    await client.getBooleanValue('k', false),
    (await client.getBooleanDetails('k', false)).value,
  ];

  test.each(Object.keys(HOOKS))('a provider may write to its context and metadata, with %s', async (name) => {
    const flagMetadata = { reads: 0 };
    const answer = (_, context) => {
      context.enriched = true;
      flagMetadata.reads++;
      return { value: true, flagMetadata };
    };
    const child = provider('child', { hooks: HOOKS[name]() }, answer);
    OpenFeature.addHooks(...HOOKS[name]());
    for (const writer of [provider('writer', {}, answer), new MultiProvider([{ provider: child }])]) {
      await OpenFeature.setProviderAndWait(writer);
      expect(await bothForms(OpenFeature.getClient())).toEqual([true, true]);
    }
    expect([flagMetadata.reads, OpenFeature.getContext()]).toEqual([4, {}]);
  });

  test.each([
    ['the details', (_, details) => void (details.value = 'changed')],
    ['their metadata', (_, details) => void (details.flagMetadata.seen = true)],
    ['the context', ({ context }) => void (context.seen = true)],
  ])('a subclass of a preset that writes to %s fails alike in every form', async (_, write) => {
    class Writer extends MetricsHook {
      after = write;
    }
    const answer = () => ({ value: true, flagMetadata: {} });
    await OpenFeature.addHooks(new Writer()).setProviderAndWait(provider('p', {}, answer));
    expect(await bothForms(OpenFeature.getClient())).toEqual([false, false]);
    expect(await bothForms(OpenFeature.getClient().addHooks({ before() {} }))).toEqual([false, false]);
    expect(new MetricsHook().readsOnly).toBe(true);
  });

  test('a hook that breaks its promise to only read cannot rewrite the result', async () => {
    const after = (_, details) => void Reflect.set(details, 'value', 'changed');
    OpenFeature.addHooks({ readsOnly: true, after });
    await OpenFeature.setProviderAndWait(provider('p', {}, () => ({ value: true })));
    expect(await bothForms(OpenFeature.getClient())).toEqual([true, true]);
  });
});
