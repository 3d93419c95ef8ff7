/** What the stores that instances share have in common. */
export interface SharedStore {
  /** How long a subject is kept after its last write, if not for ever. */
  readonly retentionMs?: number;
  /** Called every few seconds while the store is in use. Gives a warning if the store is losing what it was given, or is set up wrongly. */
  check?(): Promise<string | undefined>;
}

/** The `code` of an error by which a store says that it is up, and will take the call once it has moved its data. */
export const RESHARDING = 'FLAGSCOPE_RESHARDING';

export function isResharding(error: unknown): boolean {
  return (error as { code?: unknown } | undefined)?.code === RESHARDING;
}
