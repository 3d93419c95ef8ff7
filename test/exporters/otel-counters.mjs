// Feeds the same evaluations to flagscope and to a plain OpenTelemetry counter, under several set-ups,
// and prints what each reader saw of both. It runs on either generation of the SDK.
import process from 'node:process';
import { setTimeout as sleep } from 'node:timers/promises';
import * as sdk from '@opentelemetry/sdk-metrics';
import { TelemetryHook } from 'flagscope/hooks';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { otel } from 'flagscope/otel';

class Reader extends sdk.MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

const milliseconds = ([seconds, nanoseconds]) => seconds * 1000 + nanoseconds / 1e6;
const withoutKey = [sdk.createDenyListAttributesProcessor(['feature_flag.key'])];
const SET_UPS = {
  'no view': { flags: 10 },
  'a view that drops the key': {
    flags: 10,
    views: [{ instrumentName: '*', attributesProcessors: withoutKey }],
  },
  'more series than the SDK keeps': { flags: 2500, times: 2 },
  'a view that drops our gauges': {
    flags: 10,
    views: [{ instrumentName: 'flagscope.*', aggregation: { type: sdk.AggregationType.DROP } }],
  },
};

async function compare({ flags, times = 100, views }) {
  const readers = ['CUMULATIVE', 'DELTA', 'DELTA'].map(
    (name) => new Reader({ aggregationTemporalitySelector: () => sdk.AggregationTemporality[name] }),
  );
  const meterProvider = new sdk.MeterProvider({ readers, views });
  const plain = meterProvider.getMeter('app').createCounter('plain');
  const resolveBooleanEvaluation = async () => ({ value: true });
  const client = createIsolatedOpenFeatureAPI()
    .addHooks(new TelemetryHook({ exporters: [otel({ meterProvider })] }))
    .setProvider({ metadata: { name: 'test' }, resolveBooleanEvaluation })
    .getClient();

  const seen = { ours: [], durations: [], plain: [] };
  // The second round is idle, and the last reader skips the first two.
  for (const [round, count] of [times, 0, 1].entries()) {
    for (let i = 0; i < count * flags; i++) {
      await client.getBooleanValue(`flag-${i % flags}`, false);
      plain.add(1, { 'feature_flag.key': `flag-${i % flags}` });
    }
    const evaluatedBy = Date.now() + 1;
    await sleep(20);
    for (const reader of readers.slice(0, round < 2 ? 2 : 3)) {
      const metrics = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
      for (const [side, name] of [
        ['ours', 'feature_flag.evaluations'],
        ['durations', 'feature_flag.evaluation.duration'],
        ['plain', 'plain'],
      ]) {
        const points = metrics.find(({ descriptor }) => descriptor.name === name)?.dataPoints ?? [];
        seen[side].push({
          total: points.reduce((sum, { value }) => sum + (value.count ?? value), 0),
          points: points.length,
          startsInTime: points.every(({ startTime }) => milliseconds(startTime) <= evaluatedBy),
        });
      }
    }
  }
  return seen;
}

const results = {};
for (const [name, setUp] of Object.entries(SET_UPS)) results[name] = await compare(setUp);
process.stdout.write(JSON.stringify(results));
