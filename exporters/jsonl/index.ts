import { resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { EventName, REGRESSION_EVENT, ROLLOUT_EVENT, VERDICT_EVENT } from '../../src/telemetry/attributes.js';
import { aBoolean, aString, checkOptions, withMethods } from '../../src/telemetry/check-options.js';
import type { Exporter } from '../../src/telemetry/delivery/exporter.js';
import type { TelemetryRecord } from '../../src/telemetry/events/records.js';
import { messageOf } from '../../src/telemetry/text.js';
import { LineQueue } from './line-queue.js';
import { FileSink } from './file-sink.js';
import { streamSink } from './sinks.js';

const FORMAT_VERSION = 1;

/** The options of {@link jsonl}. Give `path` or `stream`. */
export interface JsonlOptions {
  /** A file to append to. Its folder must exist. */
  path?: string;
  /** A stream to write to. flagscope never ends it. */
  stream?: Writable;
  /** Also writes every evaluation. */
  evaluations?: boolean;
}

function lineOf(event: string, { time, trace, attributes }: TelemetryRecord): string {
  const line = {
    v: FORMAT_VERSION,
    event,
    time: new Date(time).toISOString(),
    trace_id: trace?.traceId,
    attributes,
  };
  // Some readers break lines at these too.
  return `${JSON.stringify(line).replace(/[\u0085\u2028\u2029]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)}\n`;
}

/** Writes exposures, tracked events and provider events as JSON Lines, for a warehouse. */
export function jsonl(options: JsonlOptions): Exporter {
  checkOptions('jsonl', options, {
    path: aString,
    stream: withMethods('write', 'on'),
    evaluations: aBoolean,
  });
  const { path, stream, evaluations } = options;
  if (!path === !stream) throw new TypeError('jsonl: give one of the options "path" and "stream"');

  const file = path ? new FileSink(resolve(path)) : undefined;
  const queue = new LineQueue(
    file ? (lines, onWritten) => file.write(lines, onWritten) : streamSink(stream!),
    (cause) => new Error(`cannot write to ${path ?? 'the stream'}: ${messageOf(cause)}`, { cause }),
  );
  // The write's callback gets the error too. Without a listener, the event would crash the process.
  stream?.on('error', () => {});
  const writer = (event: string) => (record: TelemetryRecord) => queue.write(lineOf(event, record));

  return {
    name: 'jsonl',
    // An empty write reveals a bad path at start-up.
    start: () => queue.write(''),
    onEvaluation: evaluations ? writer(EventName.evaluation) : undefined,
    onExposure: writer(EventName.exposure),
    onTracking: writer(EventName.tracking),
    onProviderStatus: writer(EventName.providerStatus),
    onConfigurationChange: writer(EventName.configurationChange),
    onRegression: writer(REGRESSION_EVENT),
    onVerdict: writer(VERDICT_EVENT),
    onRollout: writer(ROLLOUT_EVENT),
    shutdown() {
      queue.discard();
      return file?.close();
    },
  };
}
