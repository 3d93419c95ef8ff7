import {
  aCount,
  aString,
  checkOptions,
  isRecord,
  oneOf,
  type Rule,
} from '../../src/telemetry/check-options.js';
import { signalOptionRules, type SignalOptions } from '../otel/exporter.js';

const PROTOCOLS = ['http/protobuf', 'http/json', 'grpc'] as const;
const TEMPORALITIES = ['cumulative', 'delta', 'lowmemory'] as const;

export type Protocol = (typeof PROTOCOLS)[number];
export type Temporality = (typeof TEMPORALITIES)[number];
export type SignalName = 'traces' | 'metrics' | 'logs';

/** The options of `otlp()`. One that is not given comes from its standard `OTEL_*` variable. */
export interface OtlpOptions extends SignalOptions {
  /** The collector's base URL. The default is `http://localhost:4318`, or port 4317 for gRPC. */
  endpoint?: string;
  /** The default is `http/protobuf`. */
  protocol?: Protocol;
  /** Sent with every request, and never logged. */
  headers?: Record<string, string>;
  compression?: 'gzip' | 'none';
  /** PEM, for an `https:` endpoint: the authority to trust, and a client certificate with its key. */
  tls?: { ca?: string | Buffer; cert?: string | Buffer; key?: string | Buffer };
  serviceName?: string;
  resourceAttributes?: Record<string, string | number | boolean>;
  /** Milliseconds between exports of metrics. The default is 60,000. */
  exportIntervalMs?: number;
  /** The default is `cumulative`. */
  temporality?: Temporality;
  /** How many evaluations a second get a span when none is active. The default is 100. */
  rootSpansPerSecond?: number;
}

function recordOf(accepts: (name: string, value: unknown) => boolean, expected: string): Rule {
  return [
    (given) => isRecord(given) && Object.entries(given).every(([name, value]) => accepts(name, value)),
    expected,
  ];
}

const aUrl: Rule = [
  (value) => typeof value === 'string' && /^https?:\/\//.test(value) && URL.canParse(value),
  'a URL that starts with http:// or https://',
];

export function checkOtlpOptions(options: OtlpOptions): void {
  checkOptions('otlp', options, {
    endpoint: aUrl,
    protocol: oneOf(...PROTOCOLS),
    headers: recordOf(
      (name, value) => /^[\w.-]+$/.test(name) && typeof value === 'string' && /^[ -~]*$/.test(value),
      'an object of header names and values in printable ASCII',
    ),
    compression: oneOf('gzip', 'none'),
    tls: recordOf(
      (name, value) =>
        ['ca', 'cert', 'key'].includes(name) && (typeof value === 'string' || Buffer.isBuffer(value)),
      'an object of ca, cert and key, each a string or Buffer',
    ),
    serviceName: aString,
    resourceAttributes: recordOf(
      (_, value) => ['string', 'number', 'boolean'].includes(typeof value),
      'an object of strings, numbers and booleans',
    ),
    exportIntervalMs: aCount,
    temporality: oneOf(...TEMPORALITIES),
    rootSpansPerSecond: [(value) => typeof value === 'number' && value >= 0, 'a number from 0 to Infinity'],
    ...signalOptionRules,
  });
}

/** A variable's value in lower case. A wrong one throws and names the variable. */
export function fromEnv(name: string, [accepts, expected]: Rule = aString): string | undefined {
  const value = process.env[name]?.trim().toLowerCase();
  if (value && !accepts(value)) throw new TypeError(`otlp: ${name} must be ${expected}`);
  return value || undefined;
}

/** A variable that each signal may also have its own form of. */
function exporterEnv(signal: SignalName, setting: string, rule: Rule): string | undefined {
  return (
    fromEnv(`OTEL_EXPORTER_OTLP_${signal.toUpperCase()}_${setting}`, rule) ??
    fromEnv(`OTEL_EXPORTER_OTLP_${setting}`, rule)
  );
}

export function protocolOf(options: OtlpOptions, signal: SignalName): Protocol {
  const protocol =
    options.protocol ??
    (exporterEnv(signal, 'PROTOCOL', oneOf(...PROTOCOLS)) as Protocol | undefined) ??
    'http/protobuf';
  // Given a URL that it cannot read, the official exporter would send to localhost without a word.
  if (!options.endpoint && protocol !== 'grpc') exporterEnv(signal, 'ENDPOINT', aUrl);
  return protocol;
}

export function isEnabled(options: OtlpOptions, signal: SignalName): boolean {
  if (options[signal] === false || fromEnv('OTEL_SDK_DISABLED') === 'true') return false;
  return fromEnv(`OTEL_${signal.toUpperCase()}_EXPORTER`) !== 'none';
}

export function temporalityOf(options: OtlpOptions): Temporality {
  const name = 'OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE';
  return (
    options.temporality ?? (fromEnv(name, oneOf(...TEMPORALITIES)) as Temporality | undefined) ?? 'cumulative'
  );
}

const aCountAsText: Rule = [
  (value) => aCount[0](Number(value)) && Number(value) < 2 ** 31,
  'a number of milliseconds above 0',
];

export function exportIntervalOf(options: OtlpOptions): number {
  return options.exportIntervalMs ?? Number(fromEnv('OTEL_METRIC_EXPORT_INTERVAL', aCountAsText) ?? 60_000);
}

/** Half the standard default: an export that began before `shutdown()` then ends within the default wait. */
export function timeoutOf(signal: SignalName): number {
  return Number(exporterEnv(signal, 'TIMEOUT', aCountAsText) ?? 5000);
}
