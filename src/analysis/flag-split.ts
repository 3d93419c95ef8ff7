import { SplitHistory, type SavedHistory } from '../statistics/split-history.js';
import { Deployments } from './deployments.js';
import type { SplitFacts } from './findings.js';
import type { RequestRecord, ServedVariant } from './record.js';
import { RECENT_MS } from './round.js';
import { Arm, type Split, type Switch } from './split.js';

/** A variant is out of service when so many of its subjects were due and none came, and the odds against that are this long. */
const MISSED = { subjects: 20, odds: 1000 };
/** So it is when no request at all has come for so many of its usual gaps, and far longer than ever before. A quiet night is not that. */
const SILENT_GAPS = 2000;
/** One busy user can cause that too, so it is only a lull for this long and for this many of the flag's requests. */
const LULL = { milliseconds: 5000, requests: 100 };
/** A subject is observed once among so many requests, so that one busy user is no change of the split. */
const OBSERVATION_SPAN = 64;
/** Where nothing else tells which variant is the control. */
const CONTROL_NAMES = ['control', 'off'];

/** A flag's variant, with how often it is served. */
export class Variant extends Arm {
  override service: Arm['service'] = 'retired';
  override isTargetingKnown = false;
  /** The split's `steadySince` when `targetedOn` was last reported. */
  targetedSince = 0;
  isDefault = false;
  requests = 0;
  /** The flag's count of requests, and the time, at its last one. */
  lastNumber = 0;
  lastAt = -Infinity;
  /** Its requests since it came into service, and the longest time between two. */
  requestsInService = 0;
  longestGapMs = 0;
  /** How often another subject has come since then. The flag's count of observations at the last, and its subject. */
  arrivals = 0;
  lastArrival = 0;
  lastSubject = 0;
  /** A moving average of how many of the flag's observations lie between two such arrivals. */
  spacing = 0;

  /** Whether more is missing than chance explains. Few gaps tell little of the next, which then follows a Lomax distribution. */
  isOverdue(observations: number): boolean {
    const gaps = Math.max(this.arrivals - 1, 1);
    const factor = Math.max(MISSED.subjects, gaps * (MISSED.odds ** (1 / gaps) - 1));
    return observations - this.lastArrival > factor * this.spacing;
  }

  isSilent(now: number): boolean {
    const usualGapMs = (this.lastAt - this.arrivedAt) / (this.requestsInService - 1 || NaN);
    return now - this.lastAt >= Math.max(RECENT_MS, SILENT_GAPS * usualGapMs, 2 * this.longestGapMs);
  }
}

type SavedVariant = Omit<Variant, 'split' | 'statuses' | 'number' | 'statusIn' | 'isOverdue' | 'isSilent'>;

export interface SavedFlag {
  readonly flag: string;
  readonly variants: readonly SavedVariant[];
  readonly history: SavedHistory;
  readonly requests: number;
  readonly observations: number;
  readonly deployments: readonly [instance: number, number][];
}

/** A provider's split of one flag. Nothing declares it, so its control and its changes are inferred from who is served what. */
export class FlagSplit implements Split {
  readonly arms: Variant[] = [];
  /** It has served two variants within the window. */
  isCompared = false;
  control: Variant | undefined;
  switch: Switch | undefined;
  readonly deployments = new Deployments();
  readonly #history = new SplitHistory();
  /** A hash of the latest observation of each of some subjects. */
  readonly #observed = new Int32Array(OBSERVATION_SPAN);
  #requests = 0;
  #observations = 0;
  #latest: Variant | undefined;
  #steadySince = 0;

  constructor(readonly flag: string) {}

  get changePoints(): number[] {
    return this.#history.changePoints;
  }

  /** The latest change point, or 0. */
  get steadySince(): number {
    return this.#history.steadySince;
  }

  variantNamed(name: string): Variant | undefined {
    for (const variant of this.arms) if (variant.name === name) return variant;
    return undefined;
  }

  addVariant({ variant: name, isDefault }: ServedVariant): Variant {
    const variant = new Variant(this, name, this.arms.length + 1);
    variant.isDefault = isDefault;
    this.arms.push(variant);
    return variant;
  }

  /** Counts a request. */
  observe(variant: Variant, { startedAt, subject, isOversampled }: RequestRecord): void {
    const isNew = variant.service === 'retired';
    // A slow request of a variant that has since been retired does not bring it back.
    if (isNew && startedAt < variant.freshFrom) return;
    if (isOversampled && !isNew) return void (variant.lastAt = Math.max(variant.lastAt, startedAt));
    if (isNew) [variant.arrivedAt, variant.arrivals, variant.requestsInService] = [startedAt, 0, 0];
    if (variant.requests) variant.longestGapMs = Math.max(variant.longestGapMs, startedAt - variant.lastAt);
    variant.lastNumber = ++this.#requests;
    variant.requestsInService++;
    if (startedAt > variant.lastAt) variant.lastAt = startedAt;
    variant.service = 'served';
    variant.requests++;
    if (variant !== (this.#latest ??= variant)) this.isCompared = true;
    this.#latest = variant;

    const slot = subject & (OBSERVATION_SPAN - 1);
    const hash = subject ^ Math.imul(variant.number, 0x9e3779b1) ^ (this.#requests / OBSERVATION_SPAN);
    if (!isNew && this.#observed[slot] === hash) return;
    this.#observed[slot] = hash;
    this.#history.add(variant.number, startedAt, isNew);
    const gap = ++this.#observations - variant.lastArrival;
    variant.lastArrival = this.#observations;
    // One subject's burst of requests says nothing of how soon the next subject comes.
    if (!isNew && subject === variant.lastSubject) return;
    variant.lastSubject = subject;
    // The wait before its first request stands in only until there is a real gap.
    if (++variant.arrivals <= 2) variant.spacing = gap;
    else
      variant.spacing +=
        (Math.min(gap, MISSED.odds * variant.spacing) - variant.spacing) /
        Math.min(variant.arrivals - 1, MISSED.subjects);
  }

  refresh(): void {
    this.#history.check();
    if (this.#steadySince === this.steadySince) return;
    this.#steadySince = this.steadySince;
    // Who had a variant before the change says nothing of who has it now.
    for (const variant of this.arms) variant.isTargetingKnown = !!variant.targetedOn;
    this.#findControl();
  }

  /** Brings the control, the switch and each variant's service up to date. */
  review(now: number, windowMs: number): void {
    this.refresh();
    this.#findControl();
    for (const variant of this.arms) {
      if (variant.service === 'retired') continue;
      const [missed, idleMs] = [this.#requests - variant.lastNumber, now - variant.lastAt];
      const isLull = missed < LULL.requests || idleMs < LULL.milliseconds;
      const isDue = variant.isOverdue(this.#observations);
      const isGone = idleMs >= windowMs || variant.isSilent(now) || (isDue && !isLull);
      variant.service = isGone ? 'retired' : isDue ? 'lull' : 'served';
      if (variant.service === 'retired' && variant !== this.control) variant.freshFrom = now;
    }
    this.isCompared = this.arms.filter(({ lastAt }) => now - lastAt < windowMs).length > 1;
  }

  /** The control, or while there is none in service, the commonest others too. */
  referencesOf(arm: Arm): Variant[] {
    const { control } = this;
    if (arm === control) return [];
    if (control && control.service !== 'retired') return [control];
    const others = this.arms.filter((other) => other !== arm && other.service !== 'retired');
    return [...(control ? [control] : []), ...others.sort((a, b) => a.spacing - b.spacing).slice(0, 3)];
  }

  /** Takes an instance's word on the field that decides who gets a variant. Gives whether that changed anything. */
  noteTargeting(variant: Variant, field: string | undefined): boolean {
    this.refresh();
    const { targetedOn, isTargetingKnown } = variant;
    if (!field && targetedOn) {
      // Without a change of the split, a field that was found once has only slipped under the bar.
      if (variant.targetedSince >= this.steadySince) return false;
      variant.freshFrom = Math.max(variant.freshFrom, this.steadySince);
    }
    [variant.targetedOn, variant.targetedSince, variant.isTargetingKnown] = [field, this.steadySince, true];
    return field !== targetedOn || !isTargetingKnown;
  }

  facts(): SplitFacts {
    const served = this.arms.filter(({ service }) => service !== 'retired');
    return {
      flag: this.flag,
      since: this.steadySince,
      control: this.control?.name,
      targeting: served.map(({ name, targetedOn = '', isTargetingKnown }) => [
        name,
        isTargetingKnown ? targetedOn : null,
      ]),
    };
  }

  save(): SavedFlag {
    return {
      flag: this.flag,
      variants: this.arms.map(({ split: _split, statuses: _statuses, number: _number, ...saved }) => saved),
      history: this.#history.save(),
      requests: this.#requests,
      observations: this.#observations,
      deployments: [...this.deployments.classes],
    };
  }

  /** Its variants must have been added, in the same order. */
  restore({ variants, history, requests, observations, deployments }: SavedFlag): void {
    for (const [i, saved] of variants.entries()) Object.assign(this.arms[i]!, saved);
    for (const [instance, number] of deployments) this.deployments.classes.set(instance, number);
    this.#history.restore(history);
    [this.#requests, this.#observations, this.#steadySince] = [requests, observations, this.steadySince];
    [this.isCompared, this.#latest] = [variants.length > 1, this.arms[0]];
    this.#findControl();
  }

  #findControl(): void {
    const fallback =
      this.arms.find(({ isDefault }) => isDefault) ??
      this.arms.find(({ name }) => CONTROL_NAMES.includes(name));
    this.control = this.arms[(this.#history.control(fallback?.number) ?? 0) - 1];
    const at = this.control && this.#history.switchFrom(this.control.number);
    if (at !== this.switch?.at) this.switch = at === undefined ? undefined : { at };
  }
}
