import type { AsyncLocalStorage } from 'node:async_hooks';
import type { OpenRequest } from '../capture/open-request.js';
import type { Call, CallTarget } from './request-calls.js';

/** What the subscribers for one HTTP client are given. */
export interface CallSource {
  readonly storage: AsyncLocalStorage<OpenRequest | undefined>;
  /** Gives nothing for a call that does not count. `targetOf` is called only for one that may. */
  begin(request: OpenRequest | undefined, targetOf: () => CallTarget | undefined): Call | undefined;
  warn(kind: string, message: string): void;
}

/** By the name of their diagnostics channel. */
export type Subscribers = Record<string, (message: never) => void>;

/** The host has no default port and no credentials. A call through a proxy has its whole URL as the path. */
export function callTarget(origin: string, method: string, path: string): CallTarget | undefined {
  try {
    return { host: new URL(/^https?:/.test(path) ? path : origin).host, method, path };
  } catch {
    return undefined;
  }
}
