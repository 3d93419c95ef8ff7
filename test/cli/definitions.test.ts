import { FlagdCore } from '@openfeature/flagd-core';
import { expect, test } from 'vitest';
import { flagscope, projectOf } from '../support/command.js';
import { serve } from '../support/processes.js';

const flag = { state: 'ENABLED', variants: { on: true, off: false }, defaultVariant: 'on' };
const targeting = { if: [{ var: 'beta' }, 'on', 'off'] };
const unknown = (words) => ({ status: 'unknown', reason: expect.stringContaining(words) });

/** The report, where each flag has served one variant all along: `on`, unless `served` names another. */
async function judged(file, served = {}) {
  const keys = Array.isArray(file.flags) ? file.flags.map(({ key }) => key) : Object.keys(file.flags);
  const { url } = await serve((request, response) => {
    const result = [...new Set(keys)].map((key) => ({
      metric: { job: 'shop', feature_flag_key: key, feature_flag_result_variant: served[key] ?? 'on' },
      value: [0, '1'],
    }));
    const data = { result: request.url.includes('flag_not_found') ? [] : result };
    // Neither of these tells of missing data.
    response.end(JSON.stringify({ status: 'success', isPartial: false, infos: ['a hint'], data }));
  });
  const cwd = projectOf({ 'app.ts': '', 'flags.json': JSON.stringify(file) });
  const args = ['flags', '--format=json', '--definitions=flags.json', `--prometheus=${url}`];
  const { flags } = JSON.parse((await flagscope(args, { cwd })).stdout);
  return Object.fromEntries(flags.map(({ key, ...rest }) => [key, rest]));
}

function flagd(file) {
  const core = new FlagdCore();
  core.setConfigurations(JSON.stringify(file));
  return (key, fallback) => core.resolveBooleanEvaluation(key, fallback, {});
}

test("a flag is removable only where flagd gives one value, whatever the code's default", async () => {
  const flags = {
    plain: flag,
    inverted: { ...flag, variants: { true: false, false: true }, defaultVariant: 'true' },
    disabled: { ...flag, state: 'DISABLED' },
    'just-disabled': { ...flag, state: 'DISABLED' },
    'disabled-rule': { ...flag, state: 'DISABLED', targeting },
    null: { ...flag, defaultVariant: null },
    absent: { ...flag, defaultVariant: undefined },
    empty: { ...flag, defaultVariant: '' },
  };
  const served = { inverted: 'true', disabled: 'false', 'disabled-rule': 'false', null: 'false' };
  const [report, resolve] = [await judged({ flags }, served), flagd({ flags })];
  for (const key of Object.keys(flags)) {
    const { value, reason } = resolve(key, true);
    expect(report[key], key).toMatchObject(
      value === resolve(key, false).value
        ? { status: 'removable', value }
        : unknown(reason === 'DISABLED' ? 'is disabled' : 'has no default variant'),
    );
  }
  expect(Object.keys(flags).filter((key) => 'value' in report[key])).toEqual(['plain', 'inverted']);
});

test('a definition that flagd refuses is not removable', async () => {
  const flags = {
    lower: { ...flag, state: 'disabled' },
    stateless: { ...flag, state: undefined },
    dangling: { ...flag, variants: { off: false } },
    unquoted: { ...flag, variants: { true: true }, defaultVariant: true },
  };
  for (const one of Object.values(flags)) expect(() => flagd({ flags: { one } })).toThrow();
  expect(Object.values(await judged({ flags }, { unquoted: 'true' }))).toMatchObject(
    Array(4).fill(unknown('Fix its definition')),
  );
});

test("a flag has the file's metadata, unless its own says otherwise", async () => {
  const file = {
    metadata: { permanent: true },
    flags: {
      bare: flag,
      other: { ...flag, metadata: { team: 'shop' } },
      own: { ...flag, metadata: { permanent: false } },
    },
  };
  const [report, resolve] = [await judged(file), flagd(file)];
  expect(
    Object.keys(file.flags).map((key) => [report[key].status, resolve(key, false).flagMetadata.permanent]),
  ).toEqual([
    ['permanent', true],
    ['permanent', true],
    ['removable', false],
  ]);
});

test.each(['first', 'last'])(
  'a key in two flag sets is judged by both, with the odd one %s',
  async (place) => {
    const odd = {
      same: {},
      value: { variants: { on: false } },
      variant: { defaultVariant: 'off' },
      disabled: { state: 'DISABLED' },
      targeted: { targeting },
      kept: { metadata: { flagSetId: 'b', permanent: true } },
    };
    const flags = Object.entries(odd).flatMap(([key, fields]) => [
      { key, ...flag, metadata: { flagSetId: 'b' }, ...fields },
      { key, ...flag },
    ]);
    const file = { metadata: { flagSetId: 'a' }, flags: place === 'first' ? flags : flags.reverse() };
    expect(await judged(file)).toMatchObject({
      same: { status: 'removable', value: true },
      value: unknown('more than once'),
      variant: unknown('more than once'),
      disabled: unknown('more than once'),
      targeted: { status: 'live' },
      kept: { status: 'permanent' },
    });
  },
);
