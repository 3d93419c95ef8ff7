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
  /** The last sync refused a larger share, since the store may have just lost a rollback. */
  isRestoring = false;
  readonly #plan: Plan;
  readonly #store: RolloutStore;
  readonly #onRise: (announce: boolean) => void;
  /** The first read is over, even if it failed. A state that is read after that is announced as a change. */
  #hasTriedRead = false;
  /** The store has been seen to hold this rollout's state under its name, and not another plan's. */
  #ownsName = false;

  /** @param onRise Called when the state rises in rank. The state that is found at start-up is not to be announced. */
  constructor(plan: Plan, store: RolloutStore, onRise: (announce: boolean) => void) {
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

  /** Reads the store, and then writes what `propose` gives, or a state that the store has lost. Rejects when the store fails. */
  async sync(propose: () => StoredRollout | undefined): Promise<void> {
    const { name } = this.#plan;
    // A rollback is written even if the read fails, unless another plan is known to have this name.
    const read = !this.isUnsaved
      ? await this.#read()
      : this.#ownsName
        ? undefined
        : await this.#read().catch(() => undefined);
    const stored = read?.stored;
    const proposal = propose();
    const isRestoring =
      !!read?.isRestoring ||
      (this.#isRiskyRise(proposal) && (await withTimeout(TIMEOUT, () => this.#store.isRestoring!(name))));
    this.isRestoring = isRestoring;
    const { known } = this;
    const rises = proposal && proposal.rank > (known?.rank ?? -1);
    const wanted = rises && (!isRestoring || proposal.stage === 'rolled-back') ? proposal : known;
    if (!wanted || wanted.rank <= (stored?.rank ?? -1)) return;
    if (this.isTaken && !(this.#ownsName && wanted.stage === 'rolled-back')) return;
    this.#adopt(checked(await withTimeout(TIMEOUT, () => this.#store.write(name, wanted))), true);
  }

  /** Whether the state would raise the share, on a store that can go back to older data. */
  #isRiskyRise(state: StoredRollout | undefined): boolean {
    const rises = !!state && state.stage !== 'rolled-back' && state.rank > (this.known?.rank ?? -1);
    return rises && typeof this.#store.isRestoring === 'function';
  }

  async #read(): Promise<Reading> {
    const { name } = this.#plan;
    const announce = this.#hasTriedRead;
    const ask = async (): Promise<Reading> => {
      const stored = (await this.#store.read(name)) ?? undefined;
      // `isRestoring` is called after the read, so that a restart between the two is seen.
      return { stored, isRestoring: this.#isRiskyRise(stored) && (await this.#store.isRestoring!(name)) };
    };
    try {
      const read = await withTimeout(TIMEOUT, ask);
      if (read.stored === undefined) this.isTaken = false;
      else this.#adopt(checked(read.stored), announce, !read.isRestoring);
      return read;
    } finally {
      this.#hasTriedRead = true;
    }
  }

  #adopt(stored: StoredRollout, announce: boolean, isTrusted = true): void {
    const isRolledBack = stored.stage === 'rolled-back';
    if (isRolledBack) this.isUnsaved = false;
    this.isTaken = !isRolledBack && stored.plan !== this.#plan.digest;
    this.#ownsName ||= !this.isTaken;
    if (isTrusted && !this.isTaken && stored.rank > (this.known?.rank ?? -1)) this.#rise(stored, announce);
  }

  #rise(state: StoredRollout, announce: boolean): void {
    this.known = state;
    this.#onRise(announce);
  }
}
