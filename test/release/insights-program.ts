// A user's program, typed against 5397fbb. It must compile there and here, so it only ever grows.
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createInterface } from 'node:readline';
import * as official from '@openfeature/server-sdk';
import { InMemoryProvider, OpenFeature, type Hook, type Provider } from 'flagscope';
import * as trial from 'flagscope/experiments';
import * as hooks from 'flagscope/hooks';
import { otel } from 'flagscope/otel';
import { prometheus } from 'flagscope/prometheus';
import { redisAssignments, redisExperiments, redisStickyStore, type AnyRedisClient } from 'flagscope/redis';
import {
  REGRESSION_RULE,
  requestCatalogue,
  requests,
  type Regression,
  type Requests,
  type RequestsOptions,
} from 'flagscope/requests';
import * as sticky from 'flagscope/sticky';
import { Cluster, Redis } from 'ioredis';
import { createClient, createCluster } from 'redis';

// A handler that covers every signal, and a value that a user's test of it makes by hand.
const UNITS: Record<Regression['signal'], string> = { errors: 'of requests', latency: 'seconds' };
function describe({ flag, variant, signal, value, baseline, requests }: Regression): string {
  const known: 'errors' | 'latency' = signal;
  return `${flag.trim()} ${variant.trim()}: ${value - baseline} ${UNITS[known]} in ${requests.toFixed()}`;
}
const regression: Regression = {
  flag: 'k',
  variant: 'on',
  signal: 'errors',
  value: 0.5,
  baseline: 0.1,
  requests: 100,
};
const requestsOptions: RequestsOptions = {
  http: true,
  ignore: (request: IncomingMessage) => request.url === '/health',
  isFailure: (response: ServerResponse) => response.statusCode >= 400,
  flags: (key) => key.startsWith('k'),
  windowMs: 60_000,
  maxComparedVariants: 10,
  onRegression: describe,
};
requestsOptions.onRegression?.(regression);
requests({ flags: ['k'], onRegression: async ({ signal }) => UNITS[signal] });

const traffic: Requests = requests(requestsOptions);
const { run, fail, variants, regressions } = traffic;
export const answers: [number, Promise<string>] = [run(() => 1), run(async () => 'done')];
export const served: Record<string, string> = variants();
export const found: string[] = regressions().map(describe);
createServer(() => [fail(), fail(new Error('in a 200'))]);

const { minCohorts, quartileRatio } = REGRESSION_RULE;
export const rule: number[] = [
  REGRESSION_RULE.cohorts,
  REGRESSION_RULE.minFailures,
  REGRESSION_RULE.minZScore,
  REGRESSION_RULE.minTimed,
  REGRESSION_RULE.latencyRatio,
  REGRESSION_RULE.latencyFloorSeconds,
  REGRESSION_RULE.minConcurrentZScore,
  ...regressions().flatMap(({ signal }) => [minCohorts[signal], quartileRatio[signal]]),
];

const checkout: trial.Experiment = {
  name: 'checkout-1',
  flag: 'checkout',
  domain: 'shop',
  control: 'classic',
  split: { classic: 50, short: 50 },
  goals: ['purchase'],
  enrolls: ({ reason }, { plan }) => reason === 'SPLIT' && plan !== 'staff',
  subject: ({ targetingKey }, domain) => domain && targetingKey,
  value: ({ value }) => value,
};

class OwnExperimentStore implements trial.ExperimentStore {
  readonly retentionMs = 1000;
  readonly log: (string | number)[] = [];
  async check(): Promise<string | undefined> {
    return undefined;
  }
  async enroll(enrollments: readonly trial.StoredEnrollment[], batchId: string): Promise<void> {
    for (const { plan, subject, variant, time } of enrollments)
      this.log.push(batchId, plan.name, plan.fingerprint, subject, variant, time);
  }
  async convert(goals: readonly trial.StoredGoal[], batchId: string): Promise<void> {
    for (const { plan, subject, goal, value, time } of goals)
      this.log.push(batchId, plan.name, subject, goal, value, time);
  }
  async totals(plan: trial.StoredPlan): Promise<trial.ExperimentTotals & { planChanged: boolean }> {
    const goals = Array.from({ length: plan.goals }, () => ({ converted: 0, sum: 0, sumOfSquares: 0 }));
    const variants = Array.from({ length: plan.variants }, () => ({ subjects: 0, goals }));
    return { excluded: 0, variants, planChanged: false };
  }
}
const plan: trial.StoredPlan = { name: 'e', fingerprint: '', variants: 2, goals: 1 };
await new OwnExperimentStore().enroll([{ plan, subject: 'u', variant: 0, time: 0 }], 'test.1');
await new OwnExperimentStore().convert([{ plan, subject: 'u', goal: 0, value: 1, time: 0 }], 'test.2');

const COLOURS: Record<trial.Verdict, string> = {
  control: 'grey',
  undecided: 'grey',
  better: 'green',
  worse: 'red',
  invalid: 'orange',
};
const lift: trial.Lift = { estimate: 0.1, low: 0, high: 0.2 };
const row: trial.ExperimentRow = {
  goal: 'purchase',
  variant: 'short',
  subjects: 10,
  converted: 1,
  rate: 0.1,
  valuePerSubject: 4,
  lift,
  valueLift: lift,
  verdict: 'better',
};
const change: trial.VerdictChange = { ...row, name: 'checkout-1', flag: 'checkout', previous: 'undecided' };
const experimentsOptions: trial.ExperimentsOptions = {
  store: new OwnExperimentStore(),
  maxSubjects: 1,
  batchMs: 1,
  settleMs: 1,
  onVerdict: ({ name, flag, previous, verdict }) => [name, flag, COLOURS[previous], COLOURS[verdict]],
};
experimentsOptions.onVerdict?.(change);
const trials: trial.Experiments = trial.experiments([checkout], experimentsOptions);
const results: trial.ExperimentResult[] = [
  ...(await trials.results()),
  { name: 'e', flag: 'k', excluded: 0, sampleRatioP: 1, rows: [row] },
];
export const lows: (number | undefined)[] = results.flatMap(({ rows }) => rows.map(({ lift }) => lift?.low));

class OwnStickyStore implements sticky.StickyStore {
  async read(
    subjects: readonly string[],
    names: readonly string[],
    segments: readonly string[],
  ): Promise<sticky.StickyRecord[]> {
    return subjects.map(() => ({
      assignments: names.map(() => undefined),
      segments: segments.map(() => true),
    }));
  }
  async write(writes: readonly sticky.StickyWrite[]): Promise<string[]> {
    return writes.map(({ assignment }) => assignment);
  }
}
class OwnSegmentStore extends OwnStickyStore implements sticky.SegmentStore {
  readonly retentionMs = 1000;
  revision = 0;
  connecting(): Promise<void> | undefined {
    return undefined;
  }
  async setSegment(name: string, subjects: sticky.Subjects): Promise<void> {
    for await (const subject of subjects) this.revision += `${name}${subject}`.length;
  }
}
await new OwnStickyStore().write([{ subject: 'u', name: 'checkout-1', assignment: '' }]);

const clients: AnyRedisClient[] = [
  createClient(),
  createCluster({ rootNodes: [] }),
  new Redis(),
  new Cluster([]),
];
const segmentStores: sticky.SegmentStore[] = [
  new OwnSegmentStore(),
  sticky.memoryStickyStore(),
  sticky.memoryStickyStore({ maxSubjects: 1 } satisfies sticky.MemoryStickyOptions),
  ...clients.map((client) => redisStickyStore({ client, prefix: 'p', ttlSeconds: 1, secret: 's' })),
];
for (const store of segmentStores) {
  await store.setSegment('beta', ['ada', 7]);
  await store.setSegment('beta', createInterface(process.stdin));
}
for (const client of clients) {
  trial.experiments([checkout], { store: redisExperiments({ client }) });
  new hooks.TelemetryHook({ attribution: { store: redisAssignments({ client }) } });
}

const stickyOptions: sticky.StickyOptions = {
  store: new OwnStickyStore(),
  flags: { checkout: 'checkout-1' },
  segments: ['beta'],
  timeoutMs: 1,
  bypass: ({ errorCode, reason }) => !!errorCode || reason === 'DISABLED',
  cacheMs: 1,
  maxCachedSubjects: 1,
};
const provider: Provider = new sticky.StickyProvider(new InMemoryProvider({}), stickyOptions);
await OpenFeature.setProviderAndWait(provider);
official.OpenFeature.setProvider(new sticky.StickyProvider(new official.InMemoryProvider({}), stickyOptions));

type OwnMetric = 'reads' | 'open' | 'last' | 'wait';
const common = { unit: '', description: 'Of our own.', labels: ['plan'] };
const ownInsight: hooks.Insight<OwnMetric> = {
  name: 'by plan',
  readsOnly: true,
  countsEveryEvaluation: true,
  metrics: {
    reads: { ...common, name: 'shop.reads', kind: 'counter', keeps: 'plan', integer: true },
    open: { ...common, name: 'shop.open', kind: 'level' },
    last: { ...common, name: 'shop.last', kind: 'gauge', merge: 'min' },
    wait: { ...common, name: 'shop.wait', kind: 'histogram', buckets: [0.1, 1] },
  },
  start({ metrics, label, limits, diagnostics }: hooks.InsightHost<OwnMetric>): hooks.InsightListener {
    metrics.last.onCollect(() => (metrics.last.series(['all']).value = limits.series));
    return {
      onBefore: ({ flagKey }) => metrics.open.series([flagKey]).add(1),
      onEvaluation(evaluation: hooks.FinishedEvaluation) {
        const { hookContext, details, outcome, error, seconds, endedAt, scope } = evaluation;
        const { key, variant, reason, errorType } = outcome;
        const trace: hooks.TraceIds | undefined = scope.currentTrace();
        metrics.reads.series([label(hookContext.context.plan)]).add(1);
        metrics.wait.series([key]).observe(seconds ?? endedAt);
        if (error)
          diagnostics.warn('own', [details.value, variant, reason, errorType, trace?.traceId].join());
      },
      onTracking({ name, label, provider, domain, context, details, value }: hooks.FinishedTracking) {
        metrics.reads.series([label]).add(value ?? 0);
        diagnostics.warn(name, [provider, domain, context.targetingKey, details?.value].join());
      },
      onBridge() {},
      requestTrace: () => undefined,
      flush: (deadline) => deadline.aborted,
      shutdown: async (deadline: AbortSignal) => deadline.throwIfAborted(),
    };
  },
};
const leastInsight: hooks.Insight = { name: 'least', start: () => ({}) };

const variantName: hooks.VariantName = ({ value }, { flagKey }) => (value ? flagKey : undefined);
const telemetry = new hooks.TelemetryHook({
  exporters: [prometheus(), otel({ metrics: false, logs: 'notable', traces: 'attributes' })],
  insights: [traffic, trials, ownInsight, leastInsight],
  attribution: { subject: ({ targetingKey }) => targetingKey },
  variantName,
});
const reader: Hook = { readsOnly: true, after() {} };
telemetry.bridge(OpenFeature.addHooks(telemetry, reader, new hooks.MetricsHook({ variantName: 'value' })));

const definitions: hooks.MetricDefinition[] = [
  requestCatalogue.requests,
  requestCatalogue.cohortLogDuration,
  trial.experimentCatalogue.lift,
  trial.experimentCatalogue.processes,
];
export const names: string[] = definitions.map(hooks.prometheusName);
