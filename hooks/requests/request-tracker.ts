import { AsyncLocalStorage } from 'node:async_hooks';
import { logDuration, REGRESSION_RULE } from '../../src/statistics/regression.js';
import type { FinishedEvaluation } from '../../src/telemetry/events/finished.js';
import { hash32 } from '../../src/telemetry/hash.js';
import { Budget } from '../../src/telemetry/limits.js';
import { readProperty } from '../../src/telemetry/text.js';
import type { TraceIds } from '../../src/telemetry/trace-ids.js';
import type { FinishedRequest } from './cohort-window.js';
import type { RequestsHost } from './metrics.js';
import type { RegressionWatch } from './regression-watch.js';
import type { Account, TrafficTable } from './traffic-table.js';

const OTHER_ERROR = '_OTHER';
const UNSERVED_REQUESTS = 1000;
const COMMON_ERRORS = [
  OTHER_ERROR,
  'aborted',
  'destroyed',
  '500',
  '501',
  '502',
  '503',
  '504',
  'Error',
  'TypeError',
];

/** One request or job, from its start. */
export class OpenRequest {
  readonly startedAt = performance.now();
  readonly accounts: Account[] = [];
  cohort: number | undefined = undefined;
  /** Set by `fail()`. */
  errorType: string | undefined = undefined;
  /** The span around `run()`. */
  trace: TraceIds | undefined = undefined;
  exemplarTrace: TraceIds | undefined = undefined;
  ended = false;

  constructor(readonly id: number) {}
}

/** The class of anything thrown. */
export function errorTypeOf(error: unknown): string {
  if (typeof error !== 'object' || !error) return OTHER_ERROR;
  const names = [readProperty(readProperty(error, 'constructor'), 'name'), readProperty(error, 'name')];
  const name = names.find((one) => one && one !== 'Error' && one !== 'Object') ?? names[1];
  return typeof name === 'string' && name ? name : OTHER_ERROR;
}

/** Knows which request is running, and credits it to its variants when it ends. */
export class RequestTracker {
  readonly storage = new AsyncLocalStorage<OpenRequest | undefined>();
  readonly #table: TrafficTable;
  readonly #watch: RegressionWatch;
  readonly #errorTypes: Budget;
  readonly #diagnostics: RequestsHost['diagnostics'];
  readonly #label: RequestsHost['label'];
  readonly #readSubject: RequestsHost['readSubject'];
  readonly #exporters: RequestsHost['exporters'];
  #lastId = 0;
  /** Requests that have ended, until one has asked for a flag. */
  #unserved: number | undefined = 0;
  #sawEvaluation = false;
  #closed = false;

  constructor(
    table: TrafficTable,
    watch: RegressionWatch,
    { limits, diagnostics, label, readSubject, exporters }: RequestsHost,
  ) {
    this.#table = table;
    this.#watch = watch;
    this.#errorTypes = new Budget(limits.reasons, () => diagnostics.limitReached('reasons'), COMMON_ERRORS);
    this.#diagnostics = diagnostics;
    this.#label = label;
    this.#readSubject = readSubject;
    this.#exporters = exporters;
  }

  get closed(): boolean {
    return this.#closed;
  }

  begin(): OpenRequest {
    return new OpenRequest(++this.#lastId);
  }

  onEvaluation({ outcome, hookContext }: FinishedEvaluation): void {
    const request = this.storage.getStore();
    this.#sawEvaluation = true;
    if (!request || request.ended) return;
    this.#unserved = undefined;
    if (outcome.errorType) return;
    const account = this.#table.accountOf(outcome);
    if (!account) return;
    // Only where requests overlap must the list be searched.
    if (account.lastRequestId < request.id) account.lastRequestId = request.id;
    else if (account.lastRequestId === request.id || request.accounts.includes(account)) return;

    if (request.accounts.push(account) === 1) request.exemplarTrace = this.#exporters.exemplarTrace();
    if (request.cohort !== undefined) return;
    const subject = this.#readSubject(hookContext.context, outcome.domain);
    if (subject) request.cohort = hash32(subject) % REGRESSION_RULE.cohorts;
  }

  /** Only the first call for a request counts. `failure` is its error type. */
  end(request: OpenRequest, failure?: string, streamed = false): void {
    if (request.ended) return;
    request.ended = true;
    if (this.#unserved !== undefined && ++this.#unserved === UNSERVED_REQUESTS) this.#warnOfNoFlags();
    if (!request.accounts.length || this.#closed) return;

    const endedAt = performance.now();
    const seconds = (endedAt - request.startedAt) / 1000;
    const cause = request.errorType ?? failure;
    const outcome = cause ? 'failed' : streamed ? 'streamed' : 'ok';
    const trace = request.exemplarTrace;
    const finished: FinishedRequest = {
      cohort: request.cohort ?? Math.floor(Math.random() * REGRESSION_RULE.cohorts),
      outcome,
      errorType: cause ? (this.#errorTypes.admit(this.#label(cause)) ?? OTHER_ERROR) : '',
      seconds: streamed ? undefined : seconds,
      logDuration: outcome === 'ok' ? logDuration(seconds) : 0,
      exemplar: trace && { trace, time: Date.now(), seconds },
      endedAt,
      slice: this.#watch.sliceAt(endedAt),
    };
    const { accounts } = request;
    for (let i = 0; i < accounts.length; i++) this.#table.add(accounts[i]!, finished);
    // A timer keeps the context that it was made in.
    if (this.#watch.isIdle) this.storage.run(undefined, () => this.#watch.schedule());
  }

  #warnOfNoFlags(): void {
    const advice = this.#sawEvaluation
      ? 'Flags are evaluated, but outside their async context: bind queued callbacks with AsyncResource.bind()'
      : 'If they do, add the hook with OpenFeature.addHooks()';
    this.#diagnostics.warn(
      'no flags',
      `requests() has followed ${UNSERVED_REQUESTS} requests and seen none ask for a flag. ${advice}`,
    );
  }

  close(): void {
    this.#closed = true;
    try {
      this.storage.disable();
    } catch {
      // Edge runtimes have no such method, and their storage costs nothing.
    }
  }
}
