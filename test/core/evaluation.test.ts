import { ErrorCode, instantiateErrorByErrorCode, OpenFeature, OpenFeatureError } from 'flagscope';
import { afterEach, expect, test, vi } from 'vitest';
import { coded, providerOf, recordingLogger } from '../support/providers.js';

afterEach(() => OpenFeature.close());

async function clientOf(answer, extra) {
  await OpenFeature.setProviderAndWait(providerOf(answer, extra));
  return OpenFeature.getClient();
}

const TYPES = [
  ['Boolean', false, true],
  ['String', 'off', ''],
  ['Number', 1, 0],
  ['Object', { a: 1 }, { b: [2] }],
];

test.each(TYPES)(
  '[1.3.1.1] [1.4.1.1] [1.4.3] [1.4.5] [1.4.6] [1.4.7] [1.4.12] [2.2.1] [2.2.2.1] a %s flag is asked of its own resolver',
  async (type, fallback, value) => {
    const resolver = vi.fn(async () => ({ value, variant: 'v', reason: 'CUSTOM' }));
    const client = await clientOf(undefined, { [`resolve${type}Evaluation`]: resolver });

    await expect(client[`get${type}Value`]('k', fallback, { a: 1 })).resolves.toEqual(value);
    expect(resolver).toHaveBeenCalledWith('k', fallback, { a: 1 }, expect.anything());
    expect(await client[`get${type}Details`]('k', fallback)).toStrictEqual({
      flagKey: 'k',
      value,
      variant: 'v',
      reason: 'CUSTOM',
      flagMetadata: {},
    });
  },
);

test.each([
  ['Boolean', false, 'true'],
  ['Boolean', false, null],
  ['String', '', 1],
  ['Number', 0, undefined],
  ['Object', {}, true],
])(
  '[1.3.4] asking for a %s with default %j and getting %j is a type mismatch',
  async (type, fallback, value) => {
    const client = await clientOf(() => ({ value, variant: 'v' }));
    const details = await client[`get${type}Details`]('k', fallback);
    expect(details).toMatchObject({ value: fallback, errorCode: 'TYPE_MISMATCH', reason: 'ERROR' });
    expect(details.variant).toBeUndefined();
    expect(await client[`get${type}Value`]('k', fallback)).toBe(fallback);
  },
);

test('an object flag may hold null, a list, or a scalar like its default', async () => {
  const client = await clientOf((key) => ({ value: JSON.parse(key) }));
  expect(await client.getObjectValue('null', {})).toBeNull();
  expect(await client.getObjectValue('[1]', {})).toEqual([1]);
  expect(await client.getObjectValue('"a"', 'b')).toBe('a');
});

const unreadable = {
  get code() {
    throw new Error('getter');
  },
};

test.each([
  ['an error with a code', coded('PARSE_ERROR', 'bad'), 'PARSE_ERROR', 'bad'],
  ['an error with a foreign code', coded('ECONNREFUSED', 'down'), 'GENERAL', 'down'],
  ['a string', 'oops', 'GENERAL', 'oops'],
  ['null', null, 'GENERAL', undefined],
  ['an object whose getter throws', unreadable, 'GENERAL', undefined],
])(
  '[1.4.8] [1.4.9] [1.4.10] [1.4.13] a provider that throws %s gives the default',
  async (_, thrown, errorCode, errorMessage) => {
    const fail = () => {
      throw thrown;
    };
    const client = await clientOf(fail, { resolveStringEvaluation: fail });
    const failure = { flagKey: 'k', flagMetadata: {}, reason: 'ERROR', errorCode, errorMessage };
    expect(await client.getBooleanDetails('k', true)).toEqual({ ...failure, value: true });
    expect(await client.getStringDetails('k', 'd')).toEqual({ ...failure, value: 'd' });
  },
);

test('[1.4.10] no resolution, an unreadable context and unusable options all give the default', async () => {
  const client = await clientOf((key) => (key === 'nothing' ? undefined : { value: true }));
  const context = Object.defineProperty({}, 'plan', { enumerable: true, get: () => unreadable.code });
  expect(await client.getBooleanDetails('nothing', false)).toMatchObject({
    value: false,
    errorCode: 'GENERAL',
  });
  expect(await client.getBooleanDetails('k', false, context)).toMatchObject({
    value: false,
    errorCode: 'INVALID_CONTEXT',
  });
  expect(await client.getBooleanDetails('k', false, {}, { hooks: 5 })).toMatchObject({
    value: false,
    errorCode: 'GENERAL',
  });
  expect(await client.getBooleanValue('k', false, null, null)).toBe(true);
});

test('[1.4.11] a failed evaluation logs nothing', async () => {
  const logger = recordingLogger();
  const client = (await clientOf()).setLogger(logger);
  expect((await client.getBooleanDetails('missing', false)).errorCode).toBe('FLAG_NOT_FOUND');
  expect(logger.lines).toEqual([]);
});

test('[1.4.14] [1.4.15.1] [2.2.10] flag metadata reaches the caller frozen, on failure too', async () => {
  const flagMetadata = { text: 'a', number: 0, boolean: false };
  const client = await clientOf((key) => ({
    value: true,
    flagMetadata,
    errorCode: key === 'bad' ? 'PARSE_ERROR' : undefined,
  }));
  for (const key of ['good', 'bad']) {
    const details = await client.getBooleanDetails(key, false);
    expect(details.flagMetadata).toEqual({ text: 'a', number: 0, boolean: false });
    expect(() => (details.flagMetadata.text = 'b')).toThrow(TypeError);
  }
});

test('[3.1.1] [3.1.2] [3.1.3] [3.1.4] [3.2.1.1] the provider gets the merged context, and no level is changed', async () => {
  const client = await clientOf((_, context) => ({ value: { ...context } }));
  const levels = [
    { a: 'api', b: 'api', c: 'api' },
    { b: 'client', c: 'client' },
    { targetingKey: 'u', c: 1, on: true, at: new Date(0), list: [{}] },
  ];
  const before = structuredClone(levels);
  OpenFeature.setContext(levels[0]);
  client.setContext(levels[1]);
  expect(await client.getObjectValue('k', {}, levels[2])).toEqual({ a: 'api', b: 'client', ...levels[2] });
  expect(levels).toEqual(before);
  expect(levels.some(Object.isFrozen)).toBe(false);
});

test('a context field named __proto__ stays a field', async () => {
  let seen;
  const client = await clientOf((_, context) => ((seen = context), { value: true }));
  const odd = () => JSON.parse('{"__proto__":{"admin":true}}');
  for (const call of [[odd()], [{}, { hooks: [{ before: odd }] }]]) {
    await client.getBooleanValue('k', false, ...call);
    expect(Object.keys(seen)).toEqual(['__proto__']);
    expect(seen.admin).toBeUndefined();
  }
});

test('[1.1.6] [1.1.7] [1.2.2] a client is made from any mix of domain, version and context', () => {
  const client = OpenFeature.getClient('shop', '2', { a: 1 });
  expect(client.metadata).toMatchObject({ domain: 'shop', version: '2', paradigm: 'server' });
  expect(() => (client.metadata.domain = 'other')).toThrow(TypeError);
  for (const made of [client, OpenFeature.getClient({ a: 1 }), OpenFeature.getClient('shop', { a: 1 })]) {
    expect(made.getContext()).toEqual({ a: 1 });
  }
  for (const odd of [null, 5, Symbol()]) expect(OpenFeature.getClient(odd).metadata.domain).toBeUndefined();
});

test.each(Object.values(ErrorCode))('%s has an error class', (code) => {
  const error = instantiateErrorByErrorCode(code, 'why');
  expect(error).toBeInstanceOf(OpenFeatureError);
  expect(error).toMatchObject({ code, message: 'why', name: error.constructor.name });
});
