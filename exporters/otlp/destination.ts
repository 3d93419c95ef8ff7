import { createSecureContext } from 'node:tls';
import { boolean, choice, file, timeout, type Environment } from './environment.js';
import { aUrl, isHeader, PROTOCOLS, type OtlpOptions, type Protocol, type SignalName } from './options.js';

type Tls = NonNullable<OtlpOptions['tls']>;

/** Where one signal goes and how, from the options and then the environment. */
export interface Destination {
  readonly signal: SignalName;
  readonly protocol: Protocol;
  /** For HTTP a URL, and for gRPC a target. */
  readonly endpoint: string;
  /** Safe to log. */
  readonly address: string;
  /** Unset for a connection in plain text. */
  readonly tls: Tls | undefined;
  readonly agent: OtlpOptions['agent'];
  readonly headers: Readonly<Record<string, string>>;
  readonly gzip: boolean;
  /** For one batch, its retries included. */
  readonly timeoutMs: number;
}

/** The other valid values of `OTEL_*_EXPORTER`. */
const OTHER_EXPORTERS = ['prometheus', 'zipkin', 'console', 'logging', 'otlp/stdout'];

/** The signal-specific name of a variable, then the general one. */
function namesOf(signal: SignalName, setting: string): [string, string] {
  return [`EXPORTER_OTLP_${signal.toUpperCase()}_${setting}`, `EXPORTER_OTLP_${setting}`];
}

export function isEnabled(signal: SignalName, options: OtlpOptions, env: Environment): boolean {
  if (options[signal] === false || env.read(boolean, 'SDK_DISABLED')) return false;
  const name = `${signal.toUpperCase()}_EXPORTER`;
  const listed = (env.text(name) ?? '')
    .split(',')
    .map((item) => item.trim().toLowerCase())
    .filter(Boolean);
  const known = listed.filter((item) => ['otlp', 'none', ...OTHER_EXPORTERS].includes(item));
  if (known.length < listed.length) env.warn(name, 'names an exporter that is not known, which is ignored');
  if (!known.length || known.includes('otlp')) return true;
  if (!known.includes('none')) env.warn(name, `does not name otlp, so otlp() sends no ${signal}`);
  return false;
}

function httpEndpoint(signal: SignalName, options: OtlpOptions, env: Environment): URL {
  const [own, shared] = namesOf(signal, 'ENDPOINT');
  const read = (name: string): string | undefined =>
    env.read([(text) => (aUrl[0](text) ? text : undefined), aUrl[1]], name);
  const whole = options.endpoint ? undefined : read(own);
  if (whole) return new URL(whole);
  const url = new URL(options.endpoint ?? read(shared) ?? 'http://localhost:4318');
  url.pathname = `${url.pathname.replace(/\/+$/, '')}/v1/${signal}`;
  return url;
}

function grpcEndpoint(
  signal: SignalName,
  options: OtlpOptions,
  env: Environment,
): { target: string; secure: boolean } {
  const isTarget = (text: string): boolean =>
    /^(unix|dns|ipv4|ipv6):\S+$/.test(text) || /^[\w.[\]:-]+$/.test(text);
  const endpoint =
    options.endpoint ??
    env.read(
      [(text) => (aUrl[0](text) || isTarget(text) ? text : undefined), 'a URL or a host and port'],
      ...namesOf(signal, 'ENDPOINT'),
    ) ??
    `${options.tls ? 'https' : 'http'}://localhost:4317`;
  if (!aUrl[0](endpoint))
    return { target: endpoint, secure: !env.read(boolean, ...namesOf(signal, 'INSECURE')) };
  const { hostname, port, protocol } = new URL(endpoint);
  const secure = protocol === 'https:';
  return { target: `${hostname}:${port || (secure ? 443 : 80)}`, secure };
}

function headersIn(name: string, env: Environment): [string, string][] {
  return (env.text(name) ?? '').split(',').flatMap((entry): [string, string][] => {
    if (!entry.trim()) return [];
    try {
      const [, key = '', value = ''] =
        /^([^=]*)=(.*)$/s.exec(entry)?.map((part, i) => (i ? decodeURIComponent(part.trim()) : '')) ?? [];
      if (isHeader(key, value)) return [[key, value]];
    } catch {
      // A stray percent sign.
    }
    env.warn(name, 'has an entry that is ignored, since it is not name=value in URL-encoded printable ASCII');
    return [];
  });
}

function isUsable(tls: Tls): boolean {
  try {
    createSecureContext(tls);
    return !tls.cert === !tls.key;
  } catch {
    return false;
  }
}

function tlsOf(signal: SignalName, { tls = {} }: OtlpOptions, env: Environment): Tls {
  const read = (setting: string): Buffer | undefined => env.read(file, ...namesOf(signal, setting));
  const ca = tls.ca ?? read('CERTIFICATE');
  const merged = { ca, cert: tls.cert ?? read('CLIENT_CERTIFICATE'), key: tls.key ?? read('CLIENT_KEY') };
  if (isUsable(merged)) return merged;
  if (tls.cert || tls.key)
    throw new TypeError('otlp: option "tls" must have a cert and the key that matches it, in PEM');
  env.warn(
    'EXPORTER_OTLP_CLIENT_CERTIFICATE',
    'and its key are ignored, since they are not a matching pair in PEM',
  );
  return { ca };
}

export function destinationOf(signal: SignalName, options: OtlpOptions, env: Environment): Destination {
  const protocol =
    options.protocol ?? env.read(choice(...PROTOCOLS), ...namesOf(signal, 'PROTOCOL')) ?? 'http/protobuf';
  let endpoint: string, address: string, secure: boolean;
  if (protocol === 'grpc') {
    if (options.agent)
      throw new TypeError('otlp: option "agent" is for HTTP. gRPC takes its proxy from https_proxy');
    ({ target: endpoint, secure } = grpcEndpoint(signal, options, env));
    address = endpoint;
  } else {
    const url = httpEndpoint(signal, options, env);
    [endpoint, address, secure] = [url.href, url.host, url.protocol === 'https:'];
  }
  const [own, shared] = namesOf(signal, 'HEADERS');
  const headers = [
    ...headersIn(shared, env),
    ...headersIn(own, env),
    ...Object.entries(options.headers ?? {}),
  ];
  return {
    signal,
    protocol,
    endpoint,
    address,
    tls: secure ? tlsOf(signal, options, env) : undefined,
    agent: options.agent,
    headers: Object.fromEntries(headers.map(([name, value]) => [name.toLowerCase(), value])),
    gzip:
      (options.compression ?? env.read(choice('gzip', 'none'), ...namesOf(signal, 'COMPRESSION'))) === 'gzip',
    timeoutMs: Math.min(
      env.read(timeout, ...namesOf(signal, 'TIMEOUT')) ?? 10_000,
      env.read(timeout, `${{ traces: 'BSP', logs: 'BLRP', metrics: 'METRIC' }[signal]}_EXPORT_TIMEOUT`) ??
        Infinity,
    ),
  };
}
