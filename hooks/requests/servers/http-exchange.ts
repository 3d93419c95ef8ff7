import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { context as otelContext, type Context } from '@opentelemetry/api';
import { isRecord } from '../../../src/telemetry/check-options.js';
import { readProperty } from '../../../src/telemetry/text.js';
import type { RouteClues } from '../routes/http-route.js';
import {
  ABORTED,
  errorTypeOf,
  type OpenRequest,
  type ResponseFacts,
  type Transport,
} from '../capture/open-request.js';
import type { Route } from '../routes/route-tree.js';

/** A response that stays open this long after its headers is a stream, whatever its type. */
const STREAM_AFTER_MS = 1000;
/** What Node or a pipeline destroys a response with when its client leaves. */
const CLIENT_LEFT: unknown[] = ['ECONNRESET', 'EPIPE', 'ERR_STREAM_PREMATURE_CLOSE'];
const STREAM_TYPE =
  /^(text\/event-stream|application\/(x-ndjson|jsonl|stream\+json)|multipart\/x-mixed-replace)/i;

/** What Node publishes as a request begins. */
export interface RequestStart {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly socket: Socket;
  readonly server: Server;
}

function contentTypeIn(headers: unknown): unknown {
  const isType = (name: unknown): boolean =>
    typeof name === 'string' && name.toLowerCase() === 'content-type';
  if (isRecord(headers)) return headers[Object.keys(headers).find(isType) ?? ''];
  const list: unknown[] = Array.isArray(headers) ? headers.flat() : [];
  const at = list.findIndex((name, i) => i % 2 === 0 && isType(name));
  return at < 0 ? undefined : list[at + 1];
}

/** An HTTP request with its response. */
export class Exchange implements Transport, RouteClues {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly url: string;
  template: string | undefined;
  traced: Context | undefined;
  app: unknown;
  /** The evaluation context of its first flag. */
  context: object = {};
  readonly #socket: Socket;
  /** For a request to upgrade, what had been written to the socket by then. */
  readonly #bytesBeforeUpgrade: number | undefined;
  readonly #routeOf: (exchange: Exchange) => Route;
  #headersSentAt: number | undefined;
  /** What `writeHead()` was given, which the response does not keep. */
  #headers: unknown;

  constructor(
    readonly open: OpenRequest,
    { request, response, socket }: RequestStart,
    routeOf: (exchange: Exchange) => Route,
  ) {
    this.request = request;
    this.response = response;
    this.url = request.url ?? '';
    this.#socket = socket;
    this.#bytesBeforeUpgrade = request.headers.upgrade ? socket.bytesWritten : undefined;
    this.#routeOf = routeOf;
  }

  onFirstFlag(context: object): void {
    this.context = context;
    this.traced = otelContext.active();
    this.app = readProperty(this.request, 'app');
  }

  onHeaders(headers: unknown): void {
    this.#headersSentAt = performance.now();
    this.#headers = headers;
  }

  route(): Route {
    return this.#routeOf(this);
  }

  facts(): ResponseFacts {
    return { isStream: this.response.headersSent || this.#isUpgraded() };
  }

  /**
   * @param finished Whether the response was sent to its end.
   * @returns The error type of a response that was cut short, and whether its duration says nothing.
   */
  ending(finished: boolean): { interruption: string | undefined; streamed: boolean } {
    const answered = this.response.headersSent;
    const upgraded = this.#isUpgraded();
    const isStream = upgraded || (answered && this.#hasStreamType());
    const isOpenLong = !finished || performance.now() - (this.#headersSentAt ?? Infinity) > STREAM_AFTER_MS;
    return {
      interruption: finished || upgraded ? undefined : this.#interruption(isStream),
      streamed: isStream || (answered && isOpenLong),
    };
  }

  #isUpgraded(): boolean {
    const { headersSent, statusCode } = this.response;
    return headersSent
      ? statusCode === 101
      : this.#socket.bytesWritten > (this.#bytesBeforeUpgrade ?? Infinity);
  }

  #hasStreamType(): boolean {
    const type = contentTypeIn(this.#headers) ?? this.response.getHeader('content-type');
    return typeof type === 'string' && STREAM_TYPE.test(type);
  }

  #interruption(isStream: boolean): string | undefined {
    const [response, socket] = [this.response, this.#socket];
    const errors = [response.errored, socket.errored];
    const clientLeft =
      socket.readableEnded || errors.some((error) => CLIENT_LEFT.includes(readProperty(error, 'code')));
    if (clientLeft) return response.headersSent ? undefined : ABORTED;
    if (response.errored) return errorTypeOf(response.errored);
    // Express and Fastify cut the connection when a handler fails after its first byte. A stream has to end somehow.
    return isStream ? undefined : 'destroyed';
  }
}
