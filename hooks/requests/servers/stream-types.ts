import { isRecord } from '../../../src/telemetry/check-options.js';

const EVENT_STREAM =
  /^(text\/event-stream|application\/(x-ndjson|jsonl|stream\+json)|multipart\/x-mixed-replace)/i;
const BINARY_MEDIA =
  /^((audio|video|font)\/|image\/(?!svg)|application\/(octet-stream|pdf|zip|gzip|x-tar|wasm)\s*(;|$))/i;
const ATTACHMENT = /^attachment/i;

/** From headers in any form that `writeHead()` takes. `name` is in lower case. */
export function headerIn(headers: unknown, name: string): unknown {
  const isNamed = (key: unknown): boolean => typeof key === 'string' && key.toLowerCase() === name;
  if (isRecord(headers)) return headers[Object.keys(headers).find(isNamed) ?? ''];
  if (!Array.isArray(headers)) return undefined;
  const list: unknown[] = Array.isArray(headers[0]) ? headers.flat() : headers;
  const at = list.findIndex((key, i) => i % 2 === 0 && isNamed(key));
  return at < 0 ? undefined : list[at + 1];
}

function matches(pattern: RegExp, value: unknown): boolean {
  const text: unknown = Array.isArray(value) ? value[0] : value;
  return typeof text === 'string' && pattern.test(text);
}

export const isEventStream = (type: unknown): boolean => matches(EVENT_STREAM, type);

/** Its duration depends on its size and on the client's line. */
export function isDownload(status: number, type: unknown, disposition: unknown): boolean {
  return status === 206 || matches(ATTACHMENT, disposition) || matches(BINARY_MEDIA, type);
}
