// Vue puts a proxy around whatever it finds in a component's state.
import { reactive } from '@vue/reactivity';
import { InMemoryProvider, OpenFeature } from 'flagscope';
import { LoggingHook, TelemetryHook } from 'flagscope/hooks';
import { prometheus } from 'flagscope/prometheus';
import { memoryStickyStore, StickyProvider } from 'flagscope/sticky';
import { Registry } from 'prom-client';
import { expect, onTestFinished, test } from 'vitest';
import { onBothCores } from '../support/cores.js';
import { recordingLogger } from '../support/providers.js';

const FLAGS = { k: { variants: { on: true }, defaultVariant: 'on', disabled: false } };

onBothCores("in Vue's reactive state", ({ ours, official }) => {
  test.each([
    ['ours', ours],
    ['theirs', official],
  ])('our hooks count and log on a client: %s', async (_, sdk) => {
    const [metrics, logger] = [prometheus({ registry: new Registry() }), recordingLogger()];
    const state = reactive({
      telemetry: new TelemetryHook({ exporters: [metrics] }),
      logging: new LoggingHook({ logger }),
      client: sdk.OpenFeature.getClient(),
    });
    await sdk.OpenFeature.setProviderAndWait(new sdk.InMemoryProvider(FLAGS));
    state.client.addHooks(state.telemetry, state.logging);
    expect(await state.client.getBooleanValue('k', false)).toBe(true);
    expect(await metrics.registry.metrics()).toMatch(/^feature_flag_evaluations_total\{.*"k".*\} 1$/m);
    expect(logger.lines).not.toEqual([]);
    await state.telemetry.shutdown();
  });

  test("the API and its clients reach a provider's private fields", async () => {
    class Private {
      #value = true;
      metadata = { name: 'private' };
      resolveBooleanEvaluation() {
        return { value: this.#value };
      }
    }
    const api = reactive(ours.OpenFeature);
    await api.setProviderAndWait(new Private());
    await api.setContext({ plan: 'gold' });
    expect(await reactive(api.getClient()).getBooleanValue('k', false)).toBe(true);
  });

  test('the logger that a hook is given still logs', async () => {
    const logger = recordingLogger();
    await ours.OpenFeature.setProviderAndWait(new ours.InMemoryProvider(FLAGS));
    const client = ours.OpenFeature.getClient().setLogger(logger);
    client.addHooks({ before: (hookContext) => reactive(hookContext.logger).warn('mine') });
    expect([await client.getBooleanValue('k', false), logger.lines]).toEqual([true, ['warn: mine']]);
  });
});

test("a sticky provider answers from Vue's reactive state", async () => {
  onTestFinished(() => OpenFeature.close());
  const provider = new StickyProvider(new InMemoryProvider(FLAGS), {
    store: memoryStickyStore(),
    flags: { k: 'k-1' },
  });
  await OpenFeature.setProviderAndWait(reactive(provider));
  expect(await OpenFeature.getClient().getBooleanValue('k', false, { targetingKey: 'u' })).toBe(true);
});
