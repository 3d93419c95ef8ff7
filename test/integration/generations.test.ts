import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { startCollector } from '../support/collector.js';
import { nodeOf, pack, projectWith } from '../support/installs.js';
import { expectPlainCounters } from '../support/plain-counters.js';
import { ROOT, run } from '../support/processes.js';
import { otlpPackages } from '../support/recipes.js';

const APPLICATION = [
  'sdk-node',
  'exporter-trace-otlp-proto',
  'exporter-metrics-otlp-proto',
  'exporter-logs-otlp-proto',
];

test.each([
  [2, 20, '0.223', /^1\.9\./],
  [3, 24, '0.302', /^1\.10\./],
])(
  'on SDK %i and Node %i, otel() and otlp() deliver all three signals',
  async (generation, major, experimental, apiVersion) => {
    const node = await nodeOf(major);
    const env = { PATH: dirname(node) + delimiter + process.env.PATH };
    expect(await run('node', ['--version'], { env })).toMatch(`v${major}.`);
    const cwd = await projectWith([await pack(), ...otlpPackages(generation)], { env });
    const collector = await startCollector();
    const send = async (...args) => {
      const endpoint = collector.endpoint(args[0]);
      const settings = {
        OTEL_EXPORTER_OTLP_ENDPOINT: endpoint,
        OTEL_SERVICE_NAME: args.join(' '),
        OTEL_NODE_RESOURCE_DETECTORS: 'env',
      };
      await run(node, ['application.mjs', ...args], { cwd, env: settings });
      return args.join(' ');
    };

    const more = APPLICATION.map((name) => `@opentelemetry/${name}@${experimental}`);
    await run(
      node,
      ['-e', "require('flagscope/otlp').otlp({ endpoint: process.argv[1] })", collector.endpoint()],
      { cwd },
    );
    const flags = ['--strict-peer-deps', '--no-audit', '--no-fund', '--prefer-offline'];
    await run('npm', ['install', ...flags, ...more, '@grpc/grpc-js'], { cwd, env });
    await run('npm', ['ls', '--all'], { cwd, env });
    expect(
      JSON.parse(readFileSync(join(cwd, 'node_modules/@opentelemetry/api/package.json'), 'utf8')).version,
    ).toMatch(apiVersion);
    expect(existsSync(join(cwd, 'node_modules/@opentelemetry/sdk-trace-base'))).toBe(generation === 2);

    copyFileSync(join(ROOT, 'test/integration/application.mjs'), join(cwd, 'application.mjs'));
    copyFileSync(join(ROOT, 'test/exporters/otel-counters.mjs'), join(cwd, 'counters.mjs'));
    expectPlainCounters(await run(node, ['counters.mjs'], { cwd }));
    const services = [];
    for (const args of [
      ['NodeSDK', 'before'],
      ['NodeSDK', 'after'],
      ['providers'],
      ['http/protobuf'],
      ['http/json'],
      ['grpc'],
    ]) {
      services.push(await send(...args));
    }

    const { spans, logs, points } = await collector.output();
    for (const service of services) {
      const of = (items) => items.filter(({ resource }) => resource['service.name'] === service);
      const [span, ...others] = of(spans);
      expect([service, (span?.events?.[0] ?? span)?.name, others]).toEqual([
        service,
        'feature_flag.evaluation',
        [],
      ]);
      expect(of(logs()), service).toMatchObject([
        { eventName: 'feature_flag.evaluation', traceId: span.traceId },
      ]);
      expect(of(points('feature_flag.evaluations')).at(-1), service).toMatchObject({ value: 1 });
    }
  },
);

test('beside the oldest OpenTelemetry packages of the peer ranges, otel() counts and otlp() asks for newer ones', async () => {
  const { peerDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const oldest = Object.entries(peerDependencies)
    .filter(([name]) => /^(@opentelemetry|prom-client)/.test(name) && !name.endsWith('sdk-trace'))
    .map(([name, range]) => `${name}@${/[\d.]+/.exec(range)[0]}`);
  const cwd = await projectWith([await pack(), ...oldest]);
  copyFileSync(join(ROOT, 'test/exporters/otel-counters.mjs'), join(cwd, 'counters.mjs'));
  expectPlainCounters(await run(process.execPath, ['counters.mjs'], { cwd }));
  const script =
    "require('flagscope/prometheus').prometheus(); require('flagscope/otlp').otlp({ endpoint: 'http://127.0.0.1:1' })";
  await expect(run(process.execPath, ['-e', script], { cwd })).rejects.toThrow(
    'needs newer OpenTelemetry packages',
  );
});
