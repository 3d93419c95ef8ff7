import { AsyncLocalStorageTransactionContextPropagator, OpenFeature } from 'flagscope';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { providerOf, recordingLogger, settle } from '../support/providers.js';

const track = vi.fn();
beforeEach(() => {
  OpenFeature.setProvider(providerOf((_, context) => ({ value: { ...context } }), { track }));
  OpenFeature.setTransactionContextPropagator(new AsyncLocalStorageTransactionContextPropagator());
});
afterEach(() => OpenFeature.close());

const inTransaction = (context, work) =>
  new Promise((resolve) => OpenFeature.setTransactionContext(context, () => resolve(work())));

test('[3.3.1.1] [3.3.1.2.1] [3.3.1.2.2] [3.3.1.2.3] concurrent transactions each keep their own context', async () => {
  const evaluate = () => settle().then(() => OpenFeature.getClient().getObjectValue('k', {}));
  const seen = await Promise.all([
    inTransaction({ user: 'a' }, evaluate),
    inTransaction({ user: 'b' }, evaluate),
    evaluate(),
  ]);
  expect(seen).toEqual([{ user: 'a' }, { user: 'b' }, {}]);
});

const levels = {
  api: { a: 'api', b: 'api', c: 'api', d: 'api', e: 'api' },
  transaction: { b: 'transaction', c: 'transaction', d: 'transaction', e: 'transaction' },
  client: { c: 'client', d: 'client', e: 'client' },
  call: { d: 'call', e: 'call' },
};
const merged = { a: 'api', b: 'transaction', c: 'client', d: 'call', e: 'call' };

test('[3.2.3] field case, hook order: B sees what A added, and all four levels', async () => {
  const order = [];
  let seenByB;
  const client = OpenFeature.setContext(levels.api).getClient(levels.client);
  client.addHooks(
    { before: () => (order.push('A'), { e: 'hook' }), after: () => void order.push('A') },
    {
      before: ({ context }) => void (order.push('B'), (seenByB = { ...context })),
      after: () => void order.push('B'),
    },
  );
  const seenByProvider = await inTransaction(levels.transaction, () =>
    client.getObjectValue('k', {}, levels.call),
  );
  expect([seenByB, seenByProvider]).toEqual(Array(2).fill({ ...merged, e: 'hook' }));
  expect(order.join('')).toBe('ABBA');
});

test('[6.1.3] a tracked event has all four levels', async () => {
  await inTransaction(levels.transaction, () =>
    OpenFeature.setContext(levels.api).getClient(levels.client).track('view', levels.call),
  );
  expect(track).toHaveBeenLastCalledWith('view', merged, {});
});

test('a propagator that throws is logged, and one without the methods is refused', async () => {
  const logger = recordingLogger();
  OpenFeature.setLogger(logger).setTransactionContextPropagator({
    getTransactionContext: () => JSON.parse('{'),
    setTransactionContext() {},
  });
  expect(await OpenFeature.getClient().getObjectValue('k', {}, { a: 1 })).toEqual({ a: 1 });
  expect(logger.lines).toHaveLength(1);
  expect(() => OpenFeature.setTransactionContextPropagator({})).toThrow('needs getTransactionContext()');
});

test('[1.6.2] close resets hooks, handlers, context, the propagator and providers', async () => {
  const handler = vi.fn();
  const client = OpenFeature.addHooks({ before() {} })
    .setContext({ a: 1 })
    .setProvider('shop', providerOf())
    .getClient('shop');
  for (const target of [OpenFeature, client]) target.addHandler('PROVIDER_STALE', handler);
  await OpenFeature.close();
  expect([
    OpenFeature.getHooks(),
    OpenFeature.getHandlers('PROVIDER_STALE'),
    client.getHandlers('PROVIDER_STALE'),
  ]).toEqual([[], [], []]);
  expect([
    OpenFeature.getContext(),
    await inTransaction({ a: 1 }, () => OpenFeature.getTransactionContext()),
  ]).toEqual([{}, {}]);
  expect(client.metadata.providerMetadata.name).toBe('No-op Provider');
});
