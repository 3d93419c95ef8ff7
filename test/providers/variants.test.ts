import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TestData } from '@launchdarkly/node-server-sdk/integrations';
import { LaunchDarklyProvider } from '@launchdarkly/openfeature-node-server';
import { EnvVarProvider } from '@openfeature/env-var-provider';
import { FlagsmithOpenFeatureProvider } from '@openfeature/flagsmith-provider';
import { GrowthbookProvider } from '@openfeature/growthbook-provider';
import { Flagsmith, LocalFileHandler } from 'flagsmith-nodejs';
import { expect, test, vi } from 'vitest';
import { observed } from '../support/observed.js';
import { scratchFolder } from '../support/processes.js';
import { recordingLogger } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

/** Each provider gives the second value to the subject `vip`, and the first to all others. */
const FLAGS = {
  dark: { type: 'Boolean', fallback: false, values: [false, true] },
  colour: { type: 'String', fallback: '', values: ['red', 'blue'] },
  size: { type: 'Number', fallback: 0, values: [24, 48] },
  layout: { type: 'Object', fallback: {}, values: [{ columns: 2 }, { columns: 3 }] },
};
const flags = Object.entries(FLAGS);
const asText = (value) => (typeof value === 'object' ? JSON.stringify(value) : value);

function flagsmith(config) {
  const state = (id, name, value, enabled = true) => ({
    feature: { id, name, type: 'STANDARD' },
    enabled,
    feature_state_value: asText(value),
  });
  const states = (which) => flags.map(([name, { values }], id) => state(id, name, values[which]));
  const rule = { type: 'ALL', rules: [], conditions: [{ operator: 'EQUAL', property_: 'id', value: 'vip' }] };
  const organisation = { id: 1, name: 'test', stop_serving_flags: false };
  const segments = [{ id: 1, name: 'vip', rules: [rule], feature_states: states(1) }];
  const path = join(scratchFolder(), 'environment.json');
  writeFileSync(
    path,
    JSON.stringify({
      id: 1,
      api_key: 'test',
      project: { id: 1, name: 'test', organisation, segments },
      feature_states: [...states(0), state(9, 'off', true, false)],
    }),
  );
  const client = new Flagsmith({
    offlineMode: true,
    offlineHandler: new LocalFileHandler(path),
    fetch: () => Promise.reject(new Error('offline')),
  });
  return new FlagsmithOpenFeatureProvider(client, config);
}

async function launchDarkly() {
  const data = new TestData();
  for (const [key, { values }] of flags)
    await data.update(
      data
        .flag(key)
        .variations(...values)
        .fallthroughVariation(0)
        .variationForContext('user', 'vip', 1),
    );
  await data.update(data.flag('off').booleanFlag().on(false));
  return new LaunchDarklyProvider('test-key', {
    updateProcessor: data.getFactory(),
    sendEvents: false,
    diagnosticOptOut: true,
    logger: recordingLogger(),
  });
}

function growthBook() {
  const features = flags.map(([key, { values }]) => [
    key,
    { defaultValue: values[0], rules: [{ condition: { targetingKey: 'vip' }, force: values[1] }] },
  ]);
  return new GrowthbookProvider({}, { payload: { features: Object.fromEntries(features) } });
}

const PROVIDERS = [
  ['Flagsmith', () => flagsmith({ useBooleanConfigValue: true, returnValueForDisabledFlags: true })],
  ['GrowthBook', growthBook],
  ['LaunchDarkly', launchDarkly],
  ['environment variables', () => new EnvVarProvider()],
];

onBothSdks('published providers', ({ OpenFeature: api }) => {
  async function visit(seen, id) {
    for (const [key, { type, fallback, values }] of flags) {
      const expected = values[Number(id === 'vip')];
      vi.stubEnv(key.toUpperCase(), String(asText(expected)));
      expect(
        await seen.client[`get${type}Value`](key, fallback, { targetingKey: id, traits: { id } }),
      ).toEqual(expected);
    }
    vi.unstubAllEnvs();
  }

  test.each(PROVIDERS)(
    "with variantName: 'value', %s gives two readable variants of each type",
    async (_, make) => {
      const seen = await observed(api, { provider: await make(), variantName: 'value', bridged: true });
      for (const id of ['one', 'two', 'vip']) await visit(seen, id);
      seen.client.track('buy', { targetingKey: 'vip' });

      const metrics = await seen.scrape();
      const totals = (name) =>
        Object.entries(metrics.by(name, 'key', 'variant')).map(
          ([id, count]) => `${id.replace(/[\da-f]{8}$/, 'digest')} ${count}`,
        );
      const second = ['dark true 1', 'colour blue 1', 'size 48 1', 'layout digest 1'];
      expect(totals('exposures_total')).toEqual([
        'dark false 2',
        'colour red 2',
        'size 24 2',
        'layout digest 2',
        ...second,
      ]);
      expect([totals('conversions_total'), seen.warnings]).toEqual([second, []]);
    },
  );

  test.each(PROVIDERS)('without it, %s is warned of unless it names its variants', async (name, make) => {
    const seen = await observed(api, { provider: await make() });
    for (const id of ['one', 'vip']) await visit(seen, id);
    expect(seen.warnings).toEqual(name === 'LaunchDarkly' ? [] : [expect.stringContaining('variantName')]);
  });

  test.each([
    ['Flagsmith', flagsmith, 'disabled'],
    ['LaunchDarkly', launchDarkly, 'off'],
  ])('a flag that is off in %s exposes no one', async (_, make, reason) => {
    const seen = await observed(api, { provider: await make(), variantName: 'value' });
    await seen.client.getBooleanValue('off', false, { targetingKey: 'u' });
    const { by } = await seen.scrape();
    expect([by('evaluations_total', 'variant', 'reason'), by('exposures_total', 'key')]).toEqual([
      { [`false ${reason}`]: 1 },
      {},
    ]);
  });
});
