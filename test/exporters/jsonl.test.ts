import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { hashedSubjects } from 'flagscope/hooks';
import { jsonl } from 'flagscope/jsonl';
import { expect, test } from 'vitest';
import { experiment } from '../support/attribution-suite.js';
import { scratchFolder, start } from '../support/processes.js';
import { settle } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';
import { documentedJoin } from '../support/warehouse.js';

const linesOf = (path) => readFileSync(path, 'utf8').split('\n').slice(0, -1);

onBothSdks('jsonl()', ({ OpenFeature: api }) => {
  test('it appends every kind of record in format 1, after half a line too, and flushes on shutdown', async () => {
    const path = join(scratchFolder(), 'events.jsonl');
    writeFileSync(path, '{"torn');
    const seen = await experiment(api, { exporters: [jsonl({ path, evaluations: true })], subjectId: 'raw' });
    const request = await seen.request(() => seen.serve('u', 'a'));
    seen.buy('u', 5, 'line\nbreak\u2028');
    seen.provider.events.emit('PROVIDER_CONFIGURATION_CHANGED');
    await seen.telemetry.shutdown();

    const [torn, ...lines] = linesOf(path);
    const records = lines.map((line) => JSON.parse(line));
    expect([torn, lines.join().includes('\u2028')]).toEqual(['{"torn', false]);
    expect([...new Set(records.map(({ v, event }) => `${v} ${event.slice(13)}`))]).toEqual([
      '1 provider.status',
      '1 evaluation',
      '1 exposure',
      '1 tracking',
      '1 configuration.change',
    ]);
    expect(records.find(({ event }) => event === 'feature_flag.exposure')).toEqual({
      v: 1,
      event: 'feature_flag.exposure',
      time: expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z$/),
      trace_id: request.spanContext().traceId,
      attributes: {
        'feature_flag.key': 'k',
        'feature_flag.provider.name': 'test',
        'feature_flag.result.variant': 'a',
        'feature_flag.result.reason': 'unknown',
        'feature_flag.context.id': 'u',
        'feature_flag.exposure.first': true,
      },
    });
  });

  test('the join in the docs gives the conversions that the metrics do', async () => {
    const path = join(scratchFolder(), 'events.jsonl');
    const seen = await experiment(api, { exporters: [jsonl({ path })], subjectId: hashedSubjects('secret') });
    for (let i = 0; i < 60; i++) await seen.serve(`user-${i % 30}`, i % 3 ? 'a' : 'b');
    for (let i = 0; i < 80; i += 4) seen.buy(`user-${i % 40}`, 10, 'purchase');
    const metrics = await seen.settled();
    expect(linesOf(path).join()).not.toMatch(/user-|feature_flag.evaluation/);

    const totals = (variant) =>
      ['exposures_total', 'conversions_total', 'conversion_value_total'].map((name) =>
        metrics.sum(name, { variant }),
      );
    expect(await documentedJoin(linesOf(path))).toEqual(
      ['a', 'b'].map((variant) => ['k', variant, ...totals(variant)]),
    );
    expect(totals('b')).toEqual([10, 3, 60]);
  });

  test('a slow stream gets one write at a time, and the excess is counted', async () => {
    const writes = [];
    const stream = new Writable({
      highWaterMark: 1,
      write: (chunk, _, done) => writes.push({ chunk, done }),
    });
    const seen = await experiment(api, {
      exporters: [jsonl({ stream })],
      provider: null,
      attribution: false,
      limits: { queue: 10 },
    });
    for (let i = 0; i < 25; i++) await settle().then(() => seen.buy('u', i));
    expect([writes.length, stream.writableLength]).toEqual([1, writes[0].chunk.length]);

    writes[0].done();
    await settle();
    writes[1].done();
    expect((await seen.settled()).dropped()).toEqual({ 'tracking queue_full': 15 });
    expect(
      writes
        .map(({ chunk }) => chunk)
        .join('')
        .match(/\n/g),
    ).toHaveLength(10);
    expect(stream.writableEnded).toBe(false);
  });

  const faults = [
    [
      'a stream that fails',
      { stream: () => new Writable({ write: (_, __, done) => done(new Error('pipe closed')) }) },
      'the stream: pipe closed',
    ],
    ...(existsSync('/dev/full') ? [['a full disk', { path: '/dev/full' }, '/dev/full: ENOSPC']] : []),
  ];
  test.each(faults)('%s gives one clear error and counted drops', async (_, { path, stream }, cause) => {
    const seen = await experiment(api, { exporters: [jsonl({ path, stream: stream?.() })], provider: null });
    for (let i = 0; i < 3; i++) await settle().then(() => seen.buy('u', 1));
    expect((await seen.settled()).dropped()).toEqual({ 'tracking export_failed': 3 });
    expect(seen.warnings).toEqual([expect.stringContaining(`cannot write to ${cause}`)]);
  });

  test('a bad path is reported at start-up, and writing resumes once it is good', async () => {
    const folder = join(scratchFolder(), 'later');
    const path = join(folder, 'events.jsonl');
    const seen = await experiment(api, { exporters: [jsonl({ path })], provider: null });
    await expect
      .poll(() => seen.warnings)
      .toEqual([expect.stringContaining(`cannot write to ${path}: ENOENT`)]);
    seen.buy('u', 1);
    await seen.settled();
    mkdirSync(folder);
    seen.buy('u', 2);
    expect([(await seen.settled()).dropped(), linesOf(path).length]).toEqual([
      { 'tracking export_failed': 1 },
      1,
    ]);
  });
});

test.skipIf(process.platform === 'win32')(
  'when room runs out mid-line, each record is whole in the file or counted',
  async () => {
    const path = join(scratchFolder(), 'events.jsonl');
    const script = `
    import { OpenFeature } from 'flagscope';
    import { TelemetryHook } from 'flagscope/hooks';
    import { jsonl } from 'flagscope/jsonl';
    let source;
    const telemetry = new TelemetryHook({ exporters: [jsonl({ path: process.env.OUT }), { start: (given) => void (source = given) }] });
    telemetry.bridge(OpenFeature);
    for (let i = 0; i < 100; i++) OpenFeature.getClient().track('view');
    await telemetry.shutdown();
    console.log(source.metrics.find(({ definition }) => definition.name === 'flagscope.dropped').collect()[0].value);`;
    const limited = ['-c', 'ulimit -f 4; exec "$0" --input-type=module -e "$1"', process.execPath, script];
    const { stdout, stderr } = await start('sh', limited, { env: { OUT: path } }).ended;
    const kept = readFileSync(path, 'utf8')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect([kept.length + Number(stdout), kept.length > 1, stderr]).toEqual([
      100,
      true,
      expect.stringContaining('EFBIG'),
    ]);
  },
);
