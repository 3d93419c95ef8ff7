import { context, type Tracer } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { detectResources, envDetector } from '@opentelemetry/resources';
import {
  BasicTracerProvider,
  BatchSpanProcessor,
  NoopSpanProcessor,
  type ReadableSpan,
} from '@opentelemetry/sdk-trace-base';

/** Keeps one request's span to show, in place of a tracing backend. */
class FirstCartSpan extends NoopSpanProcessor {
  span: ReadableSpan | undefined;

  override onEnd(span: ReadableSpan): void {
    if (span.name === 'GET /cart') this.span ??= span;
  }
}

export interface Tracing {
  tracer: Tracer;
  sample(): ReadableSpan | undefined;
  shutdown(): Promise<void>;
}

/** With `exports`, the spans of requests also go to the collector, over HTTP. */
export function startTracing(exports: boolean): Tracing {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  const first = new FirstCartSpan();
  const spanProcessors = exports
    ? [first, new BatchSpanProcessor(new OTLPTraceExporter({ timeoutMillis: 2000 }))]
    : [first];
  const provider = new BasicTracerProvider({
    spanProcessors,
    resource: detectResources({ detectors: [envDetector] }),
  });
  return {
    tracer: provider.getTracer('shop'),
    sample: () => first.span,
    // A collector that is down has been reported by the hook already.
    shutdown: () => provider.shutdown().catch(() => {}),
  };
}
