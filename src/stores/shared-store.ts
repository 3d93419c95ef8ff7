/** What the stores that instances share have in common. */
export interface SharedStore {
  /** How long a subject is kept after its last write, if not for ever. */
  readonly retentionMs?: number;
  /** Asked now and then. Gives a warning if the store is losing what it was given, or is set up wrongly. */
  check?(): Promise<string | undefined>;
}

/** The `code` of an error by which a store says that it is up, and will take the call once it has moved its data. */
export const RESHARDING = 'FLAGSCOPE_RESHARDING';

export function isResharding(error: unknown): boolean {
  return (error as { code?: unknown } | undefined)?.code === RESHARDING;
}

const CHECK_EVERY_MS = 5000;

/** Asks a store how it is, one call at a time, and passes its warning on. */
export class StoreCheck {
  readonly #store: SharedStore;
  readonly #warn: (topic: string, message: string) => void;
  #checking: Promise<string | undefined> | undefined;
  #checkedAt = -Infinity;

  constructor(store: SharedStore, warn: (topic: string, message: string) => void) {
    this.#store = store;
    this.#warn = warn;
  }

  /** In the background, unless it was asked lately. */
  runIfDue(): void {
    if (performance.now() - this.#checkedAt >= CHECK_EVERY_MS) void this.run();
  }

  /** @param symptom The warning to give where the store knows of no cause. */
  async run(symptom?: string): Promise<void> {
    this.#checkedAt = performance.now();
    const warning = (await (this.#checking ??= this.#ask())) ?? symptom;
    this.#checking = undefined;
    if (warning) this.#warn(`store check ${warning.replace(/\d+/g, '')}`, warning);
  }

  async #ask(): Promise<string | undefined> {
    try {
      return await this.#store.check?.();
    } catch {
      // A store that will not say how it is, as under a narrow ACL, still works.
      return undefined;
    }
  }
}
