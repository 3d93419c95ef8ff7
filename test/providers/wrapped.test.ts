import { createRequire } from 'node:module';
import { expect, test, vi } from 'vitest';
import { onBothCores } from '../support/cores.js';
import { eventsOf, gate, settle } from '../support/providers.js';

const require = createRequire(import.meta.url);

/** Passes on everything but `initialize`. */
function forwarding(inner) {
  const methods = ['resolveBooleanEvaluation', 'track', 'onClose', 'onContextChange'].filter(
    (name) => inner[name],
  );
  return {
    metadata: { name: 'wrapper' },
    events: inner.events,
    hooks: inner.hooks,
    ...Object.fromEntries(methods.map((name) => [name, inner[name].bind(inner)])),
  };
}

onBothCores('field cases of the multi-provider', ({ ours, official, provider }) => {
  const { OpenFeature } = ours;
  const on = () => ({ value: true });
  const required = require(new ours.InMemoryProvider().runsOn === 'server' ? 'flagscope' : 'flagscope/web');

  test('a provider that is set, then wrapped by the other module format, stays open', async () => {
    expect(required.MultiProvider).not.toBe(ours.MultiProvider);
    const child = provider(
      'child',
      { initialize: vi.fn(async () => {}), onClose: vi.fn(async () => {}) },
      on,
    );
    await OpenFeature.setProviderAndWait(child);
    await OpenFeature.setProviderAndWait(new required.MultiProvider([{ provider: child }]));
    await settle();
    expect(await OpenFeature.getClient().getBooleanValue('k', false)).toBe(true);
    expect([child.initialize, child.onClose].map(({ mock }) => mock.calls.length)).toEqual([1, 0]);
    await OpenFeature.close();
    expect(child.onClose).toHaveBeenCalledTimes(1);
  });

  test("the other module format's no-op provider is not ready either", async () => {
    await OpenFeature.setProviderAndWait(required.NOOP_PROVIDER);
    expect(OpenFeature.getClient().providerStatus).toBe('NOT_READY');
  });

  test("a subclass's fields clash with none of ours", async () => {
    class Own extends ours.MultiProvider {
      children = ['a'];
      strategy = 'own';
      logger = null;
    }
    class Strategy extends ours.ComparisonStrategy {
      isEqual = true;
      onMismatch = 'log';
    }
    const [child, onMismatch] = [provider('child', {}, on), vi.fn()];
    const entries = [{ provider: provider('other', {}, () => ({ value: false })) }, { provider: child }];
    await OpenFeature.setProviderAndWait(new Own(entries, new Strategy(child, onMismatch)));
    expect(await OpenFeature.getClient().getBooleanValue('k', false)).toBe(true);
    expect(onMismatch).toHaveBeenCalledTimes(1);
  });

  test.each([
    ['ours', ours],
    ['the official one', official],
  ])('behind a wrapper that never initializes it, the children answer: %s', async (_, sdk) => {
    const child = provider('child', { track: vi.fn(), onClose: vi.fn(async () => {}) }, on);
    await sdk.OpenFeature.setProviderAndWait(forwarding(new sdk.MultiProvider([{ provider: child }])));
    const client = sdk.OpenFeature.getClient();
    const events = eventsOf(client);
    client.track('purchase');
    expect(await client.getBooleanValue('k', false)).toBe(true);
    for (const event of ['CONFIGURATION_CHANGED', 'STALE', 'READY']) child.events.emit(`PROVIDER_${event}`);
    await sdk.OpenFeature.clearProviders();
    expect([child.track, child.onClose].map(({ mock }) => mock.calls.length)).toEqual([1, 1]);
    expect(events).toEqual(['CONFIGURATION_CHANGED', 'STALE', 'READY']);
  });

  test('one that was asked before it is set still waits for its children', async () => {
    const started = gate();
    const multi = new ours.MultiProvider([
      { provider: provider('child', { initialize: () => started.promise }, on) },
    ]);
    await multi.resolveBooleanEvaluation('k', false, {});
    const client = OpenFeature.setProvider(multi).getClient();
    await settle();
    expect(client.providerStatus).toBe('NOT_READY');
    started.resolve();
    await settle();
    expect(client.providerStatus).toBe('READY');
  });
});
