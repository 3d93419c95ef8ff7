import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import { hashedSubjects } from 'flagscope/hooks';
import { expect, test } from 'vitest';
import { observed } from '../support/observed.js';
import { coded } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

const pat = { targetingKey: 'pat@example.com', address: { lines: ['12 Mill Lane'] }, plan: 'gold' };

onBothSdks('privacy', ({ OpenFeature: api }) => {
  async function failWith(message, context, options) {
    const seen = await observed(api, { answer: () => Promise.reject(coded('GENERAL', message)), ...options });
    const span = await seen.request(() => seen.client.getBooleanValue('k', false, context));
    return {
      ...seen,
      attributes: span.events.at(-1).attributes,
      message: span.events.at(-1).attributes['feature_flag.error.message'],
    };
  }

  test('field case, privacy: the targeting key is in no signal, though the provider repeats it', async () => {
    const custom = [];
    const { everything, message } = await failWith(
      'pat@example.com of 12 Mill Lane, gold, /u/pat%40example.com',
      pat,
      {
        signals: { traces: ['events', 'spans', 'attributes'], logs: 'all' },
        exporters: [{ onEvaluation: (record) => void custom.push(JSON.stringify([record, { ...record }])) }],
        attributeMapper: ({ context }) => Promise.reject(new Error(context.targetingKey)),
      },
    );
    expect(message).toBe('[redacted] of [redacted], gold, /u/[redacted]');
    expect((await everything()) + custom[0]).not.toMatch(/example\.com|Mill Lane/);
  });

  test('the caller still gets the message whole', async () => {
    const { client } = await failWith('no user pat@example.com', pat);
    expect((await client.getBooleanDetails('k', false, pat)).errorMessage).toBe('no user pat@example.com');
  });

  test('a secret that straddles the cut does not show in part', async () => {
    const { message } = await failWith(`${'.'.repeat(15)}pat@example.com`, pat, {
      limits: { valueLength: 20 },
    });
    expect(message).toBe(`${'.'.repeat(15)}[reda`);
  });

  test.each([
    ['a form', (value) => String(new URLSearchParams({ u: value })).slice(2)],
    ['the query of a URL', (value) => new URL(`http://host/?${value}`).search.slice(1)],
    ['the path of a URL', (value) => new URL(`http://host/${value}`).pathname.slice(1)],
    ['lower-case escapes', (value) => encodeURIComponent(value).toLowerCase()],
    ['JSON in a URL', (value) => encodeURIComponent(JSON.stringify(value).slice(1, -1))],
  ])('a value is masked as %s spells it, also across the cut', async (_, encode) => {
    const name = `ann+1 o'neil "zoë" 100% 李😀@example.com`;
    const { message } = await failWith(`%ff a+b ?u=${encode(name)}&n=%20${encode(name)} failed`, { name });
    expect(message).toBe('%ff a+b ?u=[redacted]&n=%20[redacted] failed');
    const cut = await failWith(`?u=${encode(name)}`, { name }, { limits: { valueLength: 20 } });
    expect(cut.message).toBe('?u=[redacted]');
  });

  test('long numbers and dates are masked, and short numbers are not', async () => {
    const born = new Date(1990, 1, 3);
    const context = { phone: 447700900123, age: 36, born, never: new Date(NaN) };
    expect((await failWith(`447700900123, 36, ${born}, ${born.toJSON()}`, context)).message).toBe(
      '[redacted], 36, [redacted], [redacted]',
    );
  });

  test('a subjectId that gives no text, as hashedSubjects does uncalled, is warned of', async () => {
    const { attributes, warnings } = await failWith('down', pat, { subjectId: hashedSubjects });
    expect(attributes).not.toHaveProperty(['feature_flag.context.id']);
    expect(warnings).toEqual([expect.stringContaining('pass hashedSubjects(secret)')]);
  });

  test('a short targeting key is masked as a whole word', async () => {
    expect((await failWith('user 42 at line 421', { targetingKey: '42' })).message).toBe(
      'user [redacted] at line 421',
    );
  });

  test('a context too large to search withholds the message', async () => {
    expect((await failWith('anything', { list: Array(5000).fill(0) })).message).toBe('[redacted]');
  });

  test('a contextId that is the targeting key is left out', async () => {
    const { attributes } = await failWith('', pat, {
      answer: () => ({ value: true, flagMetadata: { contextId: pat.targetingKey } }),
    });
    expect(attributes).not.toHaveProperty(['feature_flag.context.id']);
  });

  test.each([
    ['raw', 'pat@example.com'],
    [(key, context) => `${context.plan}-${key.length}`, 'gold-15'],
    [
      hashedSubjects('s3cret'),
      createHmac('sha256', 's3cret').update('pat@example.com').digest('hex').slice(0, 32),
    ],
  ])('subjectId opts in, for events only: %#', async (subjectId, expected) => {
    const { attributes, scrape } = await failWith('down', pat, { subjectId });
    expect(attributes['feature_flag.context.id']).toBe(expected);
    expect((await scrape()).text).not.toContain(expected);
  });
});

test('hashedSubjects gives the HMAC of each subject, whatever it hashed before', () => {
  const subjects = fc.array(fc.string({ unit: 'grapheme', maxLength: 200, size: 'max' }));
  fc.assert(
    fc.property(fc.string({ minLength: 1, maxLength: 100, size: 'max' }), subjects, (secret, keys) => {
      expect(keys.map(hashedSubjects(secret))).toEqual(
        keys.map((key) => createHmac('sha256', secret).update(key).digest('hex').slice(0, 32)),
      );
    }),
  );
});
