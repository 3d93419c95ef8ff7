// What an error of an HTTP client says of its call.
import { readProperty } from '../../../src/telemetry/text.js';
import type { Interruption } from './request-calls.js';

/** `ECONNABORTED` is axios's code for its timeout. */
const TIMEOUT = /time(d ?)?out|ECONNABORTED/i;
/** What undici ends a call with when its caller has left. */
const UNDICI_ABORTS: unknown[] = [
  'UND_ERR_ABORTED',
  'UND_ERR_ABORT',
  'ABORT_ERR',
  'ERR_STREAM_PREMATURE_CLOSE',
];

function isTimeout(error: unknown): boolean {
  const texts = [error, readProperty(error, 'cause')].flatMap((one) => [
    one,
    ...['name', 'code', 'message'].map((field) => readProperty(one, field)),
  ]);
  return texts.some((text) => typeof text === 'string' && TIMEOUT.test(text));
}

/** @param isDestroyed Whether the call was destroyed before it had the error. An agent that cannot connect does that too. */
export function httpInterruption(error: unknown, isDestroyed: boolean): Interruption {
  if (isTimeout(error)) return 'timeout';
  return isDestroyed && !readProperty(error, 'syscall') ? 'aborted' : 'error';
}

/** The reason of an abort may be anything. Errors of the network, of TLS and of undici have a code or a class. */
export function undiciInterruption(error: unknown): Interruption {
  if (isTimeout(error)) return 'timeout';
  const code = readProperty(error, 'code');
  const isFault =
    typeof code === 'string'
      ? !UNDICI_ABORTS.includes(code)
      : readProperty(error, 'name') === 'HTTPParserError';
  return isFault ? 'error' : 'aborted';
}
