import { runInNewContext } from 'node:vm';
import * as official from '@openfeature/web-sdk';
import { buildSync } from 'esbuild';
import * as ours from 'flagscope/web';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { observed } from '../support/observed.js';
import { ROOT } from '../support/processes.js';
import { settle, webProvider } from '../support/providers.js';

describe.each([
  ['our web core', ours],
  ['the official web SDK', official],
])('telemetry on %s', (_, { OpenFeature: api }) => {
  async function start(options) {
    onTestFinished(() =>
      api
        .clearHooks()
        .clearProviders()
        .then(() => api.clearContexts()),
    );
    return observed(api, {
      bridged: true,
      provider: webProvider('p', { onContextChange: settle }),
      ...options,
    });
  }

  test("evaluations, exposures, a conversion under the domain's context, and reconciling are all reported", async () => {
    const seen = await start();
    await api.setContext({ targetingKey: 'global', user: 'a' });
    await api.setContext('shop', { targetingKey: 'shopper', user: 'b' });
    const shop = api.getClient('shop');
    const request = await seen.request(() => {
      expect([seen.client.getStringValue('k', ''), shop.getStringValue('k', '')]).toEqual(['a', 'b']);
      shop.track('buy', { value: 5 });
    });

    const metrics = await seen.scrape();
    expect(request.events.map(({ name }) => name.split('.')[1])).toEqual([
      'evaluation',
      'evaluation',
      'tracking',
    ]);
    expect([
      metrics.by('exposures_total', 'variant'),
      metrics.by('conversion_value_total', 'variant'),
    ]).toEqual([{ a: 1, b: 1 }, { b: 5 }]);
    expect(metrics.by('provider_transitions_total', 'to')).toEqual({ ready: 2, reconciling: 1 });
  });

  test('hiding or leaving the page flushes, until the hook shuts down', async () => {
    const [document, window] = [new EventTarget(), new EventTarget()];
    vi.stubGlobal('document', document);
    for (const method of ['addEventListener', 'removeEventListener'])
      vi.stubGlobal(method, window[method].bind(window));
    onTestFinished(() => vi.unstubAllGlobals());
    const flush = vi.fn();
    const { telemetry } = await start({ exporters: [{ flush }] });
    const flushesAfter = async (target, type) => (
      target.dispatchEvent(new Event(type)),
      await settle(),
      flush.mock.calls.length
    );

    expect(
      await flushesAfter(Object.assign(document, { visibilityState: 'visible' }), 'visibilitychange'),
    ).toBe(0);
    expect(
      await flushesAfter(Object.assign(document, { visibilityState: 'hidden' }), 'visibilitychange'),
    ).toBe(1);
    expect(await flushesAfter(window, 'pagehide')).toBe(2);
    await telemetry.shutdown();
    expect(await flushesAfter(window, 'pagehide')).toBe(3);
  });
});

function bundle(contents, format = 'iife') {
  const options = { bundle: true, minify: true, write: false, format, platform: 'browser', target: 'es2022' };
  return buildSync({ ...options, stdin: { contents, resolveDir: ROOT } }).outputFiles[0].text;
}

test('the web core, the hooks and otel() run with nothing of Node, as on an edge runtime', async () => {
  const script = bundle(`
    import { hashedSubjects, TelemetryHook } from 'flagscope/hooks';
    import { otel } from 'flagscope/otel';
    import { InMemoryProvider, OpenFeature } from 'flagscope/web';
    const telemetry = new TelemetryHook({ exporters: [otel(), { onExposure }], subjectId: hashedSubjects('secret') });
    telemetry.bridge(OpenFeature.addHooks(telemetry));
    OpenFeature.setProvider(new InMemoryProvider({ k: { variants: { on: true }, defaultVariant: 'on' } }), { targetingKey: 'u' });
    OpenFeature.getClient().getBooleanValue('k', false);
    telemetry.shutdown().then(done);`);
  const onExposure = vi.fn();
  const globals = {
    AbortController,
    TextEncoder,
    clearTimeout,
    console,
    performance,
    setTimeout,
    onExposure,
  };
  await new Promise((done) => runInNewContext(script, { ...globals, done }));
  expect(onExposure.mock.calls[0][0].attributes['feature_flag.context.id']).toMatch(/^[\da-f]{32}$/);
});
