import { unwatchFile, watchFile, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { TestData } from '@launchdarkly/node-server-sdk/integrations';
import { LaunchDarklyProvider } from '@launchdarkly/openfeature-node-server';
import { EnvVarProvider } from '@openfeature/env-var-provider';
import { FlagdProvider } from '@openfeature/flagd-provider';
import { OFREPProvider } from '@openfeature/ofrep-provider';
import * as official from '@openfeature/server-sdk';
import { OpenFeature } from 'flagscope';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { observed } from '../support/observed.js';
import { scratchFolder, serve } from '../support/processes.js';
import { recordingLogger } from '../support/providers.js';

afterEach(() => OpenFeature.close());

function changes() {
  const keys = [];
  OpenFeature.addHandler('PROVIDER_CONFIGURATION_CHANGED', ({ flagsChanged }) => keys.push(...flagsChanged));
  return keys;
}

test('flagd in-process evaluates, and editing its file fires a configuration change', async () => {
  const path = join(scratchFolder(), 'flags.json');
  const write = (defaultVariant) =>
    writeFileSync(
      path,
      JSON.stringify({
        flags: { dark: { state: 'ENABLED', variants: { on: true, off: false }, defaultVariant } },
      }),
    );
  write('off');
  // flagd takes the interval of whoever watched the file first, and its own is 5 s.
  watchFile(path, { interval: 50, persistent: false }, () => {});
  onTestFinished(() => unwatchFile(path));
  const seen = await observed(OpenFeature, {
    provider: new FlagdProvider({ resolverType: 'in-process', offlineFlagSourcePath: path }),
  });
  const changed = changes();
  expect(await seen.client.getBooleanValue('dark', true)).toBe(false);
  expect((await seen.client.getStringDetails('dark', '')).errorCode).toBe('TYPE_MISMATCH');

  // flagd compares with a first look at the file that it takes in the background.
  await expect.poll(() => (write('on'), changed), { interval: 500 }).toEqual(['dark']);
  expect(await seen.client.getBooleanValue('dark', false)).toBe(true);
  expect((await seen.scrape()).by('evaluations_total', 'provider', 'variant')).toEqual({
    'flagd off': 1,
    'flagd -': 1,
    'flagd on': 1,
  });
});

test('OFREP sends the merged context to its server, and its errors keep their codes', async () => {
  const { url, close } = await serve(async (request, response) => {
    const key = request.url.split('/').at(-1);
    const { context } = await json(request);
    const found = {
      key,
      value: `${context.region}/${context.targetingKey}`,
      variant: 'local',
      reason: 'TARGETING_MATCH',
    };
    response.writeHead(key === 'home' ? 200 : 404, { 'content-type': 'application/json' });
    response.end(JSON.stringify(key === 'home' ? found : { key, errorCode: 'FLAG_NOT_FOUND' }));
  });
  await OpenFeature.setContext({ region: 'eu' }).setProviderAndWait(new OFREPProvider({ baseUrl: url }));
  const client = OpenFeature.getClient({ targetingKey: 'u1' });
  expect(await client.getStringDetails('home', '')).toMatchObject({ value: 'eu/u1', variant: 'local' });
  expect((await client.getStringDetails('other', '')).errorCode).toBe('FLAG_NOT_FOUND');
  await close();
  expect(await client.getStringDetails('home', 'default')).toMatchObject({
    value: 'default',
    errorCode: 'GENERAL',
  });
});

test('the environment-variable provider evaluates, alone and inside the official multi-provider', async () => {
  vi.stubEnv('PAGE_SIZE', '24').stubEnv('BROKEN_SIZE', 'many');
  for (const provider of [
    new EnvVarProvider(),
    new official.MultiProvider([{ provider: new EnvVarProvider() }]),
  ]) {
    await OpenFeature.setProviderAndWait(provider);
    expect(await OpenFeature.getClient().getNumberValue('page-size', 0)).toBe(24);
  }
  const client = OpenFeature.setProvider(new EnvVarProvider()).getClient();
  expect((await client.getNumberDetails('broken-size', 0)).errorCode).toBe('PARSE_ERROR');
  expect((await client.getNumberDetails('no-such-size', 0)).errorCode).toBe('FLAG_NOT_FOUND');
});

test("LaunchDarkly's provider targets, tracks and reports changes", async () => {
  const data = new TestData();
  await data.update(
    data.flag('beta').booleanFlag().fallthroughVariation(false).variationForContext('user', 'u1', true),
  );
  const provider = new LaunchDarklyProvider('test-key', {
    updateProcessor: data.getFactory(),
    sendEvents: false,
    diagnosticOptOut: true,
    logger: recordingLogger(),
  });
  await OpenFeature.setProviderAndWait(provider);
  const changed = changes();
  const client = OpenFeature.getClient();
  expect(
    await Promise.all(
      ['u1', 'u2'].map((targetingKey) => client.getBooleanValue('beta', false, { targetingKey })),
    ),
  ).toEqual([true, false]);
  expect((await client.getBooleanDetails('none', false, { targetingKey: 'u1' })).errorCode).toBe(
    'FLAG_NOT_FOUND',
  );

  const track = vi.spyOn(provider.getClient(), 'track');
  client.track('purchase', { targetingKey: 'u1' }, { value: 5 });
  expect(track.mock.calls).toMatchObject([['purchase', { key: 'u1' }, undefined, 5]]);
  await data.update(data.flag('beta').booleanFlag().variationForAll(true));
  await expect.poll(() => changed).toEqual(['beta']);
});
