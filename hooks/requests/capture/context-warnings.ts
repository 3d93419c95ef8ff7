import type { RequestsHost } from '../metrics.js';

const ENOUGH = 1000;
const BIND = 'bind queued callbacks with AsyncResource.bind()';

/** Warns when evaluations do not reach the requests that they belong to. */
export class ContextWarnings {
  readonly #diagnostics: RequestsHost['diagnostics'];
  /** Requests that have ended, until one has asked for a flag. */
  #unserved: number | undefined = 0;
  #sawEvaluation = false;
  /** Of the latest evaluations in some request's context. */
  #inRequests = 0;
  #late = 0;

  constructor(diagnostics: RequestsHost['diagnostics']) {
    this.#diagnostics = diagnostics;
  }

  onEvaluation(request: { readonly ended: boolean } | undefined): void {
    this.#sawEvaluation = true;
    if (!request) return;
    if (request.ended) this.#late++;
    else this.#unserved = undefined;
    if (++this.#inRequests < ENOUGH) return;
    if (this.#late > ENOUGH / 2)
      this.#diagnostics.warn(
        'async context',
        `${this.#late} of ${ENOUGH} evaluations came in a request that had ended, and count for none. A callback of a connection pool, as of pg's pool.query, runs in the request that opened the connection: use promises, or ${BIND}`,
      );
    this.#inRequests = this.#late = 0;
  }

  onRequestEnd(): void {
    if (this.#unserved === undefined || ++this.#unserved !== ENOUGH) return;
    const advice = this.#sawEvaluation
      ? `Flags are evaluated, but outside their async context: ${BIND}`
      : 'If they do, add the hook with OpenFeature.addHooks()';
    this.#diagnostics.warn(
      'async context',
      `requests() has followed ${ENOUGH} requests and seen none ask for a flag. ${advice}`,
    );
  }
}
