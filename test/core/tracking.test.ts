import { OpenFeature } from 'flagscope';
import { afterEach, expect, test, vi } from 'vitest';
import { named, recordingLogger, settle } from '../support/providers.js';

afterEach(() => OpenFeature.close());

test('[6.1.1.1] [6.2.1] [6.2.2] the provider gets the name, the merged context and the details', () => {
  const track = vi.fn();
  const client = OpenFeature.setProvider(named('p', { track })).setContext({ a: 1 }).getClient({ b: 2 });
  const details = { value: 9.5, currency: 'EUR', gift: true, items: [{ id: 1 }] };
  expect(client.track('purchase', { c: 3 }, details)).toBeUndefined();
  client.track('view');
  expect(track.mock.calls).toEqual([
    ['purchase', { a: 1, b: 2, c: 3 }, details],
    ['view', { a: 1, b: 2 }, {}],
  ]);
});

test('[6.1.4] track does nothing when the provider has none or is not ready', () => {
  const logger = recordingLogger();
  const track = vi.fn();
  OpenFeature.setLogger(logger).setProvider(named('plain')).getClient().track('view');
  OpenFeature.setProvider(named('slow', { track, initialize: () => new Promise(() => {}) }))
    .getClient()
    .track('view');
  expect([logger.lines, track.mock.calls]).toEqual([[], []]);
});

test('[1.4.10] a track that throws or rejects is logged', async () => {
  const logger = recordingLogger();
  for (const track of [() => JSON.parse('{'), () => Promise.reject(new Error())]) {
    OpenFeature.setLogger(logger).setProvider(named('p', { track })).getClient().track('view');
  }
  await settle();
  expect(logger.lines).toHaveLength(2);
});
