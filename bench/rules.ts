// Our recording rules beside the release's, each in a real Prometheus that scrapes the same made-up fleet.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { TelemetryHook } from 'flagscope/hooks';
import { prometheus } from 'flagscope/prometheus';
import { buildRelease, RELEASE } from '../scripts/release.js';
import { heading, row, whole } from './harness.js';
import { freePort } from './servers.js';
import { providerOf } from './workload.js';

const INSTANCES = 20;
const WARM_UP_MINUTES = 3;
const MEASURED_MINUTES = 3;

/** One instance's scrape, with 100 flags of two variants and five events. Every counter grows between scrapes. */
async function fleetScrape(): Promise<() => Promise<string>> {
  const metrics = prometheus();
  const telemetry = new TelemetryHook({ exporters: [metrics] });
  const api = createIsolatedOpenFeatureAPI().addHooks(telemetry);
  telemetry.bridge(api);
  const client = api
    .setProvider(providerOf(async (_, __, { variant }) => ({ value: true, variant, reason: 'SPLIT' })))
    .getClient();
  let visitors = 0;
  return async () => {
    const targetingKey = `visitor-${visitors++}`;
    for (const variant of ['on', 'off', 'on'])
      for (let flag = 0; flag < 100; flag++)
        await client.getBooleanValue(`flag-${flag}`, false, { targetingKey, variant });
    for (let event = 0; event < 5; event++) client.track(`event-${event}`, { targetingKey }, { value: 1 });
    return metrics.registry.metrics();
  };
}

interface Server {
  query(text: string): Promise<number>;
  /** Seconds spent on rules so far. */
  ruleSeconds(): Promise<number>;
  stop(): Promise<void>;
}

async function startPrometheus(rulesFile: string, target: string): Promise<Server> {
  const cwd = mkdtempSync(join(tmpdir(), 'flagscope-bench-'));
  const static_configs = Array.from({ length: INSTANCES }, (_, i) => ({
    targets: [target],
    labels: { instance: `pod-${i}` },
  }));
  const config = {
    global: { scrape_interval: '15s', evaluation_interval: '15s' },
    rule_files: [rulesFile],
    scrape_configs: [{ job_name: 'shop', static_configs }],
  };
  writeFileSync(join(cwd, 'prometheus.yml'), JSON.stringify(config));
  const address = `127.0.0.1:${await freePort()}`;
  const server = spawn(
    'prometheus',
    ['--config.file=prometheus.yml', '--storage.tsdb.path=data', `--web.listen-address=${address}`],
    { cwd, stdio: 'ignore' },
  );
  await once(server, 'spawn');
  return {
    async query(query) {
      const answer = (await (
        await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query })}`)
      ).json()) as { data: { result: { value: [number, string] }[] } };
      return Number(answer.data.result[0]?.value[1] ?? 0);
    },
    ruleSeconds: async () =>
      Number(
        /^prometheus_rule_group_duration_seconds_sum (\S+)/m.exec(
          await (await fetch(`http://${address}/metrics`)).text(),
        )![1],
      ),
    async stop() {
      server.kill('SIGKILL');
      await once(server, 'close');
      rmSync(cwd, { recursive: true });
    },
  };
}

export async function rules(): Promise<void> {
  const scrape = await fleetScrape();
  let text = await scrape();
  const refresh = setInterval(() => void scrape().then((next) => (text = next)), 7500);
  const fleet = createServer((_, response) =>
    response.writeHead(200, { 'content-type': 'text/plain; version=0.0.4' }).end(text),
  ).listen(0, '127.0.0.1');
  await once(fleet, 'listening');
  const target = `127.0.0.1:${(fleet.address() as AddressInfo).port}`;
  const servers = await Promise.all(
    ['.', buildRelease()].map((root) => startPrometheus(resolve(root, 'dashboards/rules.yaml'), target)),
  );
  const ofBoth = (ask: (server: Server) => Promise<number>): Promise<[number, number]> =>
    Promise.all(servers.map(ask)) as Promise<[number, number]>;
  try {
    await sleep(WARM_UP_MINUTES * 60_000);
    const before = await ofBoth((server) => server.ruleSeconds());
    await sleep(MEASURED_MINUTES * 60_000);
    const seconds = (await ofBoth((server) => server.ruleSeconds())).map(
      (total, i) => (total - before[i]!) / MEASURED_MINUTES,
    ) as [number, number];
    const [scraped] = await ofBoth((server) => server.query('sum(scrape_samples_scraped)'));
    // All that the rules ever wrote, also the series that have a sample only at a birth.
    const added = await ofBoth((server) => server.query('count(last_over_time({__name__=~".+:.+"}[1h]))'));

    heading(`${INSTANCES} instances, ${whole(scraped)} series`, 'Now', RELEASE, 'Ratio');
    row(
      'Series that the rules add',
      ...added.map((count) => `${whole(count)} (${((100 * count) / scraped).toFixed(1)}%)`),
      (added[0] / added[1]).toFixed(2),
    );
    row(
      'Seconds of evaluation a minute',
      ...seconds.map((figure) => figure.toFixed(2)),
      (seconds[0] / seconds[1]).toFixed(2),
    );
  } finally {
    clearInterval(refresh);
    fleet.close().closeAllConnections();
    await Promise.all(servers.map((server) => server.stop()));
  }
}
