// Calls by `fetch`, and by the package undici.
import type { OpenRequest } from '../capture/open-request.js';
import { callTarget, type CallSource, type Subscribers } from './call-source.js';
import { undiciInterruption } from './client-errors.js';
import type { Call } from './request-calls.js';

/** A pool sends a call that has waited from a client's `drain` event. */
const FROM_DRAIN = /Client\.dispatch .*\n.*\n.*Client\.emit /;

interface Message {
  readonly request: { readonly origin: string | URL; readonly method: string; readonly path: string };
  readonly response: { readonly statusCode: number };
  readonly error: unknown;
}

export function undiciSubscribers(source: CallSource): Subscribers {
  const { storage } = source;
  const sent = new WeakMap<object, { caller: OpenRequest | undefined; call: Call | undefined }>();
  /** A connection keeps the async context of whoever opened or closed it. */
  const mayOwnConnection = new WeakSet<OpenRequest>();
  // On Deno, what `enterWith` sets reaches the later events of every socket.
  const canEnter = !globalThis.process?.versions?.deno;
  let hasWarned = false;

  /** The context of a call that waited in a pool is its connection's, and nothing tells whose the call is. */
  function callerNow(): OpenRequest | undefined {
    const current = storage.getStore();
    if (!current) return undefined;
    const isInDoubt = mayOwnConnection.has(current) && !(current.ended && hasWarned);
    mayOwnConnection.add(current);
    if (!isInDoubt || !FROM_DRAIN.test(new Error().stack ?? '')) return current;
    if (!hasWarned)
      source.warn(
        'queued calls',
        'requests() does not judge calls that wait for a connection of an undici pool, since undici does not tell whose they are. Raise its "connections" to have them judged',
      );
    hasWarned = true;
    return undefined;
  }

  return {
    'undici:request:create'({ request }: Message) {
      const caller = callerNow();
      const { origin, method, path } = request;
      const call = source.begin(caller, () => callTarget(String(origin), method, path));
      sent.set(request, { caller, call });
    },
    'undici:request:headers'({ request, response }: Message) {
      const { caller, call } = sent.get(request) ?? {};
      call?.of.answer(call, response.statusCode);
      // undici's own retries and redirects start from here, in the context of whoever opened the connection.
      if (canEnter && storage.getStore() !== caller) storage.enterWith(caller);
    },
    'undici:request:error'({ request, error }: Message) {
      const current = storage.getStore();
      if (current) mayOwnConnection.add(current);
      const call = sent.get(request)?.call;
      call?.of.interrupt(call, undiciInterruption(error));
    },
  };
}
