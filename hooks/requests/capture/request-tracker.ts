import { AsyncLocalStorage } from 'node:async_hooks';
import { trace as tracing, TraceFlags } from '@opentelemetry/api';
import { routeKeyOf, type RequestRecord } from '../../../src/analysis/record.js';
import type { EvaluationContext } from '../../../src/core/flag-types.js';
import { logDuration, REGRESSION_RULE } from '../../../src/statistics/regression.js';
import { Status } from '../../../src/statistics/request-sample.js';
import type { FinishedEvaluation } from '../../../src/telemetry/events/finished.js';
import { hash32 } from '../../../src/telemetry/hash.js';
import { Budget } from '../../../src/telemetry/limits.js';
import type { RequestsHost } from '../metrics.js';
import { ContextWarnings } from './context-warnings.js';
import { ABORTED, OpenRequest, OTHER_ERROR, type ResponseFacts } from './open-request.js';
import type { FinishedRequest } from './variant-series.js';
import type { VariantTable } from './variant-table.js';

const COMMON_ERRORS = [
  OTHER_ERROR,
  ABORTED,
  'destroyed',
  '500',
  '501',
  '502',
  '503',
  '504',
  'Error',
  'TypeError',
];
/** A request that has been open for this long gets a record, and counts by its age. We then keep no hold on it. */
const RECORD_OPEN_AFTER_MS = 500;
/** On a busy process the judge's turns can be late, and the records of a variant that hangs would come in a lump. */
const SWEEP_EVERY_MS = 200;
const MAX_WAITING = 10_000;

/** The statuses of an ordinary answer. Any other that is no failure is recorded. */
const isUsual = (status: number): boolean => status <= 206 || (status >= 300 && status < 400);

/** Where the tracker's work goes. */
export interface TrackerOutput {
  /** Gives the request its side, if the evaluation is of a guarded rollout. */
  onEvaluation(evaluation: FinishedEvaluation, request: OpenRequest | undefined): void;
  onRecord(record: RequestRecord): void;
  /** A request that can be compared has begun or ended. */
  onActivity(): void;
}

/** Knows which request is running, counts it under its variants, and makes its record. */
export class RequestTracker {
  readonly storage = new AsyncLocalStorage<OpenRequest | undefined>();
  readonly #variants: VariantTable;
  readonly #output: TrackerOutput;
  readonly #errorTypes: Budget;
  readonly #warnings: ContextWarnings;
  readonly #label: RequestsHost['label'];
  readonly #readSubject: RequestsHost['readSubject'];
  readonly #exporters: RequestsHost['exporters'];
  /** The open requests that have read a flag and have no record yet. */
  readonly #waiting: OpenRequest[] = [];
  /** Records have the wall clock's time, but must not jump when that is set. */
  readonly #origin = Date.now() - performance.now();
  #lastStart = 0;
  #sweptAt = 0;
  #closed = false;

  constructor(
    variants: VariantTable,
    output: TrackerOutput,
    { limits, diagnostics, label, readSubject, exporters }: RequestsHost,
  ) {
    this.#variants = variants;
    this.#output = output;
    this.#errorTypes = new Budget(limits.reasons, () => diagnostics.limitReached('reasons'), COMMON_ERRORS);
    this.#warnings = new ContextWarnings(diagnostics);
    this.#label = label;
    this.#readSubject = readSubject;
    this.#exporters = exporters;
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Milliseconds since 1970, on the clock of the records. */
  now(): number {
    return this.#origin + performance.now();
  }

  begin(): OpenRequest {
    const at = performance.now();
    // A coarse clock gives several requests one time, and the start is what tells them apart.
    this.#lastStart = Math.max(this.#origin + at, this.#lastStart + 0.001);
    return new OpenRequest(at, this.#lastStart);
  }

  onEvaluation(evaluation: FinishedEvaluation): void {
    const request = this.storage.getStore();
    this.#warnings.onEvaluation(request);
    const { outcome, hookContext } = evaluation;
    if (outcome.errorType) return;
    const isOpen = !!request && !request.ended;
    this.#output.onEvaluation(evaluation, isOpen ? request : undefined);
    if (!isOpen) return;
    if (request.sides.length && !request.isFollowed) this.follow(request, hookContext.context);
    const served = this.#variants.servedBy(evaluation);
    if (!served) return;
    const { startedAt } = request;
    // The lists are searched only where requests overlap.
    if (served.lastRequest < startedAt) served.lastRequest = startedAt;
    else if (served.lastRequest === startedAt || request.served.includes(served)) return;

    const isFirst = request.served.push(served) === 1;
    if (!request.hasSubject) {
      const subject = this.#readSubject(hookContext.context, outcome.domain);
      request.hasSubject = !!subject;
      if (subject || isFirst) request.subject = (subject ? hash32(subject) : Math.random() * 2 ** 32) | 0;
    }
    if (!request.isFollowed) this.follow(request, hookContext.context);
    const { judged } = served;
    if (!judged) return;
    const { flag } = judged;
    // A request that asks for many contexts gets more variants the more it asks, so only its first is judged.
    const mayHaveIt = flag.lastRequest >= startedAt || request.isCarried;
    if (mayHaveIt && request.judged.some((other) => other.flag === flag.key)) return;
    if (flag.lastRequest < startedAt) flag.lastRequest = startedAt;
    request.judged.push(judged.served);
    judged.offer(request.subject, startedAt, hookContext.context);
  }

  /** Only the first call for a request counts. `failure` is its error type. */
  end(request: OpenRequest, failure?: string, response?: ResponseFacts): void {
    if (request.ended) return;
    request.ended = true;
    if (!request.isCarried) this.#warnings.onRequestEnd();
    this.#stopWaiting(request);
    if (request.isFollowed && !this.#closed)
      this.#count(request, failure, response ?? request.transport?.facts() ?? {});
    request.transport = request.context = undefined;
  }

  /** Makes records of the requests that have been open for long. Gives whether others are open. */
  sweep(olderThanMs = RECORD_OPEN_AFTER_MS): boolean {
    const now = (this.#sweptAt = performance.now());
    for (const request of this.#waiting.filter(({ at }) => now - at >= olderThanMs)) this.recordOpen(request);
    return this.#waiting.length > 0;
  }

  recordOpen(request: OpenRequest): void {
    this.#stopWaiting(request);
    const response = request.transport?.facts() ?? {};
    this.#record(request, response.isStream ? 'streamed' : 'open', performance.now() - request.at, response);
  }

  /** The record of a request that is ending its process. */
  crashRecordOf(request: OpenRequest): RequestRecord | undefined {
    return this.#recordOf(request, 'crashed', performance.now() - request.at, {});
  }

  close(): void {
    this.#closed = true;
    try {
      this.storage.disable();
    } catch {
      // Edge runtimes have no such method, and their storage costs nothing.
    }
  }

  #count(request: OpenRequest, failure: string | undefined, response: ResponseFacts): void {
    const durationMs = performance.now() - request.at;
    const seconds = durationMs / 1000;
    const cause = request.errorType ?? failure;
    const outcome =
      cause === ABORTED ? 'unanswered' : cause ? 'failed' : response.isStream ? 'streamed' : 'ok';
    const trace = request.exemplarTrace;
    const finished: FinishedRequest = {
      cohort: (request.subject >>> 0) % REGRESSION_RULE.cohorts,
      status: Status[outcome === 'ok' && response.isCutShort ? 'streamed' : outcome],
      errorType: cause ? (this.#errorTypes.admit(this.#label(cause)) ?? OTHER_ERROR) : '',
      seconds: response.isStream || response.isCutShort ? undefined : seconds,
      logDuration: logDuration(seconds),
      exemplar: trace && { trace, time: Date.now(), seconds },
    };
    for (const { series } of request.served) series.add(finished);
    this.#record(request, outcome, durationMs, response);
  }

  #record(
    request: OpenRequest,
    outcome: RequestRecord['outcome'],
    durationMs: number,
    response: ResponseFacts,
  ): void {
    const record = this.#recordOf(request, outcome, durationMs, response);
    if (!record) return;
    this.#output.onRecord(record);
    this.#noteActivity(request);
    if (!request.ended) return;
    request.calls?.onLateFailure((calls) => {
      if (this.#closed) return;
      this.#output.onRecord({ ...record, calls, replaces: routeKeyOf(record) });
      this.#noteActivity(request);
    });
  }

  #recordOf(
    request: OpenRequest,
    outcome: RequestRecord['outcome'],
    durationMs: number,
    { status = 200, firstByteAt }: ResponseFacts,
  ): RequestRecord | undefined {
    const { startedAt, subject, judged, sides, recordedAs, ended } = request;
    if (!judged.length && !sides.length) return undefined;
    const route = (request.recordedAs = request.currentRoute);
    // A stream that ends with no byte took at least that long.
    const noByte = ended ? durationMs : null;
    return {
      startedAt,
      durationMs,
      route: route.id === undefined ? route.name : this.#label(route.name),
      routeId: route.id,
      outcome,
      firstByteMs: firstByteAt === null ? noByte : firstByteAt && firstByteAt - request.at,
      status: outcome === 'failed' || status >= 500 || isUsual(status) ? undefined : status,
      calls: request.calls?.results(),
      traceId: request.traceId,
      subject,
      isAnonymous: request.hasSubject || sides.length ? undefined : true,
      // An open request may yet read more flags.
      variants: ended ? judged : [...judged],
      sides: ended ? sides : [...sides],
      replaces: recordedAs && (recordedAs.id ?? recordedAs.name),
    };
  }

  /** From here on the request counts. */
  follow(request: OpenRequest, context: Readonly<EvaluationContext>): void {
    request.isFollowed = true;
    request.context = context;
    request.exemplarTrace = this.#exporters.exemplarTrace();
    const span = request.exemplarTrace ?? tracing.getActiveSpan()?.spanContext();
    if (span && span.traceFlags & TraceFlags.SAMPLED) request.traceId = span.traceId;
    request.transport?.onFirstFlag(context);
    if (this.#waiting.length >= MAX_WAITING) this.sweep(0);
    else if (request.at - this.#sweptAt >= SWEEP_EVERY_MS) this.sweep();
    request.waitingAt = this.#waiting.push(request) - 1;
    this.#noteActivity(request);
  }

  #noteActivity({ sides, isCarried }: OpenRequest): void {
    if (sides.length || isCarried || this.#variants.hasMultivariate) this.#output.onActivity();
  }

  #stopWaiting(request: OpenRequest): void {
    if (request.waitingAt < 0) return;
    const last = this.#waiting.pop()!;
    if (last !== request) this.#waiting[(last.waitingAt = request.waitingAt)] = last;
    request.waitingAt = -1;
  }
}
