// Calls by `node:http` and `node:https`, and so by axios and its like.
import type { ClientRequest, IncomingMessage } from 'node:http';
import { callTarget, type CallSource, type Subscribers } from './call-source.js';
import { httpInterruption } from './client-errors.js';
import type { Call, CallTarget, Interruption } from './request-calls.js';

/** Without a context manager, an exporter's mark on the context is lost. */
const EXPORTER = /\b(OTel|flagscope)-OTLP-Exporter/;

interface Message {
  readonly request: ClientRequest;
  readonly response: IncomingMessage;
  readonly error: unknown;
}

function targetOf(request: ClientRequest): CallTarget | undefined {
  if (EXPORTER.test(String(request.getHeader('user-agent')))) return undefined;
  const { protocol, method, path } = request;
  const hostname = request.host.includes(':') ? `[${request.host}]` : request.host;
  // Only the header has the port. A gateway may pass its own client's on in its place.
  const header = String(request.getHeader('host'));
  const origin = `${protocol}//${header.startsWith(`${hostname}:`) ? header : hostname}`;
  return callTarget(origin, method, path);
}

export function nodeHttpSubscribers(source: CallSource): Subscribers {
  const calls = new WeakMap<ClientRequest, Call | undefined>();
  const responses = new WeakMap<ClientRequest, IncomingMessage>();
  const timedOut = new WeakSet<ClientRequest>();
  let seesCreation = false;

  function onTimeout(this: ClientRequest): void {
    timedOut.add(this);
  }

  function interruptionOf(request: ClientRequest, error: unknown, isDestroyed: boolean): Interruption {
    const cause = httpInterruption(error, isDestroyed);
    return cause === 'aborted' && timedOut.has(request) ? 'timeout' : cause;
  }

  function begin(request: ClientRequest): Call | undefined {
    const call = source.begin(source.storage.getStore(), () => targetOf(request));
    if (call || !seesCreation) calls.set(request, call);
    if (!call) return undefined;
    request.on('timeout', onTimeout);
    // The error of a destroyed call comes once its socket has closed, which may be after the request's end.
    call.poll = () =>
      request.destroyed ? interruptionOf(request, request.socket?.errored, true) : undefined;
    return call;
  }

  /** Node 20 first tells of a call when it is sent, or fails. An agent runs that in the caller's context, also after a wait. */
  function callOf(request: ClientRequest): Call | undefined {
    return seesCreation || calls.has(request) ? calls.get(request) : begin(request);
  }

  return {
    'http.client.request.created'({ request }: Message) {
      seesCreation = true;
      begin(request);
    },
    'http.client.request.start': ({ request }: Message) => void callOf(request),
    // Despite its name, it tells of the headers.
    'http.client.response.finish'({ request, response }: Message) {
      const call = callOf(request);
      if (!call) return;
      call.of.answer(call, response.statusCode ?? 0);
      timedOut.delete(request);
      responses.set(request, response);
      const { socket } = response;
      // No channel tells of a body that breaks off.
      response.on('close', () => {
        if (!response.complete)
          call.of.interrupt(call, interruptionOf(request, response.errored, !socket?.readableEnded));
      });
    },
    'http.client.request.error'({ request, error }: Message) {
      const call = callOf(request);
      const response = responses.get(request);
      if (response?.complete) return;
      call?.of.interrupt(call, interruptionOf(request, error, request.destroyed || !!response?.destroyed));
    },
  };
}
