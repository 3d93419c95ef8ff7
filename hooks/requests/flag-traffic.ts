import type { Moment } from '../../src/statistics/onset.js';
import { SplitHistory } from '../../src/statistics/split-history.js';
import { canSeparate, separatingField } from '../../src/statistics/targeting.js';
import { ContextSample, profileOf } from '../../src/telemetry/context-sample.js';
import type { EvaluationContext } from '../../src/core/flag-types.js';

/** A variant is out of service when so many of its requests were due and none came. */
const MISSED_REQUESTS = 20;
/** One busy user can cause that too, so it stays for this long and for this many of the flag's requests. */
const LULL = { milliseconds: 5000, requests: 100 };
/** A subject is sighted once among so many requests, so that one busy user is no change of the split. */
const SIGHTING_SPAN = 64;
/** A full sample of contexts takes one in so many sightings. */
const SAMPLE_EVERY = 32;
/** Where nothing else tells which variant is the control. */
const CONTROL_NAMES = ['control', 'off'];

/** A request, as it reads a flag. */
export interface Reader extends Moment {
  /** A hash of its subject. */
  readonly subject: number;
}

/** What is known of one variant, apart from how its requests went. */
export class VariantTraffic {
  /** `lull` and `retired` are out of service, for a moment and for longer. */
  service: 'served' | 'lull' | 'retired' = 'retired';
  /** The id of its first request since it was last out of service. */
  arrivedAt = 0;
  /** Its requests before this id are not judged: it may have been mended since, or gone to other subjects. */
  freshFrom = 0;
  /** The flag's count of requests, and the time, at its last one. */
  lastNumber = 0;
  lastAt = -Infinity;
  /** A moving average of how many of the flag's requests lie between two of its own. */
  spacing = 0;
  requests = 0;
  /** Its requests since its contexts were last dropped. */
  requestsSampled = 0;
  /** Some scope has judged it. */
  hasStandings = false;
  sightings = 0;
  readonly contexts = new ContextSample();
  /** The field that decides who gets it. It is `null` until there are enough contexts to tell. */
  targetedOn: string | null | undefined = null;
  /** The start of the period, and the revision of the samples, that `targetedOn` was last found from. */
  targetedSince = 0;
  contextsRevision = -1;

  /** @param number From 1. */
  constructor(
    readonly flag: FlagTraffic,
    readonly name: string,
    readonly number: number,
    readonly isCodeDefault: boolean,
  ) {}
}

/** Who is served which of a flag's variants, and how that has changed. */
export class FlagTraffic {
  readonly variants: VariantTraffic[] = [];
  /** It has served two variants within the window. */
  isRollout = false;
  /** Unset where neither a change, nor the code's default, nor a name tells. */
  control: VariantTraffic | undefined;
  /** When the control was taken from everyone, if it still is. */
  switchedAt: Moment | undefined;
  /** The highest id of a request that has read it. */
  lastRequestId = 0;
  readonly #history = new SplitHistory();
  readonly #sighted = new Int32Array(SIGHTING_SPAN);
  #requests = 0;
  #latest: VariantTraffic | undefined;
  #sampledSince = 0;
  #lookedAt = -Infinity;

  constructor(readonly key: string) {}

  /** The ids of the requests at which the split changed. */
  get cuts(): number[] {
    return this.#history.cuts;
  }

  /** Notes a request's first read of the flag. */
  add(variant: VariantTraffic, request: Reader, context: Readonly<EvaluationContext>): void {
    const { id, at, subject } = request;
    const isNew = variant.service === 'retired';
    const gap = ++this.#requests - variant.lastNumber;
    if (isNew) [variant.arrivedAt, variant.spacing] = [id, 0];
    else if (!variant.spacing) variant.spacing = gap;
    else
      variant.spacing +=
        (Math.min(gap, MISSED_REQUESTS * variant.spacing) - variant.spacing) / MISSED_REQUESTS;
    variant.lastNumber = this.#requests;
    variant.lastAt = Math.max(at, variant.lastAt);
    variant.service = 'served';
    variant.requests++;
    variant.requestsSampled++;
    if (variant !== (this.#latest ??= variant)) this.isRollout = true;
    this.#latest = variant;

    const sighting =
      subject ^ Math.imul(variant.number, 0x9e3779b1) ^ Math.floor(this.#requests / SIGHTING_SPAN);
    if (!isNew && this.#sighted[subject & (SIGHTING_SPAN - 1)] === sighting) return;
    this.#sighted[subject & (SIGHTING_SPAN - 1)] = sighting;
    this.#history.add(variant.number, id, at, isNew);
    if (!this.isRollout) return;
    this.#dropStaleContexts();
    const { contexts } = variant;
    if ((!contexts.isFull || ++variant.sightings % SAMPLE_EVERY === 0) && !contexts.has(subject))
      contexts.add(subject, id, profileOf(context));
  }

  /**
   * Brings the control, the switch and each variant's service up to date.
   * @param nextId The id that the next request will have.
   * @param lookedBefore Unless the split has changed, nothing is done if it was last done after this time.
   */
  review(now: number, windowMs: number, nextId: number, lookedBefore: number): void {
    const history = this.#history;
    history.check();
    this.#dropStaleContexts();
    if (this.#lookedAt > lookedBefore) return;
    this.#lookedAt = now;
    const fallback =
      this.variants.find(({ isCodeDefault }) => isCodeDefault) ??
      this.variants.find(({ name }) => CONTROL_NAMES.includes(name));
    this.control = this.variants[(history.control(fallback?.number) ?? 0) - 1];
    this.switchedAt = this.control && history.switchFrom(this.control.number);

    for (const variant of this.variants) {
      if (variant.service === 'retired') continue;
      const [missed, idleMs] = [this.#requests - variant.lastNumber, now - variant.lastAt];
      const isLull = missed < LULL.requests || idleMs < LULL.milliseconds;
      const isDue = missed > MISSED_REQUESTS * variant.spacing;
      variant.service = idleMs >= windowMs || (isDue && !isLull) ? 'retired' : isDue ? 'lull' : 'served';
      if (variant.service === 'retired' && variant !== this.control) variant.freshFrom = nextId;
    }
    this.isRollout = this.variants.filter(({ lastAt }) => now - lastAt < windowMs).length > 1;
    this.#findTargeting();
  }

  /** What a variant is compared with: the control, or while there is none in service, the commonest others too. */
  referencesOf(variant: VariantTraffic): VariantTraffic[] {
    const { control } = this;
    if (variant === control) return [];
    if (control && control.service !== 'retired') return [control];
    const others = this.variants.filter((other) => other !== variant && other.service !== 'retired');
    return [...(control ? [control] : []), ...others.sort((a, b) => a.spacing - b.spacing).slice(0, 3)];
  }

  /** Looks for a field that decides who gets each variant. Where the samples are too small, the last answer stands. */
  #findTargeting(): void {
    for (const variant of this.variants) {
      const reference = this.referencesOf(variant).find(({ contexts }) =>
        canSeparate(variant.contexts.size, contexts.size),
      );
      const revision = variant.contexts.revision + (reference?.contexts.revision ?? NaN);
      if (!reference || revision === variant.contextsRevision) continue;
      variant.contextsRevision = revision;
      const field = separatingField(variant.contexts, reference.contexts);
      // Without a change of the split, a field that was found once has only slipped under the bar.
      if (!field && variant.targetedOn && variant.targetedSince >= this.#sampledSince) continue;
      if (!field && variant.targetedOn) variant.freshFrom = Math.max(variant.freshFrom, this.#sampledSince);
      [variant.targetedOn, variant.targetedSince] = [field, this.#sampledSince];
    }
  }

  /** Who had a variant before the split changed says nothing of who has it now. */
  #dropStaleContexts(): void {
    const { steadySince } = this.#history;
    if (steadySince === this.#sampledSince) return;
    this.#sampledSince = steadySince;
    this.#lookedAt = -Infinity;
    for (const variant of this.variants) {
      variant.contexts.forgetBefore(steadySince);
      variant.targetedOn ||= null;
      variant.requestsSampled = 0;
    }
  }
}
