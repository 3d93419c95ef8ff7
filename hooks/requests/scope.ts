import type { Figures, Finding } from '../../src/statistics/contrast.js';
import type { Harm } from '../../src/statistics/recovery.js';
import type { Signal } from '../../src/statistics/regression.js';
import type { VariantTraffic } from './flag-traffic.js';
import type { RequestLog } from './request-log.js';

/** A finding that has been named, and stands until its variant recovers or is out of service. */
export interface StandingHarm extends Harm, Figures {
  readonly evidence: number;
  readonly isSideBySide: boolean;
  readonly alongside: readonly string[];
  /** Unset if it shows only over all routes. The figures are of this route. */
  readonly route: RouteScope | undefined;
  /** The id of the next request as it was first found. */
  readonly namedAt: number;
  /** When its figures were taken, and when it was last seen to hold. */
  readonly foundAt: number;
  confirmedAt: number;
}

/** How one variant stands in one scope. */
export class Standing {
  /** The votes of its subjects and the control's that have been compared. */
  subjects: [own: number, control: number] = [0, 0];
  isBetter = false;
  /** It looks worse, and is not named: for want of evidence, or since the harm did not begin at the switch or is another flag's. */
  doubt: { readonly kind: 'evidence' | 'onset' | 'other flag'; readonly test: Finding['test'] } | undefined;
  readonly harms = new Map<Signal, StandingHarm>();
  /** The id of the next request when it was last found no worse. */
  clearUntil: number | undefined;
  /** The id of the request since which it has recovered. Earlier ones are not judged again. */
  freshFrom = 0;
}

/** Requests that are judged together: those of a route, or of all routes. */
export class Scope {
  readonly standings = new Map<VariantTraffic, Standing>();
  /** What has come since it was last judged. A failure counts for many, so that it is judged sooner. */
  news = 0;
  judgedAt = -Infinity;

  standingOf(variant: VariantTraffic): Standing {
    let standing = this.standings.get(variant);
    if (!standing) this.standings.set(variant, (standing = new Standing()));
    variant.hasStandings = true;
    return standing;
  }
}

/** A route's name may be learnt after its first requests, so it is asked for when it is shown. */
export type RouteKey = string | { readonly name: string };

export class RouteScope extends Scope {
  /** When its latest request was logged. */
  usedAt = 0;

  /** @param key The empty string for work that has no name. */
  constructor(
    readonly key: RouteKey,
    readonly log: RequestLog,
  ) {
    super();
  }

  get name(): string | undefined {
    return (typeof this.key === 'string' ? this.key : this.key.name) || undefined;
  }
}
