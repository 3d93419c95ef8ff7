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
