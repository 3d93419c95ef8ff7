import { createContextKey } from '@opentelemetry/api';

/** Where OpenTelemetry's HTTP instrumentation keeps the server span and its route. `getRPCMetadata` is in a package of the SDK. */
export const RPC_METADATA = /* @__PURE__ */ createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');
