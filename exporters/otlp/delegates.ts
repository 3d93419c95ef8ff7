// Each official exporter class is a few lines around these functions. We call them ourselves because the
// classes hide the collector's answer, and with it how much of a batch was rejected.
import type { Agent } from 'node:http';
import type { CompressionAlgorithm, IOtlpExportDelegate } from '@opentelemetry/otlp-exporter-base';
import type { ISerializer } from '@opentelemetry/otlp-transformer';
import { protocolOf, timeoutOf, type OtlpOptions, type SignalName } from './options.js';
import { loadGrpc, type Sdk } from './peers.cjs';

export interface Answer {
  partialSuccess?: Record<string, unknown>;
}

export interface Connection {
  readonly delegate: IOtlpExportDelegate<unknown>;
  /** Ends any HTTP request that is still open. */
  cut(): void;
}

/** Where one signal goes. */
export interface Route {
  /** Safe to log. */
  readonly address: string;
  readonly timeoutMs: number;
  connect(timeoutMs: number, onAnswer: (answer: Answer) => void): Connection;
}

const NAMES = {
  traces: { stem: 'Trace', item: 'span', service: 'trace.v1.TraceService' },
  metrics: { stem: 'Metrics', item: 'metric', service: 'metrics.v1.MetricsService' },
  logs: { stem: 'Logs', item: 'log', service: 'logs.v1.LogsService' },
} as const;

type Serializer = ISerializer<unknown, Answer>;

function listening(serializer: Serializer, onAnswer: (answer: Answer) => void): Serializer {
  return {
    serializeRequest: (request) => serializer.serializeRequest(request),
    deserializeResponse(data) {
      onAnswer(serializer.deserializeResponse(data));
      // The delegate would log the collector's message, which may repeat our headers.
      return {};
    },
  };
}

function httpRoute(
  { http, transformer }: Sdk,
  options: OtlpOptions,
  signal: SignalName,
  isJson: boolean,
): Route {
  const { stem, item } = NAMES[signal];
  const { endpoint, headers, tls } = options;
  const config = http.convertLegacyHttpOptions(
    {
      timeoutMillis: timeoutOf(signal),
      url: endpoint && `${endpoint.replace(/\/+$/, '')}/v1/${signal}`,
      headers,
      compression: options.compression as CompressionAlgorithm | undefined,
      httpAgentOptions: tls && { keepAlive: true, ...tls },
    },
    signal.toUpperCase(),
    `v1/${signal}`,
    { 'Content-Type': isJson ? 'application/json' : 'application/x-protobuf' },
  );
  const serializer = transformer[`${isJson ? 'Json' : 'Protobuf'}${stem}Serializer`] as Serializer;
  return {
    address: new URL(config.url).host,
    timeoutMs: config.timeoutMillis,
    connect(timeoutMillis, onAnswer) {
      let agent: Agent | undefined;
      const agentFactory = async (protocol: string): Promise<Agent> =>
        (agent = await config.agentFactory(protocol));
      const delegate = http.createOtlpHttpExportDelegate<unknown, Answer>(
        { ...config, timeoutMillis, agentFactory },
        listening(serializer, onAnswer),
        `otlp_http_${item}_exporter`,
        transformer[`${stem}ExporterMetricsHelper`] as never,
        undefined,
      );
      return { delegate, cut: () => agent?.destroy() };
    },
  };
}

function grpcRoute(
  { transformer }: Sdk,
  { endpoint, headers = {}, tls, compression }: OtlpOptions,
  signal: SignalName,
): Route {
  const { grpc, base } = loadGrpc();
  const { stem, item, service } = NAMES[signal];
  const metadata = new grpc.Metadata();
  for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
  const [ca, key, cert] = [tls?.ca, tls?.key, tls?.cert].map((pem) => (pem ? Buffer.from(pem) : null));
  const credentials =
    tls && !endpoint?.startsWith('http:') ? grpc.credentials.createSsl(ca, key, cert) : undefined;

  let config: ReturnType<typeof base.convertLegacyOtlpGrpcOptions>;
  try {
    const given = {
      url: endpoint,
      timeoutMillis: timeoutOf(signal),
      metadata,
      credentials,
      compression: compression as CompressionAlgorithm | undefined,
    };
    config = base.convertLegacyOtlpGrpcOptions(given, signal.toUpperCase());
  } catch {
    // The cause is left out because it quotes the value.
    throw new TypeError(
      'otlp: OTEL_EXPORTER_OTLP_HEADERS or OTEL_EXPORTER_OTLP_ENDPOINT is not valid for gRPC',
    );
  }
  return {
    address: config.url,
    timeoutMs: config.timeoutMillis,
    connect: (timeoutMillis, onAnswer) => ({
      delegate: base.createOtlpGrpcExportDelegate<unknown, Answer>(
        { ...config, timeoutMillis },
        listening(transformer[`Protobuf${stem}Serializer`] as Serializer, onAnswer),
        `otlp_grpc_${item}_exporter`,
        transformer[`${stem}ExporterMetricsHelper`] as never,
        undefined,
        `${stem}ExportService`,
        `/opentelemetry.proto.collector.${service}/Export`,
      ),
      cut() {},
    }),
  };
}

export function routeOf(sdk: Sdk, options: OtlpOptions, signal: SignalName): Route {
  const protocol = protocolOf(options, signal);
  return protocol === 'grpc'
    ? grpcRoute(sdk, options, signal)
    : httpRoute(sdk, options, signal, protocol === 'http/json');
}
