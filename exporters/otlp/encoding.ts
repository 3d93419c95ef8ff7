import type { ISerializer } from '@opentelemetry/otlp-transformer';
import type { DataPoint, MetricData, ResourceMetrics, ScopeMetrics } from '@opentelemetry/sdk-metrics';
import type { Destination } from './destination.js';
import type { Sdk } from './peers.cjs';

/** One data point, with its resource, scope and metric. */
interface Point {
  readonly resource: ResourceMetrics['resource'];
  readonly scope: ScopeMetrics['scope'];
  readonly metric: MetricData;
  readonly point: unknown;
}

/** The SDK notes a collection's time before our callback adds to it, so an idle series' zero starts after its end. */
function inOrder(point: DataPoint<unknown>): DataPoint<unknown> {
  const { startTime, endTime } = point;
  return (startTime[0] - endTime[0] || startTime[1] - endTime[1]) > 0
    ? { ...point, startTime: endTime }
    : point;
}

/** A collection as a list of items, which can be counted and split as spans and logs can. */
export function pointsOf({ resource, scopeMetrics }: ResourceMetrics): Point[] {
  return scopeMetrics.flatMap(({ scope, metrics }) =>
    metrics.flatMap((metric) =>
      metric.dataPoints.map((point) => ({ resource, scope, metric, point: inOrder(point) })),
    ),
  );
}

/** Our meter provider has one scope. */
function collectionOf(points: Point[]): ResourceMetrics {
  const byMetric = new Map<MetricData, unknown[]>();
  for (const { metric, point } of points)
    if (!byMetric.get(metric)?.push(point)) byMetric.set(metric, [point]);
  const metrics = Array.from(byMetric, ([metric, dataPoints]) => ({ ...metric, dataPoints }) as MetricData);
  const { resource, scope } = points[0]!;
  return { resource, scopeMetrics: [{ scope, metrics }] };
}

export interface Encoding {
  /** Takes one item or more. */
  encode(items: unknown[]): Uint8Array;
  /** How many items a successful answer says were rejected. */
  rejected(answer: Uint8Array): number;
}

type Serializer = ISerializer<unknown, { partialSuccess?: Record<string, unknown> }>;

/** The official serializer for a destination. */
export function encodingOf({ transformer }: Sdk, { signal, protocol }: Destination): Encoding {
  const stem = ({ traces: 'Trace', metrics: 'Metrics', logs: 'Logs' } as const)[signal];
  const serializer = transformer[
    `${protocol === 'http/json' ? 'Json' : 'Protobuf'}${stem}Serializer`
  ] as Serializer;
  return {
    encode: (items) =>
      serializer.serializeRequest(signal === 'metrics' ? collectionOf(items as Point[]) : items)!,
    rejected(answer) {
      try {
        const { rejectedSpans, rejectedLogRecords, rejectedDataPoints } =
          serializer.deserializeResponse(answer).partialSuccess ?? {};
        return Number(rejectedSpans ?? rejectedLogRecords ?? rejectedDataPoints) || 0;
      } catch {
        return 0;
      }
    },
  };
}
