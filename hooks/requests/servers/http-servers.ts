import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { synchronous } from '../../../src/telemetry/synchronous.js';
import { messageOf, readProperty } from '../../../src/telemetry/text.js';
import type { CrashReport } from '../capture/crash-report.js';
import { contextEntry, type EnterContext } from './enter-context.js';
import { looksLikeGraphql } from './graphql-request.js';
import { Exchange, type ExchangeOwner } from './http-exchange.js';
import { Http1Exchange, type RequestStart } from './http1-exchange.js';
import { Http2Exchange, requestOf, type StreamStart } from './http2-exchange.js';
import { Http2Servers, isGrpc } from './http2-servers.js';
import { routeOf } from '../routes/http-route.js';
import type { RequestsHost } from '../metrics.js';
import type { OpenRequest } from '../capture/open-request.js';
import type { RequestsOptions } from '../options.js';
import type { RequestTracker } from '../capture/request-tracker.js';
import { RouteTree, type Route } from '../routes/route-tree.js';

const REQUEST_START = 'http.server.request.start';
const FASTIFY_HANDLER = 'tracing:fastify.request.handler:start';

/** Gives whether it was there. The order of the rest changes. */
function remove(exchanges: Exchange[], exchange: Exchange): boolean {
  const at = exchanges.indexOf(exchange);
  if (at < 0) return false;
  const last = exchanges.pop()!;
  if (last !== exchange) exchanges[at] = last;
  return true;
}

/** Follows the requests of every HTTP server in the process. */
export class HttpServers {
  readonly #tracker: RequestTracker;
  readonly #crashes: CrashReport;
  readonly #routes = new RouteTree(() =>
    this.#diagnostics.warn(
      'route names',
      'requests() has too many route templates, and names further ones "(other)". Check that http.route holds no id',
    ),
  );
  readonly #label: RequestsHost['label'];
  readonly #options: RequestsOptions;
  readonly #diagnostics: RequestsHost['diagnostics'];
  readonly #enterContext: EnterContext;
  /** A response that waits behind another on its socket is not told when that closes. */
  readonly #bySocket = new WeakMap<Socket, Exchange[]>();
  readonly #http2: Http2Servers;
  readonly #owner: ExchangeOwner = {
    routeOf: (exchange) => this.#routeOf(exchange),
    onProgress: (exchange) => this.#recordAgain(exchange.open),
    onEnd: (exchange) => this.#end(exchange),
  };
  #warnedOfGraphql = false;

  constructor(
    tracker: RequestTracker,
    crashes: CrashReport,
    options: RequestsOptions,
    { diagnostics, label }: RequestsHost,
  ) {
    this.#tracker = tracker;
    this.#crashes = crashes;
    this.#label = label;
    this.#options = options;
    this.#diagnostics = diagnostics;
    this.#enterContext = contextEntry(tracker.storage);
    subscribe(REQUEST_START, this.#onStart);
    subscribe(FASTIFY_HANDLER, this.#onFastifyHandler);
    this.#http2 = new Http2Servers({
      onStream: (start) => this.#onStream(start),
      onRequest(request, response) {
        const exchange = tracker.storage.getStore()?.transport;
        if (exchange instanceof Http2Exchange && exchange.stream === readProperty(request, 'stream'))
          exchange.adopt(request, response);
      },
      onUnpublished: () =>
        diagnostics.warn(
          'http2',
          'requests() cannot follow HTTP/2 here: that needs Node 22.17, 24.2 or later. Until then, wrap each handler in run(), and call fail() when it answers 500 or more',
        ),
    });
  }

  /** What a learnt route is called now. */
  nameOf(routeId: number): string | undefined {
    return this.#routes.nameOf(routeId);
  }

  learnRoutes(names: readonly string[]): void {
    for (const name of names) this.#routes.learn(name);
  }

  close(): void {
    unsubscribe(REQUEST_START, this.#onStart);
    unsubscribe(FASTIFY_HANDLER, this.#onFastifyHandler);
    this.#http2.close();
  }

  /** What a subscriber throws becomes an uncaught exception. */
  readonly #onStart = (message: unknown): void => {
    try {
      const start = message as RequestStart;
      const open = this.#ask('ignore', start.request) ? undefined : this.#tracker.begin();
      // Also for one that is ignored, since the socket's context still holds the one before.
      this.#enterContext(open, start);
      if (open) this.#follow(open, start);
    } catch (error) {
      this.#fail(error);
    }
  };

  #onStream(start: StreamStart): void {
    try {
      const { stream, headers } = start;
      const request = requestOf(start);
      const open = isGrpc(headers) || this.#ask('ignore', request) ? undefined : this.#tracker.begin();
      this.#tracker.storage.enterWith(open);
      if (!open) return;
      const exchange = (open.transport = new Http2Exchange(open, stream, request, this.#owner));
      stream.emit = this.#emitWithin(open, stream, (event) => exchange.onEvent(event));
    } catch (error) {
      this.#fail(error);
    }
  }

  readonly #onFastifyHandler = (message: unknown): void => {
    const exchange = this.#tracker.storage.getStore()?.transport;
    const template = readProperty(readProperty(message, 'route'), 'url');
    const raw = readProperty(readProperty(message, 'request'), 'raw');
    if (exchange instanceof Exchange && exchange.request === raw && typeof template === 'string')
      exchange.template = template;
  };

  #follow(open: OpenRequest, start: RequestStart): void {
    const { request, response, socket } = start;
    const exchange = (open.transport = new Http1Exchange(open, start, this.#owner));
    const onSocket = this.#bySocket.get(socket) ?? this.#watchSocket(socket);
    onSocket.push(exchange);
    request.emit = this.#emitWithin(open, request);
    response.emit = this.#emitWithin(
      open,
      response,
      (event) => event === 'finish' && remove(onSocket, exchange) && exchange.close(true),
    );
  }

  /** Events of a body come from the socket, in no request's context or in that of a later one. */
  #emitWithin(
    open: OpenRequest,
    // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called on its emitter.
    { emit }: EventEmitter,
    onEvent?: (event: unknown) => unknown,
  ): EventEmitter['emit'] {
    const [tracker, crashes] = [this.#tracker, this.#crashes];
    return function (this: EventEmitter, ...args: Parameters<EventEmitter['emit']>): boolean {
      onEvent?.(args[0]);
      if (tracker.closed || tracker.storage.getStore() === open) return emit.apply(this, args);
      let hadListeners: boolean | undefined;
      try {
        return (hadListeners = !!tracker.storage.run(open, Reflect.apply, emit, this, args));
      } finally {
        if (hadListeners === undefined) crashes.noteUnwinding(open);
      }
    };
  }

  /** A request that has a record has counted by its age so far, and may now be a stream, or have its first byte. */
  #recordAgain(open: OpenRequest): void {
    try {
      if (open.recordedAs && !open.ended && !this.#tracker.closed) this.#tracker.recordOpen(open);
    } catch (error) {
      this.#fail(error);
    }
  }

  /** It never throws. */
  #routeOf(exchange: Exchange): Route {
    const { request, open, context } = exchange;
    try {
      const name = this.#label(this.#call('route', request));
      const isNotFound = exchange.status === 404;
      const { subject, hasSubject } = open;
      return name
        ? { name }
        : routeOf(this.#routes, exchange, {
            method: request.method ?? '',
            subject,
            hasSubject,
            context,
            isNotFound,
          });
    } catch (error) {
      this.#fail(error);
      return { name: '' };
    }
  }

  #watchSocket(socket: Socket): Exchange[] {
    const exchanges: Exchange[] = [];
    this.#bySocket.set(socket, exchanges);
    socket.once('close', () => {
      for (const exchange of exchanges.splice(0)) exchange.close(false);
    });
    return exchanges;
  }

  #end(exchange: Exchange): void {
    try {
      const { open, response, interruption, status } = exchange;
      if (!open.isFollowed) return this.#tracker.end(open);
      const isFailure = !interruption && !!status && (this.#ask('isFailure', response) ?? status >= 500);
      this.#tracker.end(open, isFailure ? `${status}` : interruption);
      if (status === 200 && !open.route) this.#warnOfGraphql(exchange);
    } catch (error) {
      this.#fail(error);
    }
  }

  #warnOfGraphql({ request, url }: Exchange): void {
    if (this.#warnedOfGraphql || !looksLikeGraphql(request, url) || this.#call('route', request)) return;
    this.#warnedOfGraphql = true;
    this.#diagnostics.warn(
      'graphql',
      'requests() sees flags read in GraphQL requests, which answer 200 even when a resolver throws, and so count as successes. Add graphqlPlugin(traffic) from flagscope/requests to Apollo Server or Yoga. On another server, call route() and fail()',
    );
  }

  /** Gives nothing where the option is unset or fails, so that the default holds. */
  #ask(option: 'ignore' | 'isFailure', argument: IncomingMessage | ServerResponse): boolean | undefined {
    return this.#call(option, argument, Boolean) as boolean | undefined;
  }

  #call(
    option: 'ignore' | 'isFailure' | 'route',
    argument: IncomingMessage | ServerResponse,
    read = (answer: unknown): unknown => answer,
  ): unknown {
    const callback = this.#options[option] as ((argument: unknown) => unknown) | undefined;
    try {
      return callback && read(synchronous(callback(argument)));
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
