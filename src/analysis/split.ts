// What is compared: the arms of a split. They are a flag's variants, or the two sides of a rollout.
import type { Figures } from '../statistics/contrast.js';
import type { Harm } from '../statistics/recovery.js';
import type { Signal, Test } from '../statistics/regression.js';
import type { Deployments } from './deployments.js';
import type { Measure } from './measures.js';
import type { Scope } from './scope.js';

/** An arm has at most one harm of each kind in a scope. */
export type HarmKind = `${Signal} ${Measure}`;

/** A finding that has been named. It stands until its arm recovers or is out of service. */
export interface NamedHarm extends Harm, Figures {
  readonly measure: Measure;
  readonly evidence: number;
  readonly since: number;
  readonly traceId: string | undefined;
  /** How many of the arm's requests were bad. */
  readonly badRequests: number;
  /** When the same harm ended on another route. */
  mendedAt?: number;
  readonly isSideBySide: boolean;
  /** It was named before the arm's targeting was known. */
  readonly mayBeTargeted: boolean;
  readonly alongside: readonly string[];
  /** The route that the figures are of. Unset if it shows only over all routes. */
  readonly route: Scope | undefined;
  /** When it was first found, when its figures were taken, and when it was last seen to hold. */
  readonly namedAt: number;
  readonly foundAt: number;
  confirmedAt: number;
}

/** Why an arm that looks worse is not named: the evidence is weak, the harm did not begin at the switch, or another flag explains it. */
export interface Inconclusive {
  readonly why: 'evidence' | 'onset' | 'other flag';
  readonly measure: Measure;
  readonly test: Test;
}

/** How one arm compares with its control in one scope. */
export class VariantStatus {
  /** How many subjects have been compared. */
  subjects: [own: number, control: number] = [0, 0];
  /** How many subjects on the smaller side have had their durations compared. */
  timedSubjects = 0;
  isBetter = false;
  inconclusive: Inconclusive | undefined;
  readonly harms = new Map<HarmKind, NamedHarm>();
  /** When it was last found no worse. */
  clearUntil: number | undefined;
  /** When it recovered. Its earlier requests are not judged again. */
  freshFrom = 0;
}

/** A variant of a flag, or a side of a rollout. */
export class Arm {
  /** `lull` and `retired` are out of service, for a moment and for longer. */
  service: 'served' | 'lull' | 'retired' = 'served';
  /** When it last came into service. */
  arrivedAt = 0;
  /** Its earlier requests are not judged: it may have been mended since, or gone to other subjects. */
  freshFrom = 0;
  /** The context field that decides who gets it. */
  targetedOn: string | undefined;
  /** False until enough contexts have been seen to set or to rule out `targetedOn`. */
  isTargetingKnown = true;
  readonly statuses = new Map<Scope, VariantStatus>();

  /** @param number From 1. */
  constructor(
    readonly split: Split,
    public name: string,
    readonly number: number,
  ) {}

  statusIn(scope: Scope): VariantStatus {
    let status = this.statuses.get(scope);
    if (!status) this.statuses.set(scope, (status = new VariantStatus()));
    return status;
  }
}

/** The moment when a flag's control was taken from everyone. */
export interface Switch {
  readonly at: number;
  /** The kinds of harm that began at another time. Unset until all routes have been looked at together. */
  otherOnsets?: Set<HarmKind>;
}

/** A division of subjects into arms. */
export interface Split {
  readonly flag: string;
  readonly arms: readonly Arm[];
  /** It has two arms to compare. */
  readonly isCompared: boolean;
  /** Unset where neither a change, nor the code's default, nor a name tells. */
  readonly control: Arm | undefined;
  /** The times at which the arms' shares changed. */
  readonly changePoints: readonly number[];
  /** Set while the control is out of service after a switch for everyone. */
  readonly switch?: Switch;
  /** Unset where every instance is known to serve the same split. */
  readonly deployments?: Deployments;
  /** What an arm is compared with. */
  referencesOf(arm: Arm): readonly Arm[];
  /** Looks for a change among the latest requests, before they are judged. */
  refresh?(): void;
}
