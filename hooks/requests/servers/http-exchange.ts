import type { IncomingMessage, ServerResponse } from 'node:http';
import { context as otelContext, type Context } from '@opentelemetry/api';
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
import { isDownload, isEventStream } from './stream-types.js';

/** What Node or a pipeline destroys a response with when its client leaves. */
const CLIENT_LEFT: unknown[] = [
  'ECONNRESET',
  'EPIPE',
  'ERR_STREAM_PREMATURE_CLOSE',
  'ERR_HTTP2_SESSION_ERROR',
];

export const meansClientLeft = (error: unknown): boolean => CLIENT_LEFT.includes(readProperty(error, 'code'));

/** What an exchange asks of those who follow it. None of these throws. */
export interface ExchangeOwner {
  routeOf(exchange: Exchange): Route;
  /** Its headers or its first byte have gone out. */
  onProgress(exchange: Exchange): void;
  onEnd(exchange: Exchange): void;
}

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Replaces a method of one object with what `wrapper` makes of it. */
export function wrap<Name extends string>(
  target: Record<Name, unknown>,
  name: Name,
  wrapper: (method: Method) => Method,
): void {
  target[name] = wrapper(target[name] as Method);
}

/** An HTTP request with its response, in either version of the protocol. */
export abstract class Exchange implements Transport, RouteClues {
  readonly url: string;
  template: string | undefined;
  traced: Context | undefined;
  app: unknown;
  /** The evaluation context of its first flag. */
  context: object = {};
  /** The error type of a response that was not sent to its end, where that is a failure. */
  interruption: string | undefined;
  /** The next `run()` in it is taken to wrap its handler. */
  protected expectsRun = false;
  readonly #owner: ExchangeOwner;
  #firstByteAt: number | undefined;
  #isInParts = false;
  #isCutShort = false;
  #isClosed = false;
  #isRunning = false;

  constructor(
    readonly open: OpenRequest,
    public request: IncomingMessage,
    public response: ServerResponse,
    owner: ExchangeOwner,
  ) {
    this.url = request.url ?? '';
    this.#owner = owner;
  }

  /** Unset until the headers have gone out. */
  abstract get status(): number | undefined;
  protected abstract header(name: string): unknown;
  protected abstract get isUpgraded(): boolean;
  /** Whether its body goes through the methods that are watched. */
  protected abstract get showsBody(): boolean;
  protected abstract get clientLeft(): boolean;
  /** What the response was destroyed with. */
  protected abstract get error(): unknown;

  /** Whether the server may have cut an event stream in the ordinary way, as it closed or for being idle. */
  protected get cutsStreams(): boolean {
    return true;
  }

  onFirstFlag(context: object): void {
    this.context = context;
    this.traced = otelContext.active();
    this.app = readProperty(this.request, 'app');
  }

  route(): Route {
    return this.#owner.routeOf(this);
  }

  facts(): ResponseFacts {
    const { status } = this;
    if (this.isUpgraded) return { status, isStream: true };
    if (status === undefined) return {};
    const type = this.header('content-type');
    const isStream = isEventStream(type) || isDownload(status, type, this.header('content-disposition'));
    // A download in one piece has a first byte too, since nothing else tells how long it took to make.
    const hasFirstByte = this.showsBody && (isStream || this.#isInParts);
    const firstByteAt = hasFirstByte ? (this.#firstByteAt ?? null) : undefined;
    return { status, isStream, firstByteAt, isCutShort: this.#isCutShort };
  }

  /** Only the first call counts. `finished` is whether the response was sent to its end. */
  close(finished: boolean): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#isCutShort = !finished;
    if (!finished && !this.isUpgraded) this.interruption = this.#interruption();
    if (!this.#isRunning) this.#owner.onEnd(this);
  }

  /** If a `run()` is part of this request, gives what to call at its end. The request lasts until then. */
  joinRun(): ((failure: string | undefined) => void) | undefined {
    if (!this.expectsRun || this.status !== undefined) return undefined;
    this.expectsRun = false;
    this.#isRunning = true;
    return (failure) => {
      this.open.errorType ??= failure;
      this.#isRunning = false;
      if (this.#isClosed) this.#owner.onEnd(this);
    };
  }

  /** `onSent` gets the arguments of the method that sends the headers. */
  protected watchHeaders<Name extends string>(
    target: Record<Name, unknown>,
    name: Name,
    onSent: (args: unknown[]) => void,
  ): void {
    const progress = (): void => this.#owner.onProgress(this);
    wrap(target, name, (method) => {
      return function (...args) {
        const result = method.apply(this, args);
        onSent(args);
        progress();
        return result;
      };
    });
  }

  protected watchBody<Name extends 'write' | 'end'>(target: Record<Name, unknown>, name: Name): void {
    // eslint-disable-next-line @typescript-eslint/no-this-alias -- The method keeps its own `this`.
    const exchange = this;
    wrap(target, name, (method) => {
      return function (...args) {
        if (exchange.#firstByteAt !== undefined || !hasBytes(args[0])) return method.apply(this, args);
        // Noted first, since one `end()` may call another's `write()`.
        exchange.#firstByteAt = performance.now();
        exchange.#isInParts = name === 'write';
        const result = method.apply(this, args);
        exchange.#owner.onProgress(exchange);
        return result;
      };
    });
  }

  #interruption(): string | undefined {
    const isAnswered = this.status !== undefined;
    if (this.clientLeft) return isAnswered ? undefined : ABORTED;
    if (this.error) return errorTypeOf(this.error);
    // Express and Fastify cut the connection when a handler fails after its first byte.
    const isRoutine = isAnswered && this.cutsStreams && isEventStream(this.header('content-type'));
    return isRoutine ? undefined : 'destroyed';
  }
}

function hasBytes(chunk: unknown): boolean {
  return typeof chunk === 'string' ? chunk !== '' : ArrayBuffer.isView(chunk) && chunk.byteLength > 0;
}
