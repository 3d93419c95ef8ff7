import type { Client, ServiceError } from '@grpc/grpc-js';
import type { ServiceDefinition } from '@grpc/proto-loader';
import type { Destination } from './destination.js';
import { loadGrpc, type GrpcSdk } from './peers.cjs';
import { USER_AGENT, type Failure, type Transport } from './transport.js';

const SERVICES = {
  traces: 'trace.v1.TraceService',
  metrics: 'metrics.v1.MetricsService',
  logs: 'logs.v1.LogsService',
};
const RETRYABLE = ['CANCELLED', 'DEADLINE_EXCEEDED', 'ABORTED', 'OUT_OF_RANGE', 'UNAVAILABLE', 'DATA_LOSS'];
const GZIP = 2;
/** The deadline is for the server. It comes just after our own abort, which names the cause better. */
const DEADLINE_MARGIN_MS = 100;
/** Node's messages for a failed connection. Only these are logged, since a server's own text may echo our headers. */
const TLS_CAUSE =
  /self[- ]signed certificate( in certificate chain)?|unable to (verify the first|get (local )?issuer) certificate|certificate (has expired|is not yet valid|required)|does not match certificate's altnames|wrong version number|unknown ca|bad certificate/i;
const NETWORK_CAUSE = /\bE(CONN(REFUSED|RESET)|TIMEDOUT|(NET|HOST)UNREACH)\b|Name resolution failed/;

/** The fields of `google.rpc.Status` and `RetryInfo` that we read. The service only makes the loader give decoders. */
const STATUS_SCHEMA = {
  nested: {
    Status: { fields: { details: { id: 3, type: 'Any', rule: 'repeated' } } },
    Any: { fields: { typeUrl: { id: 1, type: 'string' }, value: { id: 2, type: 'bytes' } } },
    RetryInfo: { fields: { retryDelay: { id: 1, type: 'Duration' } } },
    Duration: { fields: { seconds: { id: 1, type: 'int64' }, nanos: { id: 2, type: 'int32' } } },
    Decoders: { methods: { decode: { requestType: 'Status', responseType: 'RetryInfo', comment: '' } } },
  },
};

/** Unset if the server sent no `RetryInfo`. */
function retryDelayMs({ protoLoader }: GrpcSdk, { metadata }: ServiceError): number | undefined {
  try {
    const [bytes] = metadata.get('grpc-status-details-bin');
    if (!bytes) return undefined;
    const decoders = (protoLoader.fromJSON(STATUS_SCHEMA, { longs: Number }).Decoders as ServiceDefinition)
      .decode!;
    const { details = [] } = decoders.requestDeserialize(bytes as Buffer) as {
      details?: { typeUrl: string; value?: Buffer }[];
    };
    const info = details.find(({ typeUrl }) => typeUrl.endsWith('/google.rpc.RetryInfo'));
    if (!info) return undefined;
    const { retryDelay } = decoders.responseDeserialize(info.value ?? Buffer.alloc(0)) as {
      retryDelay?: { seconds?: number; nanos?: number };
    };
    return (retryDelay?.seconds ?? 0) * 1000 + (retryDelay?.nanos ?? 0) / 1e6;
  } catch {
    return undefined;
  }
}

/** OTLP over gRPC. */
export function grpcTransport({ signal: name, endpoint, tls, headers, gzip }: Destination): Transport {
  const sdk = loadGrpc();
  const { grpc } = sdk;
  const path = `/opentelemetry.proto.collector.${SERVICES[name]}/Export`;
  const metadata = new grpc.Metadata();
  for (const [key, value] of Object.entries(headers))
    metadata.set(key, key.endsWith('-bin') ? Buffer.from(value) : value);
  const [ca, key, cert] = [tls?.ca, tls?.key, tls?.cert].map((pem) => (pem ? Buffer.from(pem) : null));
  const credentials = tls ? grpc.credentials.createSsl(ca, key, cert) : grpc.credentials.createInsecure();
  const options = {
    'grpc.default_compression_algorithm': gzip ? GZIP : 0,
    'grpc.primary_user_agent': USER_AGENT,
    // A shared subchannel would keep its back-off, of up to two minutes, when we connect anew.
    'grpc.use_local_subchannel_pool': 1,
  };
  let client: Client | undefined;

  function toFailure(error: ServiceError): Failure {
    const code = grpc.status[error.code] ?? 'UNKNOWN';
    const delay = retryDelayMs(sdk, error);
    const details = code === 'UNAVAILABLE' ? error.details : '';
    const ofTls = TLS_CAUSE.exec(details)?.[0];
    if (ofTls) return { cause: `TLS failed: ${ofTls}`, retryable: false };
    const cause = [`status ${code}`, ...(NETWORK_CAUSE.exec(details)?.slice(0, 1) ?? [])].join(', ');
    const retryable = RETRYABLE.includes(code) || (code === 'RESOURCE_EXHAUSTED' && delay !== undefined);
    return { cause, retryable, retryAfterMs: (retryable && delay) || undefined };
  }

  return {
    send: (body, signal, timeoutMs) =>
      new Promise((resolve) => {
        client ??= new grpc.Client(endpoint, credentials, options);
        const asIs = (bytes: Buffer): Buffer => bytes;
        const call = client.makeUnaryRequest(
          path,
          asIs,
          asIs,
          Buffer.from(body),
          metadata.clone(),
          { deadline: Date.now() + timeoutMs + DEADLINE_MARGIN_MS },
          (error, answer) => resolve(error ? toFailure(error) : answer!),
        );
        signal.addEventListener('abort', () => call.cancel(), { once: true });
      }),
    disconnect() {
      client?.close();
      client = undefined;
    },
  };
}
