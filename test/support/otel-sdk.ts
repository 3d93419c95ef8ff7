import { context, metrics, trace } from '@opentelemetry/api';
import { logs } from '@opentelemetry/api-logs';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { InMemoryLogRecordExporter, LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { onTestFinished } from 'vitest';

class OnDemandReader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

/** The real OpenTelemetry SDK, with what it exports kept in memory. */
export function otelSdk({ sampler, views } = {}) {
  const spanExporter = new InMemorySpanExporter();
  const logExporter = new InMemoryLogRecordExporter();
  const reader = new OnDemandReader();
  const providers = {
    tracerProvider: new BasicTracerProvider({
      sampler,
      spanProcessors: [new SimpleSpanProcessor(spanExporter)],
    }),
    meterProvider: new MeterProvider({ readers: [reader], views }),
    loggerProvider: new LoggerProvider({
      processors: [new SimpleLogRecordProcessor({ exporter: logExporter })],
    }),
  };
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  onTestFinished(() => [context, trace, metrics, logs].forEach((api) => api.disable()));

  const allMetrics = async () =>
    (await reader.collect()).resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
  const points = async (name) =>
    (await allMetrics()).find(({ descriptor }) => descriptor.name === name)?.dataPoints ?? [];
  return {
    providers,
    register() {
      trace.setGlobalTracerProvider(providers.tracerProvider);
      metrics.setGlobalMeterProvider(providers.meterProvider);
      logs.setGlobalLoggerProvider(providers.loggerProvider);
      return this;
    },
    spans: () => spanExporter.getFinishedSpans(),
    logs: (name) =>
      logExporter.getFinishedLogRecords().filter(({ eventName }) => !name || eventName === name),
    allMetrics,
    points,
    sum: async (name) => (await points(name)).reduce((total, { value }) => total + (value.count ?? value), 0),
    /** Runs `work` inside a span, and gives that span once it has ended. */
    request: (work) =>
      providers.tracerProvider.getTracer('app').startActiveSpan('request', async (span) => {
        await work();
        span.end();
        return span;
      }),
  };
}
