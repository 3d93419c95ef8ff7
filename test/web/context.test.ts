import { ComparisonStrategy, MultiProvider, OpenFeature } from 'flagscope/web';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { eventsOf, gate, recordingLogger, settle, webProvider } from '../support/providers.js';

beforeEach(() => void OpenFeature.setLogger(recordingLogger()));
afterEach(() => OpenFeature.close());

const status = (domain) => OpenFeature.getClient(domain).providerStatus;
const user = (domain) => OpenFeature.getClient(domain).getStringValue('k', 'default');
const managed = (name) =>
  webProvider(name, { initialize: vi.fn(async () => {}), onContextChange: vi.fn(async () => {}) });
const changesOf = ({ onContextChange }) =>
  onContextChange.mock.calls.map(([from, to]) => `${from.user}>${to.user}`);

test('[2.6.1] [3.2.2.1] [3.2.2.3] [3.2.2.4] [3.2.4.1] [3.2.4.2] a context reaches the providers that use it, each once', async () => {
  const [shared, own] = [managed('shared'), managed('own')];
  await OpenFeature.setProviderAndWait(shared, { user: 'a' });
  await OpenFeature.setProviderAndWait('follower', shared);
  await OpenFeature.setProviderAndWait('own', own, { user: 'x' });
  expect(own.initialize.mock.calls).toEqual([[{ user: 'x' }, 'own']]);

  await OpenFeature.setContext({ user: 'b' });
  await OpenFeature.setContext('own', { user: 'y' });
  expect([user(), user('follower'), user('own'), OpenFeature.getContext('own')]).toEqual([
    'b',
    'b',
    'y',
    { user: 'y' },
  ]);
  await OpenFeature.clearContext('own');
  await OpenFeature.clearContexts();
  expect([changesOf(shared), changesOf(own)]).toEqual([
    ['a>b', 'b>undefined'],
    ['x>y', 'y>b', 'b>undefined'],
  ]);
});

test('a context that is set during initialize is reconciled after it', async () => {
  const init = gate();
  const provider = { ...managed('p'), initialize: () => init.promise };
  const events = eventsOf(OpenFeature);
  const changed = OpenFeature.setProvider(provider, { user: 'a' }).setContext({ user: 'b' });
  await settle();
  expect([status(), changesOf(provider)]).toEqual(['NOT_READY', []]);
  init.resolve();
  await changed;
  expect([events, changesOf(provider)]).toEqual([['READY', 'RECONCILING', 'CONTEXT_CHANGED'], ['a>b']]);
});

describe.each([
  ['a provider', '', (provider) => provider],
  [
    'a multi-provider',
    '[2.8.4] ',
    (provider) => new MultiProvider([{ provider }, { provider: webProvider('plain') }]),
  ],
])('reconciling %s', (_, prefix, wrap) => {
  async function reconciling() {
    const provider = webProvider('p', { onContextChange: (_, { change }) => change() });
    await OpenFeature.setProviderAndWait(wrap(provider));
    return eventsOf(OpenFeature.getClient());
  }
  const change = (work) => OpenFeature.setContext({ change: work });

  test(`${prefix}[1.7.2.1] [5.3.4.1] [5.3.4.2] field case, overlapping changes: RECONCILING until both end, then one closing event`, async () => {
    const events = await reconciling();
    const slow = gate();
    const first = change(() => slow.promise);
    await change(async () => {});
    expect([status(), events]).toEqual(['RECONCILING', ['RECONCILING']]);
    slow.resolve();
    await first;
    expect([status(), events]).toEqual(['READY', ['RECONCILING', 'CONTEXT_CHANGED']]);
  });

  test(`${prefix}[5.3.4.3] field case, overlapping changes: after one that throws at once, later changes still settle`, async () => {
    const events = await reconciling();
    await change(() => {
      throw new Error('at once');
    });
    expect(status()).toBe('ERROR');
    await change(() => Promise.reject(new Error('later')));
    await change(async () => {});
    expect([status(), events]).toEqual([
      'READY',
      ['ERROR: at once', 'RECONCILING', 'ERROR: later', 'RECONCILING', 'CONTEXT_CHANGED'],
    ]);
  });

  test('a synchronous change gives only the closing event', async () => {
    const events = await reconciling();
    await change(() => {});
    expect(events).toEqual(['CONTEXT_CHANGED']);
  });
});

test('a provider with no onContextChange keeps its status, and a fatal one is left alone', async () => {
  const [stale, fatal] = [webProvider('stale'), managed('fatal')];
  await OpenFeature.setProvider(stale).setProviderAndWait('fatal', fatal);
  stale.events.emit('PROVIDER_STALE');
  fatal.events.emit('PROVIDER_ERROR', { errorCode: 'PROVIDER_FATAL' });
  const events = eventsOf(OpenFeature);
  await OpenFeature.setContext({ user: 'a' });
  expect([status(), status('fatal'), events, changesOf(fatal)]).toEqual([
    'STALE',
    'FATAL',
    ['CONTEXT_CHANGED'],
    [],
  ]);
});

test('the multi-provider compares synchronously', async () => {
  const [next, old] = [webProvider('next', {}, () => ({ value: 'other' })), webProvider('old')];
  await OpenFeature.setProviderAndWait(
    new MultiProvider([{ provider: next }, { provider: old }], new ComparisonStrategy(old)),
    { user: 'a' },
  );
  expect(OpenFeature.getClient().getStringDetails('k', '')).toMatchObject({
    value: 'a',
    flagMetadata: { multiProviderChild: 'old', multiProviderMismatch: true },
  });
});

describe.each([[[]], [['shop']]])('validateContext, with the domain %j', (domain) => {
  const validateContext = ({ user }) => (user === 'broken' ? JSON.parse('{') : !!user);
  const set = (context) => OpenFeature.setContext(...domain, context);

  test('the first valid context initializes, and a later invalid one is stored and not reconciled', async () => {
    const provider = managed('p');
    await OpenFeature.setProviderAndWait(...domain, provider, {}, { validateContext });
    await set({ plan: 'free' });
    expect([status(...domain), provider.initialize.mock.calls]).toEqual(['NOT_READY', []]);
    await set({ user: 'a' });
    expect([status(...domain), provider.initialize.mock.calls]).toEqual([
      'READY',
      [[{ user: 'a' }, domain[0]]],
    ]);
    await set({ plan: 'gone' });
    expect([OpenFeature.getContext(...domain), changesOf(provider)]).toEqual([{ plan: 'gone' }, []]);
    await set({ user: 'b' });
    expect([changesOf(provider), provider.initialize.mock.calls.length]).toEqual([['a>b'], 1]);
  });

  test.each([managed('managed'), webProvider('plain')])(
    'if it throws, the $metadata.name provider is in error until a valid context',
    async (provider) => {
      await expect(
        OpenFeature.setProviderAndWait(...domain, provider, { user: 'broken' }, { validateContext }),
      ).rejects.toThrow(SyntaxError);
      const statuses = [status(...domain)];
      for (const name of ['a', 'broken', 'b'])
        statuses.push(await set({ user: name }).then(() => status(...domain)));
      expect(statuses).toEqual(['ERROR', 'READY', 'ERROR', 'READY']);
    },
  );

  test('it governs its own provider alone, and goes when that is replaced', async () => {
    const [guarded, other, next] = ['guarded', 'other', 'next'].map(managed);
    await OpenFeature.setProvider(...domain, guarded, undefined, { validateContext }).setProviderAndWait(
      'other',
      other,
    );
    await OpenFeature.setContext({ user: 'broken' });
    expect([status(...domain), status('other'), changesOf(other)]).toEqual([
      'ERROR',
      'READY',
      ['undefined>broken'],
    ]);
    await OpenFeature.setProviderAndWait(...domain, next);
    expect([status(...domain), guarded.initialize.mock.calls]).toEqual(['READY', []]);
  });
});

test('with no provider a new context is kept for the first one, and nothing is announced', async () => {
  const events = eventsOf(OpenFeature);
  await OpenFeature.setContext({ user: 'a' });
  expect([events, status()]).toEqual([[], 'NOT_READY']);
  await OpenFeature.setProviderAndWait(webProvider('late'));
  expect(user()).toBe('a');
});
