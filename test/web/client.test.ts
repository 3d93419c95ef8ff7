import { createRequire } from 'node:module';
import * as official from '@openfeature/web-sdk';
import * as server from 'flagscope';
import * as web from 'flagscope/web';
import { createIsolatedOpenFeatureAPI } from 'flagscope/web/isolated';
import { afterEach, expect, test, vi } from 'vitest';
import { recordingLogger, settle, webProvider } from '../support/providers.js';

const { InMemoryProvider, OpenFeature } = web;
afterEach(() => OpenFeature.close());

test.each([
  ['Boolean', false, true],
  ['String', '', 'a'],
  ['Number', 0, 1],
  ['Object', {}, { a: 1 }],
])(
  '[1.3.2.1] [1.4.2.1] a %s flag is evaluated synchronously, with options third',
  (type, fallback, value) => {
    const after = vi.fn();
    const client = OpenFeature.setProvider(
      new InMemoryProvider({ k: { variants: { v: value }, defaultVariant: 'v' } }),
    ).getClient();
    expect(client[`get${type}Value`]('k', fallback, { hooks: [{ after }] })).toEqual(value);
    expect(client[`get${type}Details`]('k', fallback)).toMatchObject({ value, variant: 'v' });
    expect(client[`get${type}Details`]('none', fallback)).toMatchObject({
      value: fallback,
      errorCode: 'FLAG_NOT_FOUND',
    });
    expect(after).toHaveBeenCalledTimes(1);
  },
);

test('[3.2.2.2] [3.3.2.1] clients and calls take no context, and there is no transaction context', () => {
  const client = OpenFeature.setProvider(webProvider('p'), { user: 'api' }).getClient({ user: 'client' });
  expect(client.getStringValue('k', '', { user: 'call' })).toBe('api');
  expect([client.setContext, OpenFeature.setTransactionContextPropagator]).toEqual([undefined, undefined]);
});

test('[4.3.3.1] before runs first and cannot change the context, and an async hook is not waited for', async () => {
  const logger = recordingLogger();
  const calls = [];
  const provider = webProvider('p', {}, (_, { user }) => (calls.push('resolve'), { value: user }));
  OpenFeature.setLogger(logger).setProvider(provider, { user: 'api' });
  OpenFeature.addHooks({
    before: () => (calls.push('before'), { user: 'hook' }),
    after: () => Promise.reject(new Error('late')),
  });
  expect([OpenFeature.getClient().getStringValue('k', ''), calls]).toEqual(['api', ['before', 'resolve']]);
  await settle();
  expect(logger.lines).toEqual([expect.stringContaining('late')]);
});

test("[6.1.2.1] track takes the details second, and the provider gets the domain's context", () => {
  const track = vi.fn();
  OpenFeature.setProvider('shop', webProvider('p', { track }), { user: 'a' })
    .getClient('shop')
    .track('buy', { value: 1 });
  expect(track.mock.calls).toEqual([['buy', { user: 'a' }, { value: 1 }]]);
});

test('instances are isolated and lock their providers, and a refused provider changes no context', () => {
  const provider = webProvider('p');
  const other = createIsolatedOpenFeatureAPI();
  OpenFeature.setProvider(provider, { user: 'global' });
  expect(() => other.setProvider(provider, { user: 'other' })).toThrow('another API instance');
  expect(() => other.setProvider(new server.InMemoryProvider())).toThrow('runs on the server');
  expect(other.getContext()).toEqual({});
  expect(createRequire(import.meta.url)('flagscope/web').OpenFeature).toBe(OpenFeature);
  expect(server.OpenFeature.getContext()).toEqual({});
});

test("the official web SDK's names are all exported, but for two internal classes", () => {
  expect(
    Object.keys(official)
      .filter((name) => !(name in web))
      .sort(),
  ).toEqual(['ProviderWrapper', 'StatusTracker']);
});
