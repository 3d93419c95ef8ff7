import { expect, test } from 'vitest';
import { onBothCores } from '../support/cores.js';
import { coded, eventsOf, gate, settle } from '../support/providers.js';

const fatal = () => Promise.reject(coded('PROVIDER_FATAL', 'wrong key'));

onBothCores('failover', ({ ours, official, provider }) => {
  const child = (name, initialize) => provider(name, { initialize }, () => ({ value: name }));
  const multi = (children, strategy = new ours.FirstSuccessfulStrategy()) =>
    new ours.MultiProvider(
      children.map((provider) => ({ provider })),
      strategy,
    );
  const stateOf = async (api) => [
    api.getClient().providerStatus,
    await api.getClient().getStringValue('k', 'default'),
  ];
  const apis = [
    ['our API', ours.OpenFeature],
    ['the official one', official.OpenFeature],
  ];

  test.each(apis)('the backup answers for a primary that starts fatal, on %s', async (_, api) => {
    await expect(
      api.setProviderAndWait(multi([child('primary', fatal), child('backup')])),
    ).rejects.toMatchObject({ code: 'GENERAL', message: 'primary: wrong key' });
    expect(await stateOf(api)).toEqual(['ERROR', 'backup']);
  });

  test.each(apis)(
    'the backup answers while the primary initializes, and once it turns fatal, on %s',
    async (_, api) => {
      const starting = gate();
      const [primary, backup] = [child('primary', () => starting.promise), child('backup', async () => {})];
      api.setProvider(multi([primary, backup]));
      await settle();
      expect(await stateOf(api)).toEqual(['STALE', 'backup']);
      starting.resolve();
      await settle();
      expect(await stateOf(api)).toEqual(['READY', 'primary']);
      primary.events.emit('PROVIDER_ERROR', { errorCode: 'PROVIDER_FATAL' });
      expect(await stateOf(api)).toEqual(['ERROR', 'backup']);
      backup.events.emit('PROVIDER_ERROR', { errorCode: 'PROVIDER_FATAL' });
      expect(await stateOf(api)).toEqual(['FATAL', 'default']);
    },
  );

  test('with no child to ask it is not ready while one may yet be, and then fatal', async () => {
    const [api, starting] = [ours.OpenFeature, gate()];
    const events = eventsOf(api);
    const set = api.setProviderAndWait(
      multi([child('a', fatal), child('b', () => starting.promise.then(fatal))]),
    );
    await settle();
    expect([await stateOf(api), events]).toEqual([['NOT_READY', 'default'], []]);
    starting.resolve();
    await expect(set).rejects.toMatchObject({ code: 'PROVIDER_FATAL' });
    expect([await stateOf(api), events]).toEqual([['FATAL', 'default'], ['ERROR: wrong key']]);
  });

  test('a comparison with one child left does not claim that the children agree', async () => {
    const old = child('old');
    await Promise.allSettled([
      ours.OpenFeature.setProviderAndWait(
        multi([child('next', fatal), old], new ours.ComparisonStrategy(old)),
      ),
    ]);
    const { value, flagMetadata } = await ours.OpenFeature.getClient().getStringDetails('k', '');
    expect([value, flagMetadata]).toEqual(['old', { multiProviderChild: 'old' }]);
  });
});
