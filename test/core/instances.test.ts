import { createRequire } from 'node:module';
import * as official from '@openfeature/server-sdk';
import * as main from 'flagscope';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { afterEach, expect, test, vi } from 'vitest';
import { startScript } from '../support/processes.js';
import { named } from '../support/providers.js';

const { MultiProvider, NOOP_PROVIDER, OpenFeature } = main;
const require = createRequire(import.meta.url);
afterEach(() => OpenFeature.close());

test("[1.1.1] another copy of the package has the same global API, and the official SDK's is its own", () => {
  expect(require('flagscope').InMemoryProvider).not.toBe(main.InMemoryProvider);
  expect(require('flagscope').OpenFeature).toBe(OpenFeature);
  expect(official.OpenFeature).not.toBe(OpenFeature);
});

test('[1.8.1] [1.8.2] [1.8.3] an isolated instance has the whole API and shares nothing', async () => {
  expect(main).not.toHaveProperty('createIsolatedOpenFeatureAPI');
  const apis = [OpenFeature, createIsolatedOpenFeatureAPI(), createIsolatedOpenFeatureAPI()];
  const spies = apis.map((api, id) => {
    const spy = { before: vi.fn(), ready: vi.fn(), onClose: vi.fn() };
    api.addHooks({ before: spy.before }).setContext({ id }).addHandler('PROVIDER_READY', spy.ready);
    api.setProvider(named('p', { onClose: spy.onClose }, (_, context) => ({ value: context.id })));
    return spy;
  });
  await apis[1].close();
  expect(await Promise.all(apis.map((api) => api.getClient().getNumberValue('k', -1)))).toEqual([0, -1, 2]);
  const counts = spies.map((spy) => Object.values(spy).map(({ mock }) => mock.calls.length));
  expect(counts).toEqual([
    [1, 1, 0],
    [0, 1, 1],
    [1, 1, 0],
  ]);
});

test.each([
  ['this copy', createIsolatedOpenFeatureAPI],
  ['another copy', require('flagscope/isolated').createIsolatedOpenFeatureAPI],
])('[1.8.4] a provider is refused by an instance of %s until the first lets it go', async (_, create) => {
  const provider = Object.freeze(named('frozen'));
  const other = create().setProvider(named('current'));
  OpenFeature.setProvider('a', provider).setProvider('b', provider).setProvider('a', named('next'));
  expect(() => other.setProvider(provider)).toThrow("Provider 'frozen' is bound to another API instance");
  await expect(other.setProviderAndWait(new MultiProvider([{ provider }]))).rejects.toThrow("'frozen'");
  expect(other.providerMetadata.name).toBe('current');

  OpenFeature.setProvider('b', named('next'));
  other.setProvider(provider);
  expect(() => OpenFeature.setProvider(provider)).toThrow('another API instance');
  await other.close();
  expect(OpenFeature.setProvider(provider).getClient().providerStatus).toBe('READY');
});

test('every instance may use the no-op provider', () => {
  OpenFeature.setProvider(NOOP_PROVIDER);
  expect(createIsolatedOpenFeatureAPI().setProvider(NOOP_PROVIDER).getProvider()).toBe(NOOP_PROVIDER);
});

test('[1.1.8.1] [2.4.3] a domain-scoped provider is bound to one domain at a time', () => {
  const provider = named('cache', { domainScoped: true });
  OpenFeature.setProvider('a', provider).setProvider('a', provider);
  expect(() => OpenFeature.setProvider('b', provider)).toThrow("'cache' is domain-scoped");
  expect(() => OpenFeature.setProvider(provider)).toThrow('domain-scoped');
  expect(OpenFeature.setProvider('a', named('next')).setProvider('b', provider).getProvider('b')).toBe(
    provider,
  );
});

test('field case, handler bookkeeping: nothing is kept for 100,000 clients with no handlers', async () => {
  const script = `
    import { queryObjects } from 'node:v8';
    import { GenericEventEmitter, InMemoryProvider, OpenFeature } from 'flagscope';
    OpenFeature.setProvider(new InMemoryProvider({ k: { variants: { on: true }, defaultVariant: 'on' } }));
    globalThis.kept = OpenFeature.getClient();
    const kinds = [kept.constructor, GenericEventEmitter];
    const live = () => kinds.map((kind) => queryObjects(kind, { format: 'count' }));
    const handler = () => {};
    async function use(domain) {
      const client = OpenFeature.getClient(domain);
      client.addHandler('PROVIDER_STALE', handler);
      client.removeHandler('PROVIDER_STALE', handler);
      client.getHandlers('PROVIDER_READY');
      await client.getBooleanValue('k', false);
    }
    const before = live();
    for (let i = 0; i < 100_000; i++) await use('domain-' + i);
    await new Promise((resolve) => setImmediate(resolve));
    console.log(JSON.stringify(live().map((count, i) => count - before[i])));`;
  const { stdout } = await startScript(script).ended;
  expect(JSON.parse(stdout)).toEqual([0, 0]);
});

test("the official SDK's names are all exported, but for two internal classes", () => {
  expect(
    Object.keys(official)
      .filter((name) => !(name in main))
      .sort(),
  ).toEqual(['ProviderWrapper', 'StatusTracker']);
});

test.each(['k', 'missing'])(
  "createEvaluationEvent and withFrameworkMetadata give what the official SDK's do, for %s",
  async (key) => {
    let args;
    const client = OpenFeature.setProvider(named('p')).getClient({ targetingKey: 'u' });
    const view = main
      .withFrameworkMetadata(client, 'nest')
      .addHooks({ finally: (...given) => void (args = given) });
    await view.getBooleanValue(key, false);
    expect(main.createEvaluationEvent(...args)).toEqual(official.createEvaluationEvent(...args));
    expect([args[0].clientMetadata.framework, client.metadata.framework]).toEqual(['nest', undefined]);
  },
);
