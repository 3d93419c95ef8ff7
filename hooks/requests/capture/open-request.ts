import type { CallResult, RolloutSide, ServedVariant } from '../../../src/analysis/record.js';
import type { EvaluationContext } from '../../../src/core/flag-types.js';
import { readProperty } from '../../../src/telemetry/text.js';
import type { TraceIds } from '../../../src/telemetry/trace-ids.js';
import type { Route } from '../routes/route-tree.js';
import type { CountedVariant } from './variant-table.js';

export const OTHER_ERROR = '_OTHER';
/** The error type of a request whose client left before the headers. It is no failure of the variant's. */
export const ABORTED = 'aborted';

/** What an HTTP server knows of a request. */
export interface Transport {
  /** Called in the request's async context, as it reads its first flag. */
  onFirstFlag(context: Readonly<EvaluationContext>): void;
  route(): Route;
  /** How the response stands now. */
  facts(): ResponseFacts;
}

/** What is known of a response, beside whether it failed. */
export interface ResponseFacts {
  /** Unset until the headers have gone out. */
  readonly status?: number;
  /** Its whole duration says nothing, as for an event stream, a download or an upgraded socket. */
  readonly isStream?: boolean;
  /** For a body that is sent in parts, when its first byte was, on the clock of `performance.now()`. It is `null` while a stream has yet to send one. */
  readonly firstByteAt?: number | null;
  /** Its client left before the end, so it would have taken longer. */
  readonly isCutShort?: boolean;
}

/** A request's outgoing calls. */
export interface Calls {
  /** One for each host, as they stand now. */
  results(): CallResult[] | undefined;
  /** For an ended request: gives the new results when a call that it did not wait for fails. */
  onLateFailure(listener: (results: CallResult[] | undefined) => void): void;
}

/** One request or job, from its start. */
export class OpenRequest {
  readonly served: CountedVariant[] = [];
  /** The first variant of each flag that is judged. */
  readonly judged: ServedVariant[] = [];
  readonly sides: RolloutSide[] = [];
  /** It has read a flag that takes part. */
  isFollowed = false;
  /** Without a subject it is one of its own. */
  subject = 0;
  hasSubject = false;
  /** It began with the variants and sides of the request that queued it. */
  isCarried = false;
  /** The name that the application gave it. */
  route: string | undefined;
  /** Unset once it has ended, since its async context may live on. */
  transport: Transport | undefined;
  /** The route of its latest record, which may have been made while it was open. */
  recordedAs: Route | undefined;
  /** Its place among the open requests that have no record yet, or -1. */
  waitingAt = -1;
  /** Set by `fail()`. */
  errorType: string | undefined;
  /** The span around `run()`. */
  trace: TraceIds | undefined;
  exemplarTrace: TraceIds | undefined;
  /** Of the active span at its first flag, if that is sampled. */
  traceId: string | undefined;
  calls: Calls | undefined;
  /** The evaluation context of its first flag, until it has ended. */
  context: object | undefined;
  ended = false;

  /**
   * @param at When it began, on the clock of `performance.now()`.
   * @param startedAt The same on the judge's clock. It rises with each request.
   */
  constructor(
    readonly at: number,
    readonly startedAt: number,
  ) {}

  get currentRoute(): Route {
    return this.route ? { name: this.route } : (this.transport?.route() ?? this.recordedAs ?? { name: '' });
  }

  /** The latest variant of each flag. */
  variants(): Record<string, string> {
    return Object.fromEntries(
      this.served.flatMap(({ key, variant }) => (key && variant ? [[key, variant]] : [])),
    );
  }
}

/** The class of anything thrown. */
export function errorTypeOf(error: unknown): string {
  if (typeof error !== 'object' || !error) return OTHER_ERROR;
  const names = [readProperty(readProperty(error, 'constructor'), 'name'), readProperty(error, 'name')];
  const name = names.find((one) => one && one !== 'Error' && one !== 'Object') ?? names[1];
  return typeof name === 'string' && name ? name : OTHER_ERROR;
}
