// What programs and test suites that were written for the official SDKs rely on.
import * as officialWeb from '@openfeature/web-sdk';
import * as web from 'flagscope/web';
import { expect, onTestFinished, test, vi } from 'vitest';
import { onBothCores } from '../support/cores.js';
import { coded, eventsOf, webProvider } from '../support/providers.js';

const FLAGS = { k: { variants: { on: true }, defaultVariant: 'on' } };

onBothCores('as on the official SDK', ({ ours, official, provider }) => {
  const onEither = test.each([
    ['ours', ours],
    ['theirs', official],
  ]);

  onEither(
    'a provider that failed to initialize and then recovered can be set again: %s',
    async (_, { OpenFeature }) => {
      const late = provider('late', { initialize: () => Promise.reject(new Error('timed out')) });
      await expect(OpenFeature.setProviderAndWait(late)).rejects.toThrow('timed out');
      late.events.emit('PROVIDER_READY');
      await OpenFeature.setProviderAndWait(late);
      await OpenFeature.setProviderAndWait('shop', late);
      expect(OpenFeature.getClient('shop').providerStatus).toBe('READY');
    },
  );

  onEither("hooks see a client's metadata and its framework view's, in turn: %s", async (_, sdk) => {
    const seen = [];
    const client = sdk.OpenFeature.setProvider(provider('p')).getClient();
    client.addHooks({ before: ({ clientMetadata }) => void seen.push(clientMetadata.framework) });
    const view = sdk.withFrameworkMetadata(client, 'nest');
    for (const one of [client, view, client, view]) await one.getBooleanValue('k', false);
    expect(seen).toEqual([undefined, 'nest', undefined, 'nest']);
  });

  onEither(
    'the no-op provider is never ready, and runs no handler: %s',
    async (_, { OpenFeature, NOOP_PROVIDER }) => {
      const events = eventsOf(OpenFeature);
      await OpenFeature.setProviderAndWait(NOOP_PROVIDER);
      expect([OpenFeature.getClient().providerStatus, events]).toEqual(['NOT_READY', []]);
    },
  );

  test("the no-op provider's methods can be copied from its prototype, or spread", async () => {
    for (const methods of [Object.getPrototypeOf(ours.NOOP_PROVIDER), ours.NOOP_PROVIDER]) {
      const client = ours.OpenFeature.setProvider({ ...methods, metadata: { name: 'copy' } }).getClient();
      expect(await client.getNumberDetails('k', 7)).toMatchObject({ value: 7, reason: 'No-op' });
    }
  });

  onEither(
    "a subclass's fields do not disturb the in-memory provider or the emitter, nor does a proxy: %s",
    async (_, sdk) => {
      class Emitter extends sdk.OpenFeatureEventEmitter {
        handlers = 'mine';
        logger = 'mine';
      }
      class Mine extends sdk.InMemoryProvider {
        flags = 'mine';
        events = new Proxy(new Emitter(), {});
      }
      const mine = new Proxy(new Mine(FLAGS), {});
      const client = sdk.OpenFeature.setProvider(mine).getClient();
      const events = eventsOf(sdk.OpenFeature);
      expect(await client.getBooleanValue('k', false)).toBe(true);
      await mine.putConfiguration({});
      expect([mine.flags, events]).toEqual(['mine', ['CONFIGURATION_CHANGED']]);
    },
  );

  onEither('a provider is given a default logger that equals {}: %s', async (_, { OpenFeature }) => {
    const mock = provider('mock');
    vi.spyOn(mock, 'resolveBooleanEvaluation');
    await OpenFeature.setProvider(mock).getClient().getBooleanValue('k', false);
    expect(mock.resolveBooleanEvaluation).toHaveBeenCalledWith('k', false, {}, {});
  });

  onEither('a provider need not have a name: %s', async (_, { OpenFeature, MultiProvider }) => {
    const nameless = () => provider('', { metadata: {} }, () => ({ value: 3 }));
    for (const one of [nameless(), new MultiProvider([{ provider: nameless() }])]) {
      await OpenFeature.setProviderAndWait(one);
      if (one.providerEntries) one.providerEntries[0].provider.events.emit('PROVIDER_READY');
      expect(await OpenFeature.getClient().getNumberValue('k', 0)).toBe(3);
    }
  });

  onEither(
    'a logger that lacks a method is reported, and the console takes its place: %s',
    (_, { SafeLogger }) => {
      const [error, mine] = [vi.spyOn(console, 'error').mockImplementation(() => {}), vi.fn()];
      new SafeLogger({ error: mine }).error('oops');
      expect([String(error.mock.calls[0]), error.mock.lastCall, mine.mock.calls]).toEqual([
        expect.stringContaining('warn'),
        ['oops'],
        [],
      ]);
    },
  );

  test('unlike the official one, a multi-provider emits ready for children that emit nothing', async () => {
    const eventsIn = async ({ MultiProvider }) => {
      const multi = new MultiProvider([{ provider: provider('a') }]);
      const events = eventsOf(multi.events);
      await multi.initialize({});
      return events;
    };
    expect([await eventsIn(ours), await eventsIn(official)]).toEqual([['READY'], []]);
  });
});

test('in the browser, putConfiguration takes effect at once and gives a promise', async () => {
  const memory = new web.TypedInMemoryProvider();
  const done = memory.putConfiguration(FLAGS).then(() => 'done');
  expect([memory.resolveBooleanEvaluation('k', false).value, await done]).toEqual([true, 'done']);
});

test.each([
  ['onContextChange rejects as fatal', ['FATAL', 'ERROR'], (api) => api.setContext({ user: 'a' })],
  [
    'the provider emits reconciling',
    ['RECONCILING', 'READY'],
    (_, { events }) => events.emit('PROVIDER_RECONCILING'),
  ],
])('[5.3.5] when %s, our status and the official one are %j', async (_, expected, act) => {
  vi.spyOn(console, 'error').mockImplementation(() => {});
  const statuses = [];
  for (const { OpenFeature: api } of [web, officialWeb]) {
    onTestFinished(() => api.clearProviders());
    const provider = webProvider('p', { onContextChange: () => Promise.reject(coded('PROVIDER_FATAL')) });
    await api.setProviderAndWait(provider);
    await act(api, provider);
    statuses.push(api.getClient().providerStatus);
  }
  expect(statuses).toEqual(expected);
});
