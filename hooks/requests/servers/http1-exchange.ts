import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { OpenRequest } from '../capture/open-request.js';
import { Exchange, meansClientLeft, type ExchangeOwner } from './http-exchange.js';
import { isHttp2Server } from './http2-servers.js';
import { headerIn } from './stream-types.js';

/** What Node publishes as a request begins. */
export interface RequestStart {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly socket: Socket;
  readonly server: Server;
}

export class Http1Exchange extends Exchange {
  readonly #socket: Socket;
  readonly #server: Server;
  /** For a request to upgrade, what had been written to the socket by then. */
  readonly #bytesBeforeUpgrade: number | undefined;
  /** What `writeHead()` was given, which the response does not keep. */
  #headers: unknown;

  constructor(open: OpenRequest, { request, response, socket, server }: RequestStart, owner: ExchangeOwner) {
    super(open, request, response, owner);
    this.#socket = socket;
    this.#server = server;
    this.#bytesBeforeUpgrade = request.headers.upgrade ? socket.bytesWritten : undefined;
    // With `allowHTTP1`, one handler serves both versions.
    this.expectsRun = isHttp2Server(server);
    this.watchHeaders(response, 'writeHead', (args) => (this.#headers = args[2] ?? args[1]));
    this.watchBody(response, 'write');
    this.watchBody(response, 'end');
  }

  get status(): number | undefined {
    return this.response.headersSent ? this.response.statusCode : undefined;
  }

  protected header(name: string): unknown {
    return headerIn(this.#headers, name) ?? this.response.getHeader(name);
  }

  protected get isUpgraded(): boolean {
    const { status } = this;
    return status ? status === 101 : this.#socket.bytesWritten > (this.#bytesBeforeUpgrade ?? Infinity);
  }

  protected get showsBody(): boolean {
    return true;
  }

  protected get clientLeft(): boolean {
    return this.#socket.readableEnded || [this.error, this.#socket.errored].some(meansClientLeft);
  }

  protected override get cutsStreams(): boolean {
    return !this.#server.listening || !!this.#socket.timeout;
  }

  protected get error(): unknown {
    return this.response.errored;
  }
}
