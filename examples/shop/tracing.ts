import { context, type Tracer } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider, NoopSpanProcessor, type ReadableSpan } from '@opentelemetry/sdk-trace-base';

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

export function startTracing(): Tracing {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  const first = new FirstCartSpan();
  const provider = new BasicTracerProvider({ spanProcessors: [first] });
  return {
    tracer: provider.getTracer('shop'),
    sample: () => first.span,
    shutdown: () => provider.shutdown(),
  };
}
