import type { RequestsHost } from '../metrics.js';
import type { OpenRequest } from './open-request.js';

/** A process that survives its exceptions does not get a line for each for ever. */
const MAX_REPORTS = 10;
/** An application's own handler may close its servers before it exits. */
const EXIT_WITHIN_MS = 30_000;

/** They share one listener, since Node warns of more than ten. */
const handlers = new Set<(error: unknown) => void>();
const monitor = (error: unknown): void => handlers.forEach((handler) => handler(error));

/** Finds the request of an uncaught exception, names it in a warning, and tells if it ends the process. */
export class CrashReport {
  readonly #current: () => OpenRequest | undefined;
  readonly #host: RequestsHost;
  /** Where an error has left its request's async context on the way up. */
  readonly #sources = new WeakMap<object, OpenRequest>();
  #unwinding: OpenRequest | undefined;
  readonly #onFatal: (request: OpenRequest) => void;
  /** The latest uncaught exception. It was fatal if the process soon exits with a failure. */
  #latest: { readonly request: OpenRequest; readonly at: number } | undefined;
  #reports = 0;

  constructor(
    current: () => OpenRequest | undefined,
    onFatal: (request: OpenRequest) => void,
    host: RequestsHost,
  ) {
    this.#onFatal = onFatal;
    this.#current = current;
    this.#host = host;
    // A monitor only watches: the process ends, or goes on, as it would have. Edge runtimes have none.
    if (!handlers.size) globalThis.process?.on?.('uncaughtExceptionMonitor', monitor);
    handlers.add(this.#onCrash);
  }

  close(): void {
    handlers.delete(this.#onCrash);
    if (!handlers.size) globalThis.process?.off?.('uncaughtExceptionMonitor', monitor);
  }

  /** An error has come out of `run()`. */
  noteError(error: unknown, request: OpenRequest): void {
    if (Object(error) === error && !this.#sources.has(error as object))
      this.#sources.set(error as object, request);
  }

  /** Something is being thrown out of one of the request's event handlers. To catch it would move the crash's location. */
  noteUnwinding(request: OpenRequest): void {
    this.#unwinding = request;
    queueMicrotask(() => (this.#unwinding = undefined));
  }

  /** It is also called after `close()`, since a handler may shut the hook down first. */
  readonly #onExit = (code: number): void => {
    try {
      const { request, at } = this.#latest!;
      if (code && performance.now() - at < EXIT_WITHIN_MS) this.#onFatal(request);
    } catch {
      // An error here would change the exit code.
    }
  };

  readonly #onCrash = (error: unknown): void => {
    try {
      const request = this.#sources.get(error as object) ?? this.#unwinding ?? this.#current();
      if (!request?.isFollowed) return;
      if (!this.#latest) process.once('exit', this.#onExit);
      this.#latest = { request, at: performance.now() };
      if (!request.served.length || this.#reports++ >= MAX_REPORTS) return;
      const route = this.#host.label(request.currentRoute.name);
      // Those that are being rolled out come first, since a long line is cut.
      const served = request.served.toSorted(
        (a, b) => Number(!!b.judged?.flag.isMultivariate) - Number(!!a.judged?.flag.isMultivariate),
      );
      const variants = served
        .map(({ key, variant }) => `${JSON.stringify(key)}: ${JSON.stringify(variant)}`)
        .join(', ');
      this.#host.diagnostics.warn(
        undefined,
        `an uncaught exception came from a request${route && ` on ${route}`} that was served ${variants}`,
      );
    } catch {
      // An error here would take the place of the application's.
    }
  };
}
