import type { SharedStore } from './shared-store.js';

/** How far a rollout has come, for the whole fleet. It is plain JSON. */
export interface StoredRollout {
  readonly stage: 'running' | 'complete' | 'rolled-back';
  /** A percentage. */
  readonly share: number;
  /** Only ever rises: the share while it runs, then completion, and above all a rollback. */
  readonly rank: number;
  /** A digest of the flag and its two values. */
  readonly plan: string;
  readonly reason: string;
  readonly regression?: object;
}

/** Keeps the state of each rollout of a `GuardedProvider`. */
export interface RolloutStore extends Pick<SharedStore, 'check'> {
  read(name: string): Promise<StoredRollout | undefined>;
  /** In one step, keeps whichever has the higher rank, or the stored one in a tie. Gives the state that is then stored. */
  write(name: string, state: StoredRollout): Promise<StoredRollout>;
  /**
   * Whether the store may have just gone back to older data, so that the running instances have yet to
   * restore a rollback. It is asked before an instance serves a larger share.
   */
  isRestoring?(name: string): Promise<boolean>;
}
