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
  /** The hash that it was drawn by. The guard's subject may differ from the request's. */
  readonly subject: number;
}

/** Tells routes apart: the id of one whose name is still being learnt, or else its name. */
export type RouteKey = string | number;

/** One request or job. */
export interface RequestRecord {
  /** Milliseconds since 1970. No two requests of an instance have the same. */
  readonly startedAt: number;
  readonly durationMs: number;
  /** Empty for work that has no name. */
  readonly route: string;
  readonly routeId?: number;
  /**
   * A stream's duration says nothing. A request is `unanswered` if its client left, so that it took at
   * least its duration. One that is `open` counts by its age, until another record replaces it.
   */
  readonly outcome: 'ok' | 'failed' | 'streamed' | 'unanswered' | 'open';
  /** A hash of 32 bits. A request with no subject has a random one. */
  readonly subject: number;
  /** The first variant of each flag that it read. */
  readonly variants: readonly ServedVariant[];
  readonly sides: readonly RolloutSide[];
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

/** What an instance has to tell since its last batch. */
export interface Batch {
  readonly records?: readonly RequestRecord[];
  readonly targeting?: readonly TargetingReport[];
  /** Routes whose names have changed, as when a word in one has turned out to be a user's name. */
  readonly renamed?: readonly (readonly [routeId: number, name: string])[];
}

export function routeKeyOf({ route, routeId }: Pick<RequestRecord, 'route' | 'routeId'>): RouteKey {
  return routeId ?? route;
}
