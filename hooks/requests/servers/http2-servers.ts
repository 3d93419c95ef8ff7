import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { IncomingHttpHeaders } from 'node:http2';
import { readProperty } from '../../../src/telemetry/text.js';
import type { StreamStart } from './http2-exchange.js';

const STREAM_START = 'http2.server.stream.start';
const CONNECTION = 'net.server.socket';

export function isHttp2Server(server: unknown): server is EventEmitter {
  return typeof readProperty(server, 'updateSettings') === 'function';
}

/** A gRPC call fails in its trailers, with a status of 200, and may stay open for good. It is left to `run()`. */
export function isGrpc(headers: IncomingHttpHeaders): boolean {
  return !!headers['content-type']?.startsWith('application/grpc');
}

/** None of these may throw. */
export interface Http2Listener {
  onStream(start: StreamStart): void;
  /** The compatibility API has made these for a stream. */
  onRequest(request: IncomingMessage, response: ServerResponse): void;
  /** A request has come, and this runtime did not publish it. */
  onUnpublished(): void;
}

/** Tells of the requests of every HTTP/2 server in the process. */
export class Http2Servers {
  #listener: Http2Listener | undefined;
  readonly #connected = new WeakSet<EventEmitter>();
  readonly #compatible = new WeakSet<EventEmitter>();
  #isPublished = false;

  constructor(listener: Http2Listener) {
    this.#listener = listener;
    // On Deno, the context that a subscriber enters would reach other requests.
    if (!('deno' in process.versions)) subscribe(STREAM_START, this.#onStream);
    subscribe(CONNECTION, this.#onConnection);
  }

  close(): void {
    this.#listener = undefined;
    unsubscribe(STREAM_START, this.#onStream);
    unsubscribe(CONNECTION, this.#onConnection);
  }

  readonly #onStream = (message: unknown): void => {
    const start = message as StreamStart;
    this.#isPublished = true;
    // A stream that the server pushes has an even id, and is no request.
    if (!((start.stream.id ?? 0) % 2)) return;
    const server = readProperty(start.stream.session, 'server');
    // The first listener of 'request' turns the compatibility API on, so ours must not be the first.
    if (isHttp2Server(server) && !this.#compatible.has(server) && server.listenerCount('request')) {
      this.#compatible.add(server);
      server.prependListener('request', (request: IncomingMessage, response: ServerResponse) =>
        this.#listener?.onRequest(request, response),
      );
    }
    this.#listener?.onStream(start);
  };

  /** The channel came to each line of Node at another version, so a server's first stream tells whether it is there. */
  readonly #onConnection = (message: unknown): void => {
    const server = readProperty(readProperty(message, 'socket'), 'server');
    if (this.#isPublished || !isHttp2Server(server) || this.#connected.has(server)) return;
    this.#connected.add(server);
    server.once('stream', (_: unknown, headers: IncomingHttpHeaders) => {
      if (!this.#isPublished && !isGrpc(headers)) this.#listener?.onUnpublished();
    });
  };
}
