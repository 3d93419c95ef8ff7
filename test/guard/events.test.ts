import { GuardedProvider, memoryRolloutStore } from 'flagscope/guard';
import { requests } from 'flagscope/requests';
import { memoryStickyStore, StickyProvider } from 'flagscope/sticky';
import { describe, expect, test } from 'vitest';
import { guardedApp, ROLLOUT, USERS } from '../support/guard.js';
import { eventsOf, providerOf } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

const CHANGED = 'PROVIDER_CONFIGURATION_CHANGED';
const giveNew = () => ({ value: 'new' });

function changesOf(target) {
  const changes = [];
  target.addHandler(CHANGED, ({ flagsChanged }) => changes.push(flagsChanged));
  return changes;
}

const guard = (provider, store = memoryRolloutStore()) =>
  new GuardedProvider(provider, { requests: requests({ http: false }), store, rollouts: [ROLLOUT] });

onBothSdks('the events of a guard', ({ OpenFeature: api, OpenFeatureEventEmitter, MultiProvider }) => {
  describe.each([
    ['an emitter', () => new OpenFeatureEventEmitter()],
    ['no emitter', () => undefined],
  ])('around a provider with %s', (_, emitter) => {
    const provider = () => providerOf(giveNew, { events: emitter() });

    test('each change of share is one event with the key, and its handler reads the new value', async () => {
      const changes = changesOf(api);
      const app = await guardedApp(api, provider(), { rollout: { steps: [10, 50], holdMs: 0 } });
      let cached;
      app.client.addHandler(CHANGED, () => (cached = app.details('pat')));
      expect([(await app.status()).share, changes]).toEqual([10, []]);

      await app.visit(USERS.slice(0, 1000));
      expect([(await app.status()).share, changes]).toEqual([50, [['k']]]);
      await app.guarded.complete('k-1');
      expect((await cached).value).toBe('new');
      await app.guarded.rollBack('k-1');
      await app.guarded.rollBack('k-1');
      expect([(await cached).value, changes]).toEqual(['old', [['k'], ['k'], ['k']]]);
      expect((await app.scrape()).sum('configuration_changes_total', { key: 'k' })).toBe(3);
    });

    test("so is another instance's rollback, and a state that comes late", async () => {
      const [shared, late] = [memoryRolloutStore(), { isAway: true }];
      const other = guard(provider(), shared);
      await other.complete('k-1');
      const store = {
        ...shared,
        read: async (name) => (late.isAway ? Promise.reject(new Error('away')) : shared.read(name)),
      };
      const app = await guardedApp(api, provider(), { store });
      const changes = changesOf(app.client);
      late.isAway = false;
      expect([(await app.status()).share, changes.length]).toEqual([100, 1]);
      await other.rollBack('k-1');
      expect([(await app.status()).share, changes]).toEqual([0, [['k'], ['k']]]);
    });

    test.each([
      [
        'a sticky provider',
        (inner) => new StickyProvider(inner, { store: memoryStickyStore(), flags: { other: 'other-1' } }),
      ],
      ['a multi-provider', (inner) => new MultiProvider([{ provider: inner }])],
    ])('it passes through %s', async (_, wrap) => {
      const guarded = guard(provider());
      await api.setProviderAndWait(wrap(guarded));
      const changes = changesOf(api.getClient());
      await guarded.rollBack('k-1');
      expect(changes).toEqual([['k']]);
    });
  });

  test("the wrapped provider's events pass, and its other users do not get the guard's", async () => {
    const inner = providerOf(giveNew, { events: new OpenFeatureEventEmitter() });
    const guarded = guard(inner);
    await api.setProviderAndWait(guarded);
    const [seen, unguarded] = [eventsOf(api.getClient()), changesOf(inner.events)];
    inner.events.emit('PROVIDER_STALE');
    guarded.events.emit('PROVIDER_READY');
    await guarded.rollBack('k-1');
    expect([seen, unguarded]).toEqual([['STALE', 'READY', 'CONFIGURATION_CHANGED'], []]);
  });
});
