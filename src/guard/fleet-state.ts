import type { RolloutStore, StoredRollout } from '../stores/rollout-store.js';
import { withTimeout } from '../stores/timeout.js';
import { isRecord } from '../telemetry/check-options.js';
import type { Plan } from './plan.js';
import { rankOf } from './stages.js';

const TIMEOUT = { ms: 3000 };
const STAGES: readonly unknown[] = ['running', 'complete', 'rolled-back'];

interface Reading {
  readonly stored: StoredRollout | undefined;
  readonly isRestoring: boolean;
}

function checked(answer: StoredRollout): StoredRollout {
  const isState =
    isRecord(answer) &&
    STAGES.includes(answer.stage) &&
    typeof answer.share === 'number' &&
    answer.share >= 0 &&
    answer.share <= 100 &&
    answer.rank === rankOf(answer) &&
    typeof answer.reason === 'string';
  if (!isState) throw new TypeError('what it holds under that name is no state of a rollout');
  return answer;
}

/**
 * This instance's copy of a rollout's state. The copy and the store only ever rise in rank, and a rollback
 * has the highest. So calls may overlap, fail or come late, and none can undo a rollback.
 */
export class FleetState {
  /** Unset until the store has answered, or this instance has rolled back. */
  known: StoredRollout | undefined;
  /** The store has not confirmed this instance's rollback. */
  isUnsaved = false;
  /** The store has this name for another flag or other values. */
  isTaken = false;
  /** The last sync left out a larger share, since the store may have just lost a rollback. */
  isRestoring = false;
  readonly #plan: Plan;
  readonly #store: RolloutStore;
  readonly #onRise: (isNews: boolean) => void;
  /** The store was read and had nothing, or could not be read. What it has later is then a change. */
  #hasAsked = false;
  /** The store has had this rollout's own state. */
  #isOwn = false;

  /** @param onRise It is no news when it is what the store held as this instance started. */
  constructor(plan: Plan, store: RolloutStore, onRise: (isNews: boolean) => void) {
    this.#plan = plan;
    this.#store = store;
    this.#onRise = onRise;
  }

  /** What happens while the store fails, as a phrase for a warning. */
  get fallback(): string {
    if (this.isUnsaved) return 'only this instance is rolled back';
    return this.known ? 'its last known state is served' : 'everyone gets "from"';
  }

  /** Takes effect here at once. Every other change waits for the store, which may know of a rollback. */
  rollBack(state: StoredRollout): void {
    if (this.known?.stage === 'rolled-back') return;
    this.isUnsaved = true;
    this.#rise(state, true);
  }

  /** Learns what the store has, and then gives it what `propose` says, or restores what it has lost. Rejects when the store fails. */
  async sync(propose: () => StoredRollout | undefined): Promise<void> {
    const { name } = this.#plan;
    // A rollback must land even where the store cannot be read, but not on a name that is another's.
    const read = !this.isUnsaved
      ? await this.#read()
      : this.#isOwn
        ? undefined
        : await this.#read().catch(() => undefined);
    const stored = read?.stored;
    const proposal = propose();
    const isRestoring =
      !!read?.isRestoring ||
      (this.#needsTrust(proposal) && (await withTimeout(TIMEOUT, () => this.#store.isRestoring!(name))));
    this.isRestoring = isRestoring;
    const { known } = this;
    const rises = proposal && proposal.rank > (known?.rank ?? -1);
    const wanted = rises && (!isRestoring || proposal.stage === 'rolled-back') ? proposal : known;
    if (!wanted || wanted.rank <= (stored?.rank ?? -1)) return;
    if (this.isTaken && !(this.#isOwn && wanted.stage === 'rolled-back')) return;
    this.#learn(checked(await withTimeout(TIMEOUT, () => this.#store.write(name, wanted))), true);
  }

  /** Whether it would let more of the new value out, on a store that can go back to older data. */
  #needsTrust(state: StoredRollout | undefined): boolean {
    const rises = !!state && state.stage !== 'rolled-back' && state.rank > (this.known?.rank ?? -1);
    return rises && typeof this.#store.isRestoring === 'function';
  }

  async #read(): Promise<Reading> {
    const { name } = this.#plan;
    const isNews = this.#hasAsked;
    const ask = async (): Promise<Reading> => {
      const stored = (await this.#store.read(name)) ?? undefined;
      // It is asked second, so that a restart between the two is seen.
      return { stored, isRestoring: this.#needsTrust(stored) && (await this.#store.isRestoring!(name)) };
    };
    try {
      const read = await withTimeout(TIMEOUT, ask);
      if (read.stored === undefined) this.isTaken = false;
      else this.#learn(checked(read.stored), isNews, !read.isRestoring);
      return read;
    } finally {
      this.#hasAsked = true;
    }
  }

  #learn(stored: StoredRollout, isNews: boolean, isTrusted = true): void {
    const isRolledBack = stored.stage === 'rolled-back';
    if (isRolledBack) this.isUnsaved = false;
    this.isTaken = !isRolledBack && stored.plan !== this.#plan.digest;
    this.#isOwn ||= !this.isTaken;
    if (isTrusted && !this.isTaken && stored.rank > (this.known?.rank ?? -1)) this.#rise(stored, isNews);
  }

  #rise(state: StoredRollout, isNews: boolean): void {
    this.known = state;
    this.#onRise(isNews);
  }
}
