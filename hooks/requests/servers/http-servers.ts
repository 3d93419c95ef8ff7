import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { synchronous } from '../../../src/telemetry/synchronous.js';
import { messageOf, readProperty } from '../../../src/telemetry/text.js';
import type { CrashReport } from '../capture/crash-report.js';
import { contextEntry, type EnterContext } from './enter-context.js';
import { Exchange, type RequestStart } from './http-exchange.js';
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

/** Follows the requests of every HTTP/1 server in the process. */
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
  }

  /** What a learnt route is called now. */
  nameOf(routeId: number): string | undefined {
    return this.#routes.nameOf(routeId);
  }

  close(): void {
    unsubscribe(REQUEST_START, this.#onStart);
    unsubscribe(FASTIFY_HANDLER, this.#onFastifyHandler);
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

  readonly #onFastifyHandler = (message: unknown): void => {
    const exchange = this.#tracker.storage.getStore()?.transport;
    const template = readProperty(readProperty(message, 'route'), 'url');
    const raw = readProperty(readProperty(message, 'request'), 'raw');
    if (exchange instanceof Exchange && exchange.request === raw && typeof template === 'string')
      exchange.template = template;
  };

  #follow(open: OpenRequest, start: RequestStart): void {
    const { request, response, socket } = start;
    const exchange = (open.transport = new Exchange(open, start, this.#routeOf));
    const onSocket = this.#bySocket.get(socket) ?? this.#watchSocket(socket);
    onSocket.push(exchange);
    request.emit = this.#emitWithin(open, request);
    response.emit = this.#emitWithin(
      open,
      response,
      () => remove(onSocket, exchange) && this.#end(exchange, true),
    );
    response.writeHead = this.#notingHeaders(exchange);
  }

  /** Events of a body come from the socket, in no request's context or in that of a later one. */
  #emitWithin(
    open: OpenRequest,
    // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called on its emitter.
    { emit }: EventEmitter,
    onFinish?: () => unknown,
  ): EventEmitter['emit'] {
    const [tracker, crashes] = [this.#tracker, this.#crashes];
    return function (this: EventEmitter, ...args: Parameters<EventEmitter['emit']>): boolean {
      if (args[0] === 'finish') onFinish?.();
      if (tracker.closed || tracker.storage.getStore() === open) return emit.apply(this, args);
      let hadListeners: boolean | undefined;
      try {
        return (hadListeners = !!tracker.storage.run(open, Reflect.apply, emit, this, args));
      } finally {
        if (hadListeners === undefined) crashes.noteUnwinding(open);
      }
    };
  }

  #notingHeaders(exchange: Exchange): ServerResponse['writeHead'] {
    // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called on its response.
    const writeHead = exchange.response.writeHead as (...args: unknown[]) => ServerResponse;
    const tracker = this.#tracker;
    return function (this: ServerResponse, ...args: unknown[]) {
      exchange.onHeaders(args[2] ?? args[1]);
      const result = writeHead.apply(this, args);
      // It has counted by its age so far, and may now stay open as a stream.
      if (exchange.open.recordedAs && !exchange.open.ended) tracker.recordOpen(exchange.open);
      return result;
    };
  }

  /** It never throws. */
  readonly #routeOf = (exchange: Exchange): Route => {
    const { request, response, open, context } = exchange;
    try {
      const name = this.#label(this.#call('route', request));
      const isNotFound = response.headersSent && response.statusCode === 404;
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
  };

  #watchSocket(socket: Socket): Exchange[] {
    const exchanges: Exchange[] = [];
    this.#bySocket.set(socket, exchanges);
    socket.once('close', () => {
      for (const exchange of exchanges.splice(0)) this.#end(exchange, false);
    });
    return exchanges;
  }

  #end(exchange: Exchange, finished: boolean): void {
    const { open, response } = exchange;
    try {
      if (!open.isFollowed) return this.#tracker.end(open);
      const { interruption, streamed } = exchange.ending(finished);
      const isFailure =
        !interruption &&
        response.headersSent &&
        (this.#ask('isFailure', response) ?? response.statusCode >= 500);
      this.#tracker.end(open, isFailure ? `${response.statusCode}` : interruption, { isStream: streamed });
    } catch (error) {
      this.#fail(error);
    }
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
