import type { AsyncLocalStorage } from 'node:async_hooks';
import type { EventEmitter } from 'node:events';
import type { RequestStart } from './http1-exchange.js';
import type { OpenRequest } from '../capture/open-request.js';

/** Has the handlers of a request that is starting run in its context. */
export type EnterContext = (open: OpenRequest | undefined, start: RequestStart) => void;

type Storage = AsyncLocalStorage<OpenRequest | undefined>;

/** On Deno, what `enterWith` sets reaches the later events of every socket. So there the server's events are wrapped. */
function byWrappingEvents(storage: Storage): EnterContext {
  const wrapped = new WeakSet<EventEmitter>();
  const byResponse = new WeakMap<object, OpenRequest>();
  return (open, { server, response }) => {
    if (open) byResponse.set(response, open);
    if (wrapped.has(server)) return;
    wrapped.add(server);
    // Instrumentation may yet replace the method of the prototype.
    const holder = (
      Object.hasOwn(server, 'emit') ? { ...server } : Object.getPrototypeOf(server)
    ) as EventEmitter;
    server.emit = function (this: EventEmitter, ...args: Parameters<EventEmitter['emit']>): boolean {
      const request = byResponse.get(args[2] as object);
      const emit = (): boolean => holder.emit.apply(this, args);
      return request ? storage.run(request, emit) : emit();
    };
  };
}

export function contextEntry(storage: Storage): EnterContext {
  return 'deno' in process.versions ? byWrappingEvents(storage) : (open) => storage.enterWith(open);
}
