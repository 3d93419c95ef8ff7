import { hashedSubjects, LoggingHook, MetricsHook, SpanHook, TelemetryHook } from 'flagscope/hooks';
import { jsonl } from 'flagscope/jsonl';
import { redisAssignments } from 'flagscope/redis';
import { otel } from 'flagscope/otel';
import { prometheus } from 'flagscope/prometheus';
import { expect, test } from 'vitest';

test.each([
  [() => new TelemetryHook({ exporter: [] }), 'TelemetryHook: unknown option "exporter"'],
  [
    () => new TelemetryHook({ exporters: [prometheus] }),
    'option "exporters" must be a list, each item an exporter',
  ],
  [() => new TelemetryHook({ exporters: [{ onEvalution() {} }] }), 'option "exporters"'],
  [() => new TelemetryHook({ limits: { series: 0 } }), 'option "series" must be a whole number above 0'],
  [() => new TelemetryHook({ limits: { serie: 5 } }), 'unknown option "serie"'],
  [() => new TelemetryHook({ subjectId: true }), 'option "subjectId" must be "raw", or a function'],
  [() => new TelemetryHook({ metadataLabels: ['a b'] }), 'option "metadataLabels"'],
  [() => new TelemetryHook({ metadataLabels: ['job'] }), '"job", which is a label already'],
  [() => new TelemetryHook({ metadataLabels: ['a.b', 'a-b'] }), '"a-b", which is a label already'],
  [() => new TelemetryHook({ logger: {} }), 'option "logger"'],
  [() => new TelemetryHook(null), 'the options must be an object'],
  [() => new SpanHook({ officialMetrics: true }), 'SpanHook: unknown option "officialMetrics"'],
  [() => new MetricsHook({ officialMetrics: 1 }), 'MetricsHook: option "officialMetrics"'],
  [() => new LoggingHook({ level: 'trace' }), 'LoggingHook: option "level"'],
  [() => otel({ traces: ['span'] }), 'otel: option "traces"'],
  [() => otel({ meterProvider: {} }), 'otel: option "meterProvider"'],
  [() => prometheus({ register: {} }), 'prometheus: unknown option "register"'],
  [() => new TelemetryHook({ attribution: { store: {} } }), 'attribution: option "store"'],
  [() => new TelemetryHook().bridge({}), 'this has no getClient()'],
  [() => jsonl({}), 'give one of the options "path" and "stream"'],
  [() => redisAssignments({}), 'redisAssignments: option "client"'],
  [() => hashedSubjects(undefined), 'the secret must be a non-empty string'],
])('a wrong option throws and names itself: %#', (construct, message) => {
  expect(construct).toThrow(message);
});
