// Step definitions for the specification's Gherkin suites. `npm run conformance` runs them.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { After, Before, defineStep as step } from '@cucumber/cucumber';
import {
  AsyncLocalStorageTransactionContextPropagator,
  InMemoryProvider,
  ProviderFatalError,
} from 'flagscope';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { recordingLogger } from '../support/providers.js';

const flagFile = join(process.env.OPENFEATURE_SPEC_DIR, 'specification/assets/gherkin/test-flags.json');
const flags = JSON.parse(readFileSync(flagFile, 'utf8'));
// The deprecated suite uses a flag that the flag file no longer has.
flags['context-aware'] = {
  variants: { internal: 'INTERNAL', external: 'EXTERNAL' },
  defaultVariant: 'external',
  contextEvaluator:
    "fn == 'Sulisław' && ln == 'Świętopełk' && age == 29 && customer == 'false' ? 'internal' : ''",
};
for (const flag of Object.values(flags)) {
  // The rules are CEL, in a subset that is also JavaScript.
  const rule = flag.contextEvaluator;
  if (rule)
    flag.contextEvaluator = (context) =>
      runInNewContext(rule, { email: null, customer: null, fn: null, ...context });
}

/** The suites want a provider that remembers its answers, and that shows the context it was given. */
class CachingProvider extends InMemoryProvider {
  asked = new Set();

  lookUp(type, key, fallback, context) {
    this.context = context;
    const resolution = super.lookUp(type, key, fallback, context);
    const question = JSON.stringify([key, context]);
    if (this.asked.has(question)) return { ...resolution, reason: 'CACHED' };
    this.asked.add(question);
    return resolution;
  }
}

let s;
Before(() => {
  const api = createIsolatedOpenFeatureAPI().setLogger(recordingLogger());
  api.setTransactionContextPropagator(new AsyncLocalStorageTransactionContextPropagator());
  s = { api, client: api.getClient(), context: {}, transaction: {}, calls: [] };
});
After(() => s.api.close());

const METHODS = {
  boolean: 'Boolean',
  string: 'String',
  integer: 'Number',
  float: 'Number',
  object: 'Object',
};
const parse = (type, text) =>
  type.toLowerCase() === 'string' ? text : JSON.parse(text.replaceAll('\\"', '"'));
const call = (kind, type, key, fallback, options) =>
  s.client[`get${METHODS[type.toLowerCase()]}${kind}`](key, fallback, s.context, options);
const evaluate = (options) => call('Details', s.type, s.key, s.fallback, options);
const recordingHook = (name) =>
  Object.fromEntries(
    ['before', 'after', 'error', 'finally'].map((stage) => [
      stage,
      (_, details) => void s.calls.push({ name, stage, details }),
    ]),
  );

step(
  /^an? (stable|not ready|error|fatal|stale) provider(?: with retrievable context is registered)?$/,
  async (status) => {
    s.provider = new CachingProvider(flags);
    s.provider.initialize = {
      'not ready': () => new Promise(() => {}),
      error: () => Promise.reject(new Error('down')),
      fatal: () => Promise.reject(new ProviderFatalError('gone')),
    }[status];
    const ready = s.api.setProviderAndWait(s.provider);
    if (status !== 'not ready') await Promise.allSettled([ready]);
    if (status === 'stale') s.provider.events.emit('PROVIDER_STALE');
  },
);
step('the provider status should be {string}', (status) => assert.equal(s.client.providerStatus, status));

step(/^a (\w+)-flag with key "(.*)" and a fallback value "(.*)"$/, (type, key, text) =>
  Object.assign(s, { type, key, fallback: parse(type, text) }),
);
step(
  'a context containing a key {string}, with type {string} and with value {string}',
  (key, type, text) => (s.context[key] = parse(type, text)),
);
step('a context containing a key {string} with null value', (key) => (s.context[key] = null));
step('the flag was evaluated with details', async () => (s.details = await evaluate()));
step(/^the resolved details value should be "(.*)"$/, (text) =>
  assert.deepEqual(s.details.value, parse(s.type, text)),
);
step(/^the (reason|error-code|flag key|variant) should be "([^"]*)"$/, (field, text) =>
  assert.equal(s.details[{ 'error-code': 'errorCode', 'flag key': 'flagKey' }[field] ?? field], text),
);
step('the resolved metadata should contain', (table) => {
  for (const { key, metadata_type, value } of table.hashes())
    assert.equal(s.details.flagMetadata[key], parse(metadata_type, value));
});
step('the resolved metadata is empty', () => assert.deepEqual(s.details.flagMetadata, {}));

step(
  'an evaluation context with modifiable data',
  () => (s.original = structuredClone((s.context = { nested: { list: [1] }, plan: 'gold' }))),
);
step('the original evaluation context should remain unmodified', () =>
  assert.deepEqual(s.context, s.original),
);
step('the evaluation details should be immutable', () =>
  assert.ok(Object.isFrozen(s.details) && Object.isFrozen(s.details.flagMetadata)),
);
step('the flag was evaluated with details asynchronously', () => void (s.pending = evaluate()));
step('the evaluation should complete without blocking', async () => {
  assert.ok(s.pending instanceof Promise);
  s.details = await s.pending;
});

step('a client with added hook', () => s.client.addHooks(recordingHook('client')));
step('the {string} hook should have been executed', (stage) =>
  assert.equal(s.calls.filter((made) => made.stage === stage).length, 1),
);
step('the {string} hooks should be called with evaluation details', (stages, table) => {
  for (const stage of stages.split(', ')) {
    const { details } = s.calls.find((made) => made.stage === stage);
    for (const { data_type, key, value } of table.hashes()) {
      assert.equal(
        details[key.replace(/_(.)/, (_, letter) => letter.toUpperCase())],
        value === 'null' ? undefined : parse(data_type, value),
      );
    }
  }
});
step(
  'evaluation options containing specific hooks',
  () => (s.options = { hooks: [recordingHook('a'), recordingHook('b')] }),
);
step('the flag was evaluated with details using the evaluation options', () => evaluate(s.options));
step('the specified hooks should execute during evaluation', () => assert.equal(s.calls.length, 6));
step('the hook order should be maintained', () =>
  assert.equal(
    s.calls.map(({ name, stage }) => `${name}.${stage}`).join(' '),
    'a.before b.before b.after a.after b.finally a.finally',
  ),
);

function addEntry(level, key, value) {
  if (level === 'Before Hooks') return void s.client.addHooks({ before: () => ({ [key]: value }) });
  const target = { API: s.api, Client: s.client }[level];
  if (target) target.setContext({ ...target.getContext(), [key]: value });
  else ({ Transaction: s.transaction, Invocation: s.context })[level][key] = value;
}
step(
  'A context entry with key {string} and value {string} is added to the {string} level',
  (key, value, level) => addEntry(level, key, value),
);
step('A table with levels of increasing precedence', (table) => (s.levels = table.raw().flat()));
// Each level gets its own name as the value, so only the last can give the expected one.
step(
  'Context entries for each level from API level down to the {string} level, with key {string} and value {string}',
  (last, key, value) => {
    for (const level of s.levels.slice(0, s.levels.indexOf(last) + 1))
      addEntry(level, key, level === last ? value : level);
  },
);
step(
  'Some flag was evaluated',
  () =>
    new Promise((resolve) =>
      s.api.setTransactionContext(s.transaction, () =>
        resolve(call('Value', 'boolean', 'boolean-flag', false)),
      ),
    ),
);
step('The merged context contains an entry with key {string} and value {string}', (key, value) =>
  assert.equal(s.provider.context[key], value),
);

// The deprecated suite.
const literal = (type, text) => parse(type, text.replace(/^"|"$/g, ''));
step(
  /^an? (\w+) flag with key "(.*)" is evaluated with (details and )?(?:default value (.*)|a null default value)$/,
  async (type, key, detailed, text) => {
    const result = await call(detailed ? 'Details' : 'Value', type, key, literal(type, text ?? 'null'));
    s.details = detailed ? result : { value: result };
  },
);
const checkOrigin = (variant, reason) =>
  assert.deepEqual([s.details.variant, s.details.reason], [variant, reason]);
step(/^the resolved (boolean|string|integer|float) (?:value|response) should be (\S+)$/, (type, text) =>
  assert.equal(s.details.value, literal(type, text)),
);
step(
  /^the resolved (\w+) details value should be (\S+), the variant should be "(.*)", and the reason should be "(.*)"$/,
  (type, text, variant, reason) => {
    assert.equal(s.details.value, literal(type, text));
    checkOrigin(variant, reason);
  },
);
step('the variant should be {string}, and the reason should be {string}', checkOrigin);
step(
  /^the resolved object (?:details )?value should be contain fields (.*), with values (.*), respectively$/,
  (names, values) => {
    const list = (text) => JSON.parse(`[${text.replace(/,? and /, ', ')}]`);
    assert.deepEqual(
      list(names).map((name) => String(s.details.value[name])),
      list(values).map(String),
    );
  },
);
step(/^context contains keys (.*) with values (.*)$/, (names, values) => {
  s.context = Object.fromEntries(
    JSON.parse(`[${names}]`).map((name, i) => [name, JSON.parse(`[${values}]`)[i]]),
  );
});
step('a flag with key {string} is evaluated with default value {string}', async (key, fallback) => {
  Object.assign(s, { type: 'string', key, fallback });
  s.details = await evaluate();
});
step('the resolved flag value is {string} when the context is empty', async (value) => {
  s.context = {};
  assert.equal((await evaluate()).value, value);
});
step(
  /^a (?:non-existent )?string flag with key "(.*)" is evaluated (as an integer, )?with details and a fallback value (.*)$/,
  async (key, integer, text) => {
    Object.assign(s, { type: integer ? 'integer' : 'string', key, fallback: JSON.parse(text) });
    s.details = await evaluate();
  },
);
step(/^the default (?:string|integer) value should be returned$/, () =>
  assert.equal(s.details.value, s.fallback),
);
step(/^the reason should indicate an error and the error code should indicate .* with "(.*)"$/, (code) =>
  assert.deepEqual([s.details.reason, s.details.errorCode], ['ERROR', code]),
);
