import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ErrorCode, StandardResolutionReasons } from 'flagscope';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { observed } from '../support/observed.js';
import { coded } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

if (!process.env.SEMCONV_DIR)
  throw new Error('Set SEMCONV_DIR to model/feature-flags of the semantic conventions');
const group = (file) => parse(readFileSync(join(process.env.SEMCONV_DIR, file), 'utf8')).groups[0];
const event = group('events.yaml');
const types = Object.fromEntries(group('registry.yaml').attributes.map(({ id, type }) => [id, type]));
const errorNote = event.attributes.find(({ ref }) => ref === 'error.type').note;
types['error.type'] = { members: [...errorNote.matchAll(/^\| `(\w+)`/gm)].map(([, value]) => ({ value })) };

onBothSdks('the semantic conventions', ({ OpenFeature: api }) => {
  test('span events, spans and logs have the names and types of the evaluation event', async () => {
    const flagMetadata = { contextId: 7, flagSetId: 8, version: 9 };
    const answers = [
      ...Object.values(StandardResolutionReasons).map((reason) => () => ({
        value: { a: 1 },
        reason,
        flagMetadata,
      })),
      ...Object.values(ErrorCode).map((code) => () => Promise.reject(coded(code, 'why'))),
      () => ({ value: {}, variant: 'on' }),
    ];
    const signals = { traces: ['events', 'spans'], logs: 'all' };
    const seen = await observed(api, { answer: (key) => answers[key](), signals, excludeExceptions: true });
    const request = await seen.request(() =>
      Promise.all(answers.map((_, i) => seen.client.getObjectValue(String(i), {}))),
    );

    const logs = seen.logs().map(({ eventName, attributes }) => ({ name: eventName, attributes }));
    const emitted = [...request.events, ...seen.spans().slice(0, -1), ...logs];
    expect(emitted).toHaveLength(3 * answers.length);
    for (const { name, attributes } of emitted) {
      expect(name).toBe(event.name);
      expect(attributes).toHaveProperty(['feature_flag.key']);
      expect('feature_flag.result.value' in attributes).toBe(!('feature_flag.result.variant' in attributes));
      expect('error.type' in attributes).toBe(attributes['feature_flag.result.reason'] === 'error');
      for (const [id, value] of Object.entries(attributes)) {
        if (types[id].members) expect(types[id].members.map((member) => member.value)).toContain(value);
        else if (types[id] !== 'any') expect(value).toBeTypeOf(types[id]);
      }
    }
    const used = new Set(emitted.flatMap(({ attributes }) => Object.keys(attributes)));
    expect([...used].sort()).toEqual(event.attributes.map(({ ref }) => ref).sort());
  });
});
