// What capture tells the judge. All of it is plain data, which survives `JSON.stringify`.

/** A variant of a flag. Records may share one such object. */
export interface ServedVariant {
  readonly flag: string;
  /** Empty for results that had no variant. */
  readonly variant: string;
  /** Its value is the default in the code. */
  readonly isDefault: boolean;
}

/** A guarded rollout at one share. Records may share one such object. */
export interface RolloutStep {
  readonly rollout: string;
  readonly flag: string;
  readonly share: number;
  /** Subjects are counted up to this. */
  readonly minSubjects: number;
}

/** The side of a rollout that the guard drew for a request. */
export interface RolloutSide {
  readonly step: RolloutStep;
  readonly isNew: boolean;
  /** The hook's name for the value that was served. */
  readonly variant: string;
  /** The hash that it was drawn by. The guard's subject may differ from the request's. */
  readonly subject: number;
}

/** How a request's calls to one host went. */
export interface CallResult {
  readonly host: string;
  /** One ended in an error or a status of 500 or more, and was not retried with success. */
  readonly failed: boolean;
}

/** Tells routes apart: the id of one whose name is still being learnt, or else its name. */
export type RouteKey = string | number;

const OUTCOMES = ['ok', 'failed', 'streamed', 'unanswered', 'open', 'crashed'] as const;

/** One request or job. */
export interface RequestRecord {
  /** Unset for a record that has not left its instance. */
  readonly instance?: string;
  /** Milliseconds since 1970. No two requests of an instance have the same. */
  readonly startedAt: number;
  readonly durationMs: number;
  /** Empty for work that has no name. */
  readonly route: string;
  readonly routeId?: number;
  /**
   * A request is `streamed` if it succeeded and its duration says nothing, as for an event stream or a download.
   * It is `unanswered` if its client left before the headers, so that it took at least its duration.
   * One that is `open` counts by its age, until another record replaces it. One that `crashed` ended its process.
   */
  readonly outcome: (typeof OUTCOMES)[number];
  /** For a body that is sent in parts, the time to its first byte. It is `null` while a stream has yet to send one. */
  readonly firstByteMs?: number | null;
  /** A status that is no failure, no redirect, and not 200 to 206. */
  readonly status?: number;
  readonly calls?: readonly CallResult[];
  /** Set if its trace is sampled. */
  readonly traceId?: string;
  /** A hash of 32 bits. A request with no subject has a random one. */
  readonly subject: number;
  /** It had no subject. Such requests may all be one bot's, so they are compared only with each other. */
  readonly isAnonymous?: boolean;
  /** The first variant of each flag that it read. */
  readonly variants: readonly ServedVariant[];
  readonly sides: readonly RolloutSide[];
  /** Its route is sampled, and it was sent only for a rare variant's sake. So it says nothing of the split. */
  readonly isOversampled?: boolean;
  /** Set if the request has had a record before, to the route that it had then. */
  readonly replaces?: RouteKey;
}

/** Whether a field of the context decides who gets a variant. Only an instance has the contexts to tell. */
export interface TargetingReport {
  readonly flag: string;
  readonly variant: string;
  /** Unset if none does. */
  readonly field?: string;
}

/** What instances of one service have to tell since their last batch. */
export interface Batch {
  readonly records?: readonly RequestRecord[];
  readonly targeting?: readonly TargetingReport[];
  /** Routes whose names have changed, as when a word in one has turned out to be a user's name. */
  readonly renamed?: readonly (readonly [routeId: number, name: string])[];
}

export function routeKeyOf({ route, routeId }: Pick<RequestRecord, 'route' | 'routeId'>): RouteKey {
  return routeId ?? route;
}

const isText = (value: unknown): boolean => typeof value === 'string' && value.length <= 4096;
const isOptional = (value: unknown, holds: (value: unknown) => boolean): boolean =>
  value === undefined || holds(value);
const isDuration = (value: unknown): boolean => Number.isFinite(value) && (value as number) >= 0;

function isListOf<Item>(list: readonly Item[], holds: (item: Item) => boolean): boolean {
  return Array.isArray(list) && list.every((item: Item) => !!item && holds(item));
}

/** Whether what was read from outside this process is a record. */
export function isRequestRecord(value: unknown): value is RequestRecord {
  const record = Object(value) as RequestRecord;
  return (
    [record.startedAt, record.durationMs].every(isDuration) &&
    isText(record.route) &&
    OUTCOMES.includes(record.outcome) &&
    Number.isInteger(record.subject) &&
    isOptional(record.firstByteMs ?? undefined, isDuration) &&
    [record.routeId, record.status].every((one) => isOptional(one, Number.isInteger)) &&
    isOptional(record.traceId, isText) &&
    isListOf(record.calls ?? [], ({ host }) => isText(host)) &&
    isListOf(record.variants, ({ flag, variant }) => isText(flag) && isText(variant)) &&
    isListOf(
      record.sides,
      ({ step, variant, subject }) =>
        [step?.rollout, step?.flag, variant].every(isText) &&
        [step.share, step.minSubjects, subject].every(Number.isFinite),
    )
  );
}
