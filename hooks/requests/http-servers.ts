import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { isRecord } from '../../src/telemetry/check-options.js';
import { synchronous } from '../../src/telemetry/synchronous.js';
import { messageOf, readProperty } from '../../src/telemetry/text.js';
import type { RequestsHost } from './metrics.js';
import type { RequestsOptions } from './options.js';
import { errorTypeOf, type OpenRequest, type RequestTracker } from './request-tracker.js';

const REQUEST_START = 'http.server.request.start';
/** A response that stays open this long after its headers is a stream, whatever its type. */
const STREAM_AFTER_MS = 1000;
/** What Node or a pipeline destroys a response with when its client leaves. */
const CLIENT_LEFT: unknown[] = ['ECONNRESET', 'EPIPE', 'ERR_STREAM_PREMATURE_CLOSE'];
const STREAM_TYPE =
  /^(text\/event-stream|application\/(x-ndjson|jsonl|stream\+json)|multipart\/x-mixed-replace)/i;

interface RequestStart {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly socket: Socket;
}

/** A request with its response. */
interface Exchange extends RequestStart {
  readonly open: OpenRequest;
  /** For a request to upgrade, what had been written to the socket by then. */
  readonly bytesBeforeUpgrade: number | undefined;
  headersSentAt: number | undefined;
  /** What `writeHead()` was given, which the response does not keep. */
  headers: unknown;
}

function contentTypeIn(headers: unknown): unknown {
  const isType = (name: unknown): boolean =>
    typeof name === 'string' && name.toLowerCase() === 'content-type';
  if (isRecord(headers)) return headers[Object.keys(headers).find(isType) ?? ''];
  const list: unknown[] = Array.isArray(headers) ? headers.flat() : [];
  const at = list.findIndex((name, i) => i % 2 === 0 && isType(name));
  return at < 0 ? undefined : list[at + 1];
}

function hasStreamType({ response, headers }: Exchange): boolean {
  const type = contentTypeIn(headers) ?? response.getHeader('content-type');
  return typeof type === 'string' && STREAM_TYPE.test(type);
}

/** The error type of a response that was not finished, unless that is no failure. */
function interruptionOf({ response, socket }: Exchange, isStream: boolean): string | undefined {
  const errors = [response.errored, socket.errored];
  const clientLeft =
    socket.readableEnded || errors.some((error) => CLIENT_LEFT.includes(readProperty(error, 'code')));
  if (clientLeft) return response.headersSent ? undefined : 'aborted';
  if (response.errored) return errorTypeOf(response.errored);
  // Express and Fastify cut the connection when a handler fails after its first byte. A stream has to end somehow.
  return isStream ? undefined : 'destroyed';
}

/** Gives whether it was there. The order of the rest changes. */
function remove(exchanges: Exchange[], exchange: Exchange): boolean {
  const at = exchanges.indexOf(exchange);
  if (at < 0) return false;
  const last = exchanges.pop()!;
  if (last !== exchange) exchanges[at] = last;
  return true;
}

/** Events of a body come from the socket, in no request's context or in that of a later one. */
function emitWithin(
  tracker: RequestTracker,
  open: OpenRequest,
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called on its emitter.
  { emit }: EventEmitter,
  onFinish?: () => unknown,
): EventEmitter['emit'] {
  return function (this: EventEmitter, ...args: Parameters<EventEmitter['emit']>): boolean {
    if (args[0] === 'finish') onFinish?.();
    if (tracker.closed || tracker.storage.getStore() === open) return emit.apply(this, args);
    return tracker.storage.run(open, Reflect.apply, emit, this, args) as boolean;
  };
}

function notingHeaders(exchange: Exchange): ServerResponse['writeHead'] {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called on its response.
  const writeHead = exchange.response.writeHead as (...args: unknown[]) => ServerResponse;
  return function (this: ServerResponse, ...args: unknown[]) {
    exchange.headersSentAt = performance.now();
    exchange.headers = args[2] ?? args[1];
    return writeHead.apply(this, args);
  };
}

/** Follows the requests of every HTTP/1 server in the process. */
export class HttpServers {
  readonly #tracker: RequestTracker;
  readonly #options: RequestsOptions;
  readonly #diagnostics: RequestsHost['diagnostics'];
  /**
   * A response that waits behind another on its socket is not told when that closes. In lists, since
   * a long-lived set leaves old tables behind, which keep finished requests from being collected young.
   */
  readonly #bySocket = new WeakMap<Socket, Exchange[]>();

  constructor(tracker: RequestTracker, options: RequestsOptions, { diagnostics }: RequestsHost) {
    this.#tracker = tracker;
    this.#options = options;
    this.#diagnostics = diagnostics;
    subscribe(REQUEST_START, this.#onStart);
  }

  close(): void {
    unsubscribe(REQUEST_START, this.#onStart);
  }

  /** What a subscriber throws becomes an uncaught exception. */
  readonly #onStart = (message: unknown): void => {
    try {
      const start = message as RequestStart;
      const open = this.#ask('ignore', start.request) ? undefined : this.#tracker.begin();
      // Also for one that is ignored, since the socket's context still holds the one before.
      this.#tracker.storage.enterWith(open);
      if (open) this.#follow(open, start);
    } catch (error) {
      this.#fail(error);
    }
  };

  #follow(open: OpenRequest, { request, response, socket }: RequestStart): void {
    const bytesBeforeUpgrade = request.headers.upgrade ? socket.bytesWritten : undefined;
    const exchange: Exchange = {
      request,
      response,
      socket,
      open,
      bytesBeforeUpgrade,
      headersSentAt: undefined,
      headers: undefined,
    };
    const onSocket = this.#bySocket.get(socket) ?? this.#watchSocket(socket);
    onSocket.push(exchange);

    // V8 puts a function that is written as `a.b = function` in its old generation, and the request would follow it.
    request.emit = emitWithin(this.#tracker, open, request);
    response.emit = emitWithin(
      this.#tracker,
      open,
      response,
      () => remove(onSocket, exchange) && this.#end(exchange, true),
    );
    response.writeHead = notingHeaders(exchange);
  }

  #watchSocket(socket: Socket): Exchange[] {
    const exchanges: Exchange[] = [];
    this.#bySocket.set(socket, exchanges);
    socket.once('close', () => {
      for (const exchange of exchanges.splice(0)) this.#end(exchange, false);
    });
    return exchanges;
  }

  #end(exchange: Exchange, finished: boolean): void {
    const { open, response, socket, bytesBeforeUpgrade, headersSentAt } = exchange;
    try {
      if (!open.accounts.length) return this.#tracker.end(open);
      const answered = response.headersSent;
      const upgraded = answered
        ? response.statusCode === 101
        : socket.bytesWritten > (bytesBeforeUpgrade ?? Infinity);
      const isStream = upgraded || (answered && hasStreamType(exchange));
      const isOpenLong = !finished || performance.now() - (headersSentAt ?? Infinity) > STREAM_AFTER_MS;
      let failure = finished || upgraded ? undefined : interruptionOf(exchange, isStream);
      if (!failure && answered && (this.#ask('isFailure', response) ?? response.statusCode >= 500))
        failure = `${response.statusCode}`;
      this.#tracker.end(open, failure, isStream || (answered && isOpenLong));
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Gives nothing where the option is unset or fails, so that the default holds. */
  #ask(option: 'ignore' | 'isFailure', argument: IncomingMessage | ServerResponse): boolean | undefined {
    const callback = this.#options[option] as ((argument: unknown) => unknown) | undefined;
    try {
      return callback && !!synchronous(callback(argument));
    } catch (error) {
      this.#diagnostics.callbackFailed(option, messageOf(error), 'request');
      return undefined;
    }
  }

  #fail(error: unknown): void {
    this.#diagnostics.drop('request', 'insight_failed');
    this.#diagnostics.warn('requests', `could not follow a request: ${messageOf(error)}`);
  }
}
