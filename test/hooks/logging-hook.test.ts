import { Console } from 'node:console';
import { LoggingHook } from 'flagscope/hooks';
import pino from 'pino';
import { expect, test, vi } from 'vitest';
import { coded, providerOf } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

const loggers = {
  pino: (lines, level = 'debug') => pino({ level }, { write: (line) => lines.push(line.trimEnd()) }),
  console: (lines) =>
    new Console({ stdout: { write: (line) => lines.push(line.trimEnd()) }, ignoreErrors: false }),
};

onBothSdks('LoggingHook', ({ OpenFeature: api }) => {
  test('leaves out the lines that eventMutator fails on, and says so once', async () => {
    const lines = [];
    api.addHooks(new LoggingHook({ logger: loggers.pino(lines), eventMutator: () => JSON.parse('{') }));
    await api.setProvider(providerOf()).getClient().getBooleanValue('k', false);
    expect(lines.map((line) => JSON.parse(line).msg)).toEqual([
      'flag evaluation: before',
      expect.stringContaining('eventMutator failed'),
    ]);
  });

  test.each(Object.keys(loggers))(
    'writes one line of JSON a stage to %s, with the context masked',
    async (name) => {
      const lines = [];
      api.addHooks(new LoggingHook({ logger: loggers[name](lines) }));
      const answer = (key) =>
        key === 'k'
          ? { value: true, variant: 'on' }
          : Promise.reject(coded('PARSE_ERROR', 'for\npat@example.com'));
      const client = api
        .setProvider(providerOf(answer))
        .getClient('shop', { targetingKey: 'pat@example.com' });
      await client.getBooleanValue('k', false);
      await client.getBooleanValue('a\n%s', false);

      const failure = {
        'feature_flag.key': 'a\n%s',
        'error.type': 'parse_error',
        'feature_flag.error.message': 'for\n[redacted]',
      };
      expect(lines.map((line) => JSON.parse(line))).toMatchObject([
        {
          stage: 'before',
          'feature_flag.key': 'k',
          'feature_flag.domain': 'shop',
          'feature_flag.provider.name': 'test',
        },
        { stage: 'after', 'feature_flag.result.variant': 'on' },
        { stage: 'finally', 'feature_flag.result.variant': 'on' },
        { stage: 'before' },
        { stage: 'error', level: name === 'pino' ? 50 : 'error', ...failure },
        { stage: 'finally', ...failure },
      ]);
      expect(lines.join()).not.toMatch(/\n|example\.com/);
    },
  );

  test('builds nothing for a level that is off', async () => {
    const lines = [];
    const attributeMapper = vi.fn();
    api.addHooks(new LoggingHook({ logger: loggers.pino(lines, 'info'), attributeMapper }));
    await api.setProvider(providerOf()).getClient().getBooleanValue('k', false);
    expect([lines, attributeMapper.mock.calls]).toEqual([[], []]);
  });

  test('a logger that throws does not change the result', async () => {
    const broken = () => JSON.parse('{');
    api.addHooks(new LoggingHook({ logger: { debug: broken, info: broken, error: broken } }));
    expect(await api.setProvider(providerOf()).getClient().getBooleanValue('k', false)).toBe(true);
  });
});
