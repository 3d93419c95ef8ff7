import * as officialHooks from '@openfeature/open-telemetry-hooks';
import * as official from '@openfeature/server-sdk';
import * as officialWeb from '@openfeature/web-sdk';
import { context as otelContext, type Tracer } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { LoggerProvider } from '@opentelemetry/sdk-logs';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import * as ours from 'flagscope';
import { hashedSubjects, TelemetryHook } from 'flagscope/hooks';
import { otel } from 'flagscope/otel';
import { prometheus } from 'flagscope/prometheus';
import * as oursWeb from 'flagscope/web';
import { registerMeters } from './meters.js';
import { evaluateDirectly, GLOBAL_CONTEXT, providerOf, type Request, type Workload } from './workload.js';

function recordingTracer(): Tracer {
  otelContext.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  return new BasicTracerProvider().getTracer('bench');
}

const withPrometheus = (): ours.Hook[] => [
  new TelemetryHook({ exporters: [prometheus()], logger: { warn() {} } }),
];
const withOtel = (): ours.Hook[] => (registerMeters(), [new TelemetryHook({ exporters: [otel()] })]);
const withOfficialMetrics = (): ours.Hook[] => (registerMeters(), [new officialHooks.MetricsHook()]);

/** Each record is made by the SDK's logger, and then thrown away. */
function withLogs(): ours.Hook[] {
  registerMeters();
  const done = (): Promise<void> => Promise.resolve();
  const loggerProvider = new LoggerProvider({
    processors: [{ onEmit() {}, forceFlush: done, shutdown: done }],
  });
  return [
    new TelemetryHook({
      exporters: [otel({ loggerProvider })],
      subjectId: hashedSubjects('bench'),
      logger: { warn() {} },
    }),
  ];
}

export function server(
  sdk: typeof ours | typeof official,
  work: Workload,
  hooks: ours.Hook[],
  fails?: 'throws' | 'returns',
): Request {
  const api = sdk.OpenFeature as ours.OpenFeatureAPI;
  const provider = providerOf(async (key, _, context) => {
    if (fails === 'returns')
      return { value: false, errorCode: 'FLAG_NOT_FOUND', errorMessage: 'no such flag' };
    if (fails) throw new official.FlagNotFoundError(`no flag ${key}`);
    return work.resolve(key, context);
  });
  const client = api
    .setContext(GLOBAL_CONTEXT)
    .addHooks(...hooks)
    .setProvider(provider)
    .getClient();
  return async (context, keys) => {
    for (const key of keys) {
      if ((await client.getBooleanValue(key, false, context)) !== (!fails && context.plan === 'gold'))
        throw new Error('Wrong result');
    }
  };
}

function inSpans(request: Request): Request {
  const tracer = recordingTracer();
  return (context, keys) =>
    tracer.startActiveSpan('request', async (span) => {
      await request(context, keys);
      span.end();
    });
}

function web(sdk: typeof oursWeb | typeof officialWeb, work: Workload): Request {
  const provider = providerOf((key, _, context) => work.resolve(key, context));
  const client = (sdk.OpenFeature as oursWeb.OpenFeatureAPI)
    .setProvider(provider, { ...GLOBAL_CONTEXT, targetingKey: 'u', plan: 'gold' })
    .getClient();
  return (_, keys) => {
    for (const key of keys) if (!client.getBooleanValue(key, false)) throw new Error('Wrong result');
  };
}

/** Both sides get what the official SDK would hand them, and pay for making it. */
function stages(work: Workload, [hook]: ours.Hook[]): Request {
  return (context, keys) => {
    for (const key of keys) evaluateDirectly(hook!, key, context, work.resolve(key, context));
  };
}

function floor(work: Workload): Request {
  const resolve = async (key: string, context: ours.EvaluationContext): Promise<unknown> =>
    work.resolve(key, context);
  return async (context, keys) => {
    for (const key of keys) await resolve(key, context);
  };
}

export const cases = {
  floor,
  core: (work) => server(ours, work, []),
  officialCore: (work) => server(official, work, []),
  prometheus: (work) => server(ours, work, withPrometheus()),
  officialMetrics: (work) => server(official, work, withOfficialMetrics()),
  otel: (work) => inSpans(server(ours, work, withOtel())),
  officialOtel: (work) =>
    inSpans(server(official, work, [...withOfficialMetrics(), new officialHooks.SpanEventHook()])),
  stages: (work) => stages(work, withPrometheus()),
  officialStages: (work) => stages(work, withOfficialMetrics()),
  failing: (work) => server(ours, work, withPrometheus(), 'throws'),
  officialFailing: (work) => server(official, work, withOfficialMetrics(), 'throws'),
  errorCode: (work) => server(ours, work, withPrometheus(), 'returns'),
  officialErrorCode: (work) => server(official, work, withOfficialMetrics(), 'returns'),
  logged: (work) => inSpans(server(ours, work, withLogs())),
  prometheusOnOfficial: (work) => server(official, work, withPrometheus()),
  otelOnOfficial: (work) => inSpans(server(official, work, withOtel())),
  web: (work) => web(oursWeb, work),
  officialWeb: (work) => web(officialWeb, work),
} satisfies Record<string, (work: Workload) => Request>;
