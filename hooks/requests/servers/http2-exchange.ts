import type { IncomingMessage, ServerResponse } from 'node:http';
import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import type { OpenRequest } from '../capture/open-request.js';
import { Exchange, meansClientLeft, wrap, type ExchangeOwner } from './http-exchange.js';
import { headerIn } from './stream-types.js';

/** Node closes a stream with this code when its connection ends. */
const NGHTTP2_CANCEL = 8;
const WITHOUT_BODY = [204, 205, 304];

/** What Node publishes as a stream begins. */
export interface StreamStart {
  readonly stream: ServerHttp2Stream;
  readonly headers: IncomingHttpHeaders;
}

/** A stream has no request object at its start, and none at all without the compatibility API. The options get this. */
export function requestOf({ stream, headers }: StreamStart): IncomingMessage {
  const [method, url, socket] = [headers[':method'], headers[':path'], stream.session?.socket];
  return { method, url, headers, socket, httpVersion: '2.0' } as IncomingMessage;
}

function statusOf({ headersSent, sentHeaders }: ServerHttp2Stream): number | undefined {
  return headersSent ? Number(sentHeaders?.[':status'] ?? 200) : undefined;
}

function responseOf(stream: ServerHttp2Stream): ServerResponse {
  return {
    get statusCode() {
      return statusOf(stream);
    },
    getHeader: (name: string) => headerIn(stream.sentHeaders, name.toLowerCase()),
  } as ServerResponse;
}

export class Http2Exchange extends Exchange {
  /** It stays false for `respondWithFile()`, whose body we do not see. */
  protected showsBody = false;
  #isCutByServer = false;

  constructor(
    open: OpenRequest,
    readonly stream: ServerHttp2Stream,
    request: IncomingMessage,
    owner: ExchangeOwner,
  ) {
    super(open, request, responseOf(stream), owner);
    this.expectsRun = true;
    this.watchHeaders(stream, 'respond', () => (this.showsBody = true));
    this.watchBody(stream, 'write');
    this.watchBody(stream, 'end');
    const onClose = (code: unknown): unknown =>
      (this.#isCutByServer ||= !stream.closed && !!code && code !== NGHTTP2_CANCEL);
    wrap(stream, 'close', (close) => {
      return function (...args) {
        onClose(args[0]);
        return close.apply(this, args);
      };
    });
  }

  /** Takes the objects of the compatibility API. */
  adopt(request: IncomingMessage, response: ServerResponse): void {
    this.request = request;
    this.response = response;
    this.watchBody(response, 'end');
  }

  /** Called before the listeners of each of the stream's events. */
  onEvent(event: unknown): void {
    const { stream } = this;
    // A stream that the client resets is aborted first, and destroyed after.
    if (event === 'aborted') this.#isCutByServer ||= stream.destroyed;
    // For a file or a HEAD request, 'finish' comes before the response.
    else if (event === 'close' || (event === 'finish' && this.showsBody)) this.close(this.#isWhole());
  }

  #isWhole(): boolean {
    const { stream, status } = this;
    if (!status) return false;
    // Node refuses a body for these with an error of the stream, after the headers have gone out.
    if (this.request.method === 'HEAD' || WITHOUT_BODY.includes(status)) return true;
    return !stream.aborted && !stream.rstCode && !stream.errored;
  }

  get status(): number | undefined {
    return statusOf(this.stream);
  }

  protected header(name: string): unknown {
    return headerIn(this.stream.sentHeaders, name);
  }

  /** A tunnel, or a WebSocket. */
  protected get isUpgraded(): boolean {
    return this.request.method === 'CONNECT' && this.status === 200;
  }

  protected get clientLeft(): boolean {
    return !this.#isCutByServer || meansClientLeft(this.error);
  }

  protected get error(): unknown {
    return this.stream.errored;
  }
}
