import type { Regression } from '../analysis/findings.js';
import type { RolloutWatch } from '../telemetry/delivery/rollout-watch.js';
import type { FlagValue, ResolutionDetails } from '../core/flag-types.js';
import type { FlagRequest } from '../server/wrapping-provider.js';
import { CircuitBreaker } from '../stores/circuit-breaker.js';
import type { StoredRollout } from '../stores/rollout-store.js';
import { BackgroundCallback } from '../telemetry/delivery/background-callback.js';
import { inBackground } from '../telemetry/delivery/deadline.js';
import { subjectReader } from '../telemetry/events/privacy.js';
import { messageOf } from '../telemetry/text.js';
import { FleetState } from './fleet-state.js';
import { HoldBack } from './hold-back.js';
import type { GuardOptions, RolloutStatus } from './options.js';
import type { Plan } from './plan.js';
import { SetUpWarnings } from './set-up-warnings.js';
import { completed, decide, rolledBack, started, type Decision } from './stages.js';

const TAKEN =
  'The store has this name for another flag, other values or another kind of split. Give the rollout a new name.';
const RESTORING =
  'Its store may have just gone back to older data, so the share does not rise for a few seconds, while other instances restore any rollback.';
const TURN_MS = 250;
const SYNC_EVERY_MS = 1000;
/** A store that is back from an outage may be empty. Other instances get this long to restore a rollback. */
const RESTORE_MS = 5000;

/** Runs one rollout on this instance: it acts on the judge's findings, keeps in step with the store, and tells of each change. */
export class GuardedRollout {
  readonly #plan: Plan;
  readonly #state: FleetState;
  readonly #holdBack: HoldBack;
  readonly #watch: RolloutWatch;
  readonly #warnings: SetUpWarnings;
  readonly #breaker: CircuitBreaker;
  readonly #onChange: BackgroundCallback<RolloutStatus>;
  readonly #onShare: () => void;
  #decision: Decision = {};
  /** Set while it runs in the background. */
  #timer: ReturnType<typeof setTimeout> | undefined;
  #wasStarted = false;
  #syncs = 0;
  #syncedAt = -Infinity;
  #unreadAt = -Infinity;
  /** When this instance saw it advance. Until the hold is over, too few subjects are then to be expected. */
  #advancedAt = -Infinity;
  #step: StoredRollout | undefined;
  #announced = '';
  /** It has started or been evaluated, so the application may have kept a value. */
  #hasServed = false;

  constructor(plan: Plan, { requests, store, subject, onChange }: GuardOptions, onShare: () => void) {
    const warn = (message: string): void => this.#watch.warn(`${plan.title}: ${message}`);
    const warnings = new SetUpWarnings(plan, warn);
    const subjectOf = subjectReader(subject && ((context) => subject(context)), (error) =>
      warnings.once('subject', `subject failed, so that context is held back: ${messageOf(error)}`),
    );
    this.#plan = plan;
    this.#onShare = onShare;
    this.#warnings = warnings;
    this.#state = new FleetState(plan, store, (isNews) => this.#onRise(isNews));
    this.#holdBack = new HoldBack(plan, (context) => subjectOf(context, ''), warnings.onOtherValue);
    this.#breaker = new CircuitBreaker({
      store,
      warn: (topic, message) => (topic ? warnings.once(topic, message) : warn(message)),
      consequence: () => `the store failed, so ${this.#state.fallback} until it is back`,
    });
    this.#onChange = new BackgroundCallback(onChange, (message) =>
      warnings.once('onChange', `onChange failed: ${message}`),
    );
    this.#watch = requests.watchRollout({
      name: plan.name,
      flag: plan.flag,
      hasOwnSplit: plan.steps.length > 0,
      minSubjects: plan.minSubjects,
      sideOf: (evaluation) => this.#holdBack.sideOf(evaluation, this.#state.known),
      isOutside: ({ hookContext }) => !this.#holdBack.reaches(hookContext.context, this.#state.known),
      progress: () => this.#status(),
    });
  }

  get name(): string {
    return this.#plan.name;
  }

  /** Resolves when the store has answered, failed or taken too long. */
  async start(): Promise<void> {
    if (this.#timer) return;
    this.#wasStarted = true;
    this.#watch.show(true);
    this.#loop();
    await this.#sync();
    this.#hasServed = true;
  }

  async stop(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#watch.show(false);
    this.#watch.endSteps(false);
    if (this.#state.isUnsaved) await this.#sync();
  }

  async resolve({ ask, context, defaultValue }: FlagRequest): Promise<ResolutionDetails<FlagValue>> {
    // A wrapper of the user's own may never call `initialize`.
    if (!this.#wasStarted) void this.start();
    this.#hasServed = true;
    this.#warnings.onEvaluation(defaultValue);
    try {
      const resolution = await ask(context);
      return resolution && this.#holdBack.decide(resolution, context, this.#state.known);
    } catch (error) {
      this.#holdBack.isOff = true;
      throw error;
    }
  }

  refresh(): Promise<void> | undefined {
    return this.#watch.refresh();
  }

  /** Acts on what has been judged, and asks the store. */
  async status(): Promise<RolloutStatus> {
    this.#review();
    await this.#sync();
    return this.#status();
  }

  async rollBack(): Promise<RolloutStatus> {
    this.#state.rollBack(rolledBack(this.#plan, 'rollBack() was called.'));
    await this.#sync();
    if (this.#state.isTaken)
      throw new Error(`${this.#plan.title} is rolled back on this instance only. ${TAKEN}`);
    return this.#status();
  }

  async complete(): Promise<RolloutStatus> {
    const refusal = (why: string, cause?: unknown): Error =>
      new Error(`${this.#plan.title} cannot be completed: ${why}`, { cause });
    const isRolledBack = (): boolean => this.#state.known?.stage === 'rolled-back';
    if (!this.#state.known && this.#awaitsRestore)
      throw refusal('its store has just been away. Try again in a few seconds');
    if (!isRolledBack())
      await this.#state
        .sync(() => completed(this.#plan, 'complete() was called.'))
        .catch((error: unknown) => {
          throw refusal(`the store failed: ${messageOf(error)}`, error);
        });
    if (isRolledBack()) throw refusal('it was rolled back. Give it a new name to start afresh');
    if (this.#state.isTaken) throw refusal(TAKEN);
    if (this.#state.known?.stage !== 'complete')
      throw refusal('its store may have just gone back to older data. Try again in a few seconds');
    return this.#status();
  }

  get #awaitsRestore(): boolean {
    return performance.now() - this.#unreadAt < RESTORE_MS;
  }

  #loop(): void {
    this.#timer = inBackground(() => {
      this.#loop();
      const wasUnsaved = this.#state.isUnsaved;
      this.#review();
      const isDue = !this.#syncs && performance.now() - this.#syncedAt >= SYNC_EVERY_MS;
      if (isDue || this.#state.isUnsaved !== wasUnsaved) void this.#sync();
    }, TURN_MS);
  }

  #review(): void {
    const { known } = this.#state;
    if (known?.stage !== 'running' || !this.#timer) return;
    this.#decide(known);
    const { next } = this.#decision;
    if (next?.stage === 'rolled-back') this.#state.rollBack(next);
    else this.#announce();
  }

  #decide(step: StoredRollout): void {
    try {
      const evidence = this.#watch.evidence(step.share);
      this.#warnings.review(this.#holdBack.results, evidence);
      this.#decision = decide(this.#plan, step, evidence, this.#holdBack.isOff);
    } catch (error) {
      // What a timer throws is an uncaught exception.
      this.#decision = { waitsFor: 'something else', note: 'It could not be judged.' };
      this.#warnings.once('judge', `it could not be judged: ${messageOf(error)}`);
    }
  }

  /** It never rejects. */
  async #sync(): Promise<void> {
    const state = this.#state;
    this.#syncs++;
    this.#syncedAt = performance.now();
    try {
      await this.#breaker.call(() => state.sync(() => this.#proposal()));
      if (state.isTaken) this.#warnings.once('taken', TAKEN);
    } catch {
      this.#unreadAt = performance.now();
    } finally {
      this.#syncs--;
    }
  }

  #proposal(): StoredRollout | undefined {
    if (!this.#timer) return undefined;
    if (this.#state.known) return this.#decision.next;
    return this.#awaitsRestore ? undefined : started(this.#plan);
  }

  #onRise(isNews: boolean): void {
    const known = this.#state.known!;
    const isNewShare = known.share !== (this.#step?.share ?? 0);
    if (this.#step) this.#advancedAt = performance.now();
    this.#step = known;
    this.#decision = {};
    if (known.stage !== 'running') this.#watch.endSteps(true);
    else if (this.#timer) this.#decide(known);
    this.#announce(isNews);
    if (isNewShare && this.#hasServed) this.#onShare();
    // The requests of processes that crashed may show harm before this one has served any.
    if (this.#decision.next?.stage !== 'rolled-back') return;
    this.#state.rollBack(this.#decision.next);
    void this.#sync();
  }

  #announce(isNews = true): void {
    const status = this.#status();
    const position = `${status.state} ${status.share}`;
    if (position === this.#announced) return;
    this.#announced = position;
    if (!isNews) return;
    this.#watch.announce(status);
    this.#onChange.call(status);
  }

  #status(): RolloutStatus {
    const { name, flag, holdMs } = this.#plan;
    const { known, isTaken, isUnsaved, isRestoring } = this.#state;
    if (!known || (isTaken && known.stage !== 'rolled-back')) {
      const reason = isTaken
        ? TAKEN
        : isRestoring
          ? RESTORING
          : 'Its state is not known from the store, so everyone gets "from".';
      return { name, flag, state: 'waiting', share: known?.share ?? 0, reason };
    }
    const { waitsFor, note } = this.#decision;
    const isUnread = !!this.#timer && known.stage === 'running' && !this.#holdBack.results.all;
    const isEarly = waitsFor === 'subjects' && performance.now() - this.#advancedAt <= holdMs;
    return {
      name,
      flag,
      state: waitsFor && !isEarly ? 'waiting' : known.stage,
      share: known.share,
      reason: [
        known.reason,
        note,
        isRestoring && known.stage === 'running' && RESTORING,
        isUnread && 'Its flag has not been evaluated on this instance.',
      ]
        .filter(Boolean)
        .join(' '),
      ...(known.regression && { regression: structuredClone(known.regression) as Regression }),
      ...(isUnsaved && { unsaved: true }),
    };
  }
}
