// CommonJS in both builds, because only `require` can load an optional package synchronously.
// Each name is a literal inside a `try`, which is how bundlers tell an optional one.
import type * as Grpc from '@grpc/grpc-js';
import type * as ProtoLoader from '@grpc/proto-loader';
import type * as Core from '@opentelemetry/core';
import type * as Transformer from '@opentelemetry/otlp-transformer';
import type * as Resources from '@opentelemetry/resources';
import type * as Logs from '@opentelemetry/sdk-logs';
import type * as Metrics from '@opentelemetry/sdk-metrics';
import type * as Trace from '@opentelemetry/sdk-trace';
import type * as TraceBase from '@opentelemetry/sdk-trace-base';
import { missingPeer } from '../../src/telemetry/missing-peer.cjs';

export interface Sdk {
  core: typeof Core;
  resources: typeof Resources;
  /** SDK 2 has `sdk-trace-base`, and SDK 3 `sdk-trace`. */
  trace: typeof TraceBase | typeof Trace;
  metrics: typeof Metrics;
  logs: typeof Logs;
  transformer: typeof Transformer;
}

export interface GrpcSdk {
  grpc: typeof Grpc;
  /** A dependency of `@grpc/grpc-js`. */
  protoLoader: typeof ProtoLoader;
}

/** The generations cannot be mixed, and the installed API says which one this is. */
function installList(names: string[]): string {
  const isThird = 'logs' in (require('@opentelemetry/api') as object);
  const second = (name: string): string =>
    `${name.replace(/trace$/, 'trace-base')}@${/logs|otlp/.test(name) ? '0.223' : '2'}`;
  return names.map((name) => `@opentelemetry/${isThird ? name : second(name)}`).join(' ');
}

function loadTrace(): Sdk['trace'] {
  try {
    return require('@opentelemetry/sdk-trace-base') as typeof TraceBase;
  } catch {
    try {
      return require('@opentelemetry/sdk-trace') as typeof Trace;
    } catch (error) {
      throw missingPeer(error, 'flagscope/otlp', installList(['sdk-trace']));
    }
  }
}

export function loadSdk(): Sdk {
  const names = ['core', 'resources', 'sdk-trace', 'sdk-metrics', 'sdk-logs', 'otlp-transformer'];
  let sdk: Omit<Sdk, 'trace'>;
  try {
    sdk = {
      core: require('@opentelemetry/core') as typeof Core,
      resources: require('@opentelemetry/resources') as typeof Resources,
      metrics: require('@opentelemetry/sdk-metrics') as typeof Metrics,
      logs: require('@opentelemetry/sdk-logs') as typeof Logs,
      transformer: require('@opentelemetry/otlp-transformer') as typeof Transformer,
    };
  } catch (error) {
    throw missingPeer(error, 'flagscope/otlp', installList(names));
  }
  if (!sdk.transformer.TraceExporterMetricsHelper) {
    throw new Error(
      `flagscope/otlp needs newer OpenTelemetry packages. Run: npm install ${installList(names)}`,
    );
  }
  return { ...sdk, trace: loadTrace() };
}

export function loadGrpc(): GrpcSdk {
  try {
    return {
      grpc: require('@grpc/grpc-js') as typeof Grpc,
      protoLoader: require('@grpc/proto-loader') as typeof ProtoLoader,
    };
  } catch (error) {
    throw missingPeer(error, 'flagscope/otlp', '@grpc/grpc-js @grpc/proto-loader');
  }
}
