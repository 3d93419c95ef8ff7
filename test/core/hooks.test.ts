import { MapHookData, OpenFeature } from 'flagscope';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { named, providerOf, recordingLogger, settle } from '../support/providers.js';

let calls, logger;
beforeEach(async () => {
  calls = [];
  logger = recordingLogger();
  await OpenFeature.setLogger(logger).setProviderAndWait(providerOf());
});
afterEach(() => OpenFeature.close());

const evaluate = (key, ...hooks) => OpenFeature.getClient().getBooleanDetails(key, false, {}, { hooks });

describe.each([
  ['synchronous', (work) => work()],
  ['async', (work) => settle().then(work)],
])('%s hooks', (_, perform) => {
  function hook(name, failsIn) {
    const stage = (stage) => () =>
      perform(() => {
        calls.push(`${name}.${stage}`);
        if (stage === failsIn) throw new Error(`${name} broke`);
      });
    return {
      before: stage('before'),
      after: stage('after'),
      error: stage('error'),
      finally: stage('finally'),
    };
  }

  test('[1.1.4] [1.2.1] [1.5.1] [2.3.1] [4.3.2.1] [4.3.6] [4.3.8] [4.4.1] [4.4.2] run as a stack around the provider', async () => {
    const answer = () => (calls.push('resolve'), { value: true });
    await OpenFeature.setProviderAndWait(providerOf(answer, { hooks: [hook('provider')] }));
    OpenFeature.addHooks(hook('api1')).addHooks(hook('api2'));
    const client = OpenFeature.getClient().addHooks(hook('client1')).addHooks(hook('client2'));
    await client.getBooleanValue('k', false, {}, { hooks: [hook('call')] });

    const order = ['api1', 'api2', 'client1', 'client2', 'call', 'provider'];
    const back = (stage) => order.toReversed().map((name) => `${name}.${stage}`);
    expect(calls).toEqual([
      ...order.map((name) => `${name}.before`),
      'resolve',
      ...back('after'),
      ...back('finally'),
    ]);
  });

  test('[4.3.7] [4.4.5] [4.4.6] [4.4.7] a failure in before skips to the error stage and gives the default', async () => {
    expect(await evaluate('k', hook('a', 'before'), hook('b'))).toMatchObject({
      value: false,
      errorMessage: 'a broke',
    });
    expect(calls).toEqual(['a.before', 'b.error', 'a.error', 'b.finally', 'a.finally']);
  });

  test('[4.3.7] [4.4.5] [4.4.6] a failure in after skips the other after hooks', async () => {
    expect(await evaluate('k', hook('a'), hook('b', 'after'))).toMatchObject({
      value: false,
      errorCode: 'GENERAL',
    });
    expect(calls.slice(2)).toEqual(['b.after', 'b.error', 'a.error', 'b.finally', 'a.finally']);
  });

  test('[4.4.3] [4.4.4] a failure in error or finally is logged and stops nothing', async () => {
    const details = await evaluate('missing', hook('a'), hook('b', 'error'), hook('c', 'finally'));
    expect(details.errorCode).toBe('FLAG_NOT_FOUND');
    expect(calls.slice(3)).toEqual(['c.error', 'b.error', 'a.error', 'c.finally', 'b.finally', 'a.finally']);
    expect(logger.lines).toEqual([expect.stringContaining('b broke'), expect.stringContaining('c broke')]);
  });

  test('[4.3.4] [4.3.5] what before returns reaches the next hook and the provider', async () => {
    await OpenFeature.setProviderAndWait(providerOf((_, context) => ({ value: { ...context } })));
    const hooks = [
      { before: () => perform(() => ({ a: 'hook' })) },
      { before: ({ context }) => perform(() => ({ b: context.a })) },
    ];
    const value = await OpenFeature.getClient().getObjectValue('k', {}, { a: 'call', c: 'call' }, { hooks });
    expect(value).toEqual({ a: 'hook', b: 'hook', c: 'call' });
  });
});

test('field case, returned errors: error and finally run, after does not, and code and message reach the caller', async () => {
  await OpenFeature.setProviderAndWait(
    providerOf(() => ({ value: true, errorCode: 'PARSE_ERROR', errorMessage: 'line 3' })),
  );
  const hook = { after: vi.fn(), error: vi.fn(), finally: vi.fn() };
  const details = await evaluate('k', hook);
  expect(details).toMatchObject({ value: false, errorCode: 'PARSE_ERROR', errorMessage: 'line 3' });
  expect(hook.after).not.toHaveBeenCalled();
  expect(hook.error.mock.calls[0][1]).toMatchObject({ code: 'PARSE_ERROR', message: 'line 3' });
  expect(hook.finally.mock.calls[0][1]).toBe(details);
});

test('[4.1.1] [4.1.2] [4.1.3] [4.2.2.2] [4.2.2.3] [4.3.1] the hook context is complete and frozen', async () => {
  let seen;
  await OpenFeature.getClient('shop').getBooleanValue(
    'k',
    false,
    { a: 1 },
    { hooks: [{ before: (given) => void (seen = given) }] },
  );
  expect(seen).toMatchObject({
    flagKey: 'k',
    flagValueType: 'boolean',
    defaultValue: false,
    context: { a: 1 },
    clientMetadata: { domain: 'shop' },
    providerMetadata: { name: 'test' },
    hookData: expect.any(MapHookData),
  });
  expect([seen, seen.clientMetadata, seen.providerMetadata].map(Object.isFrozen)).toEqual([true, true, true]);
});

test('[4.1.4.1] the context can be changed in before and at no later stage', async () => {
  const look = ({ context }) => void calls.push(Object.isFrozen(context));
  const hook = { before: look, after: look, error: look, finally: look };
  await evaluate('k', hook);
  await evaluate('k', hook, { before: () => Promise.reject(new Error()) });
  expect(calls).toEqual([false, true, true, false, true, true]);
});

test('[4.2.1] [4.2.2.1] [4.5.1] [4.5.2] [4.5.3] every stage gets the hints, frozen', async () => {
  const hookHints = { text: 'a', at: new Date(0), nested: { n: 1 } };
  const look = (...args) => void calls.push(args.at(-1));
  const client = OpenFeature.addHooks({ before: look, after: look, error: look, finally: look }).getClient();
  for (const key of ['k', 'missing']) await client.getBooleanValue(key, false, {}, { hookHints });
  expect(calls).toEqual(Array(6).fill(hookHints));
  expect(calls.every(Object.isFrozen)).toBe(true);
});

test('[4.1.5] [4.3.2] [4.6.1] hook data lasts through one evaluation and belongs to one hook', async () => {
  const hook = (value) => ({
    before: ({ hookData }) => (calls.push(hookData.has('x')), hookData.set('x', value)),
    finally: ({ hookData }) => void calls.push(hookData.get('x')),
  });
  const hooks = [hook(Symbol.iterator), hook(Date)];
  await evaluate('k', ...hooks);
  await evaluate('k', ...hooks);
  expect(calls).toEqual([false, false, Date, Symbol.iterator, false, false, Date, Symbol.iterator]);
});

test('hook data behaves as a map with several keys', () => {
  const data = new MapHookData();
  data.set('a', 1);
  data.set('b', 2);
  expect([data.delete('a'), data.delete('a')]).toEqual([true, false]);
  data.set('b', 3);
  expect([data.get('a'), data.get('b'), data.delete('b'), data.has('b')]).toEqual([
    undefined,
    3,
    true,
    false,
  ]);
  data.set('c', 4);
  data.clear();
  expect(data.has('c')).toBe(false);
});

test('a client that has evaluated sees hooks that are added or removed later, at any level', async () => {
  const provider = providerOf(undefined, { hooks: [] });
  await OpenFeature.setProviderAndWait(provider);
  const client = OpenFeature.getClient();
  const hook = (name) => ({ before: () => void calls.push(name) });
  const ran = async () => (await client.getBooleanValue('k', false), calls.splice(0).join());

  expect(await ran()).toBe('');
  OpenFeature.addHooks(hook('api'));
  expect(await ran()).toBe('api');
  client.addHooks(hook('client'));
  expect(await ran()).toBe('api,client');
  provider.hooks.push(hook('provider'));
  expect(await ran()).toBe('api,client,provider');
  OpenFeature.clearHooks();
  client.clearHooks();
  expect(await ran()).toBe('provider');
});

test('a client that has evaluated follows each change of provider, name and logger', async () => {
  const before = ({ providerMetadata, logger: given }) => given.warn(providerMetadata.name);
  const client = OpenFeature.getClient('shop').addHooks({ before });
  const [second, own, renamed] = [recordingLogger(), recordingLogger(), named('of the domain')];
  const changes = [
    () => {},
    () => OpenFeature.setProviderAndWait(named('default')),
    () => OpenFeature.setProviderAndWait('shop', renamed),
    () => Object.assign(renamed, { metadata: { name: 'renamed' } }).events.emit('PROVIDER_READY'),
    () => OpenFeature.setLogger(second),
    () => OpenFeature.clearProviders(),
    () => client.setLogger(own),
  ];
  for (const change of changes) {
    await change();
    await client.getBooleanValue('k', false);
  }
  expect([logger, second, own].map(({ lines }) => lines.join().replaceAll('warn: ', ''))).toEqual([
    'test,default,of the domain,renamed',
    'renamed,No-op Provider',
    'No-op Provider',
  ]);
});

test('hooks that only read are spared the freezing, until one that may not joins them', async () => {
  const reader = {
    readsOnly: true,
    finally: (hook, details) => void calls.push([hook, hook.context, details].map(Object.isFrozen)),
  };
  const client = OpenFeature.addHooks(reader).getClient();
  await client.getBooleanValue('k', false);
  await client.getBooleanDetails('k', false);
  await client.addHooks({ before() {} }).getBooleanValue('k', false);
  expect(calls).toEqual([
    [false, false, false],
    [false, false, false],
    [true, true, true],
  ]);
});
