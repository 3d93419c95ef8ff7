import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scrapeOf } from './exposition.js';
import { otlpData } from './otlp-data.js';
import { freePort, scratchFolder, start } from './processes.js';

/** Prepares the collector that `test/collector` builds, on the configuration that we ship. `overrides` is merged over that. */
export async function collectorOn({ cleanUp, overrides } = {}) {
  if (!process.env.COLLECTOR_BIN)
    throw new Error('Set COLLECTOR_BIN to the binary that `go build` makes in test/collector');
  const [grpc, http, metrics] = [await freePort(), await freePort(), await freePort()];
  const files = [];
  const collector = {
    endpoint: (protocol) => `http://127.0.0.1:${protocol === 'grpc' ? grpc : http}`,
    metricsUrl: `http://127.0.0.1:${metrics}`,
    scrape: async () => scrapeOf(await (await fetch(`${collector.metricsUrl}/metrics`)).text()),
    async up() {
      const folder = scratchFolder(cleanUp);
      files.push(...['traces', 'metrics', 'logs'].map((signal) => join(folder, `${signal}.jsonl`)));
      const env = {
        COLLECTOR_GRPC_PORT: grpc,
        COLLECTOR_HTTP_PORT: http,
        COLLECTOR_METRICS_PORT: metrics,
        COLLECTOR_DIR: folder,
      };
      const args = [
        '--config=deploy/collector.yaml',
        ...(overrides ? [`--config=yaml:${JSON.stringify(overrides)}`] : []),
      ];
      collector.process = start(process.env.COLLECTOR_BIN, args, { env, cleanUp });
      await collector.process.until(() => collector.process.output.stderr.includes('Everything is ready'));
      return collector;
    },
    /** Stops it, so that it has written everything, and reads that. */
    async output() {
      await collector.process.stop('SIGTERM');
      return collector.written();
    },
    written() {
      const lines = files
        .filter(existsSync)
        .flatMap((file) => readFileSync(file, 'utf8').split('\n').slice(0, -1));
      return otlpData(lines.map((line) => JSON.parse(line)));
    },
  };
  return collector;
}

export async function startCollector(options) {
  return (await collectorOn(options)).up();
}
