import { InMemoryProvider, OpenFeature } from 'flagscope';
import { afterEach, expect, test, vi } from 'vitest';

afterEach(() => OpenFeature.close());

const variants = { on: true, off: false };
const flags = {
  fixed: { variants, defaultVariant: 'on', flagMetadata: { team: 'a' } },
  targeted: { variants, defaultVariant: 'off', contextEvaluator: ({ variant }) => variant },
  disabled: { variants, defaultVariant: 'on', disabled: true },
  unset: { variants },
  text: { variants: { a: 'a' }, defaultVariant: 'a' },
};

test.each([
  ['fixed', {}, { value: true, variant: 'on', reason: 'STATIC', flagMetadata: { team: 'a' } }],
  ['targeted', { variant: 'on' }, { value: true, variant: 'on', reason: 'TARGETING_MATCH' }],
  ['targeted', {}, { value: false, variant: 'off', reason: 'DEFAULT' }],
  [
    'targeted',
    { variant: 'toString' },
    { errorCode: 'GENERAL', errorMessage: "Flag 'targeted' has no variant 'toString'" },
  ],
  ['disabled', {}, { value: false, reason: 'DISABLED' }],
  ['unset', {}, { value: false, reason: 'DEFAULT' }],
  ['text', {}, { errorCode: 'TYPE_MISMATCH' }],
  ['constructor', {}, { errorCode: 'FLAG_NOT_FOUND' }],
])(
  '[2.2.3] [2.2.4] [2.2.5] [2.2.7] [2.2.9] [2.3.3] flag %s with context %j gives %j',
  async (key, context, expected) => {
    const client = OpenFeature.setProvider(new InMemoryProvider(flags)).getClient();
    expect(await client.getBooleanDetails(key, false, context)).toMatchObject(expected);
  },
);

test('[2.2.6] [2.3.2] a success has no error code or message', async () => {
  const resolution = await new InMemoryProvider(flags).resolveBooleanEvaluation('fixed', false);
  expect(Object.keys(resolution).sort()).toEqual(['flagMetadata', 'reason', 'value', 'variant']);
});

test('a new configuration is served, and its event names every old and new key', async () => {
  const provider = new InMemoryProvider({ old: flags.fixed, kept: flags.fixed });
  const changed = vi.fn();
  OpenFeature.setProvider(provider).addHandler('PROVIDER_CONFIGURATION_CHANGED', changed);
  provider.putConfiguration({ kept: flags.fixed, added: flags.fixed });
  expect(changed.mock.calls).toMatchObject([[{ flagsChanged: ['old', 'kept', 'added'] }]]);
  const client = OpenFeature.getClient();
  expect([await client.getBooleanValue('old', false), await client.getBooleanValue('added', false)]).toEqual([
    false,
    true,
  ]);
});
