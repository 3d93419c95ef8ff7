import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { jsonl } from 'flagscope/jsonl';
import { describe, expect, test } from 'vitest';
import { experiment } from '../support/attribution-suite.js';
import { run, scratchFolder, start, startScript } from '../support/processes.js';
import { documentedJoin } from '../support/warehouse.js';

const WRITER = `
  import { setImmediate as turn } from 'node:timers/promises';
  import { OpenFeature } from 'flagscope';
  import { TelemetryHook } from 'flagscope/hooks';
  import { jsonl } from 'flagscope/jsonl';
  const telemetry = new TelemetryHook({ exporters: [jsonl({ path: process.env.OUT })], limits: { shutdownMs: 60_000 } });
  telemetry.bridge(OpenFeature);
  for (let i = 0; i < 5000; i++) {
    OpenFeature.getClient().track('view', {}, { padding: 'x'.repeat(900) });
    if (i % 50 === 0) await turn();
  }
  await telemetry.shutdown();`;

async function writeFromFourProcesses(OUT) {
  const ends = await Promise.all([1, 2, 3, 4].map(() => startScript(WRITER, { env: { OUT } }).ended));
  expect(ends).toEqual(Array(4).fill({ code: 0, stdout: '', stderr: '' }));
}

const recordsIn = (text) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
const writing = (path) =>
  experiment(createIsolatedOpenFeatureAPI(), { exporters: [jsonl({ path })], provider: null });

test('several processes append to one file with no blank or mixed line', async () => {
  const path = join(scratchFolder(), 'events.jsonl');
  await writeFromFourProcesses(path);
  expect(recordsIn(readFileSync(path, 'utf8'))).toHaveLength(20_000);
});

test('a line that another process is still writing is not taken for a torn one', async () => {
  const path = join(scratchFolder(), 'events.jsonl');
  writeFileSync(path, '{"still":');
  const seen = await writing(path);
  seen.buy('u', 1);
  setTimeout(() => appendFileSync(path, '"writing"}\n'), 20);
  await seen.telemetry.shutdown();
  expect(recordsIn(readFileSync(path, 'utf8'))).toHaveLength(2);
});

test('the join in the docs passes over a torn line', async () => {
  const exposure = { event: 'feature_flag.exposure', attributes: { 'feature_flag.context.id': 'u' } };
  expect(await documentedJoin(['{"torn', '', JSON.stringify(exposure)])).toEqual([[null, null, 1, 0, 0]]);
});

describe.skipIf(process.platform === 'win32')('a named pipe', () => {
  async function pipe() {
    const path = join(scratchFolder(), 'pipe');
    await run('mkfifo', [path]);
    return path;
  }

  test('with no reader counts its losses, and a reader that comes later gets every batch', async () => {
    const path = await pipe();
    const seen = await writing(path);
    for (let i = 0; i < 3; i++) seen.buy('u', i);
    expect((await seen.settled()).dropped()).toEqual({ 'tracking export_failed': 3 });
    expect(seen.warnings).toEqual([expect.stringContaining('nothing is reading')]);

    const reader = start('cat', [path]);
    await expect.poll(() => (seen.buy('u', 1), reader.output.stdout)).not.toBe('');
    for (let i = 0; i < 1000; i++) seen.buy('u', 2);
    await seen.telemetry.shutdown();
    const { sum } = await seen.scrape();
    const records = recordsIn((await reader.ended).stdout);
    expect(records.length).toBeGreaterThan(1000);
    expect(records.length + sum('flagscope_dropped_total')).toBe(sum('tracking_events_total'));
  });

  test('takes whole lines from several processes', async () => {
    const path = await pipe();
    // Opened for writing too, so that the reader outlasts each writer.
    const reader = start('sh', ['-c', 'exec 3<>"$0"; echo "{}"; exec cat <&3', path]);
    await reader.printed(/\n/);
    await writeFromFourProcesses(path);
    await expect.poll(() => recordsIn(reader.output.stdout).length, { interval: 500 }).toBe(20_001);
  });
});
