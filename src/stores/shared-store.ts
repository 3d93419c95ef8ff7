/** What the stores that instances share have in common. */
export interface SharedStore {
  /** How long a subject is kept after its last write, if not for ever. */
  readonly retentionMs?: number;
  /** Asked now and then. Gives a warning if the store is losing what it was given. */
  check?(): Promise<string | undefined>;
}

/** The store's client has no connection, which at start-up is no fault. */
export class NotConnectedError extends Error {}

/** The store's warning, if it has one. A store that will not say how it is, as under a narrow ACL, still works. */
export async function warningOf(store: SharedStore): Promise<string | undefined> {
  try {
    return await store.check?.();
  } catch {
    return undefined;
  }
}
