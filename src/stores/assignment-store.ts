import type { SharedStore } from './shared-store.js';

/** A subject was served a variant. Times are milliseconds since 1970, with a fraction. */
export interface StoredExposure {
  /** The targeting key, or a digest of a long one. A store outside the process should hash it. */
  readonly subject: string;
  readonly flag: string;
  readonly variant: string;
  readonly time: number;
}

export interface ExposureResult {
  /** The subject had never been served this variant. */
  readonly first: boolean;
  /** The variant that it had until now, if that was another. */
  readonly previous?: string;
}

/** A subject sent a tracked event. */
export interface StoredEvent {
  readonly subject: string;
  readonly name: string;
  readonly time: number;
}

/** A variant that the subject had been served by the time of the event. */
export interface Credit {
  readonly flag: string;
  readonly variant: string;
  /** No earlier event of this name was credited to it. */
  readonly first: boolean;
}

/**
 * Remembers assignments for several instances. Each call is atomic and gives one answer for each
 * item, in order. A call that rejects is repeated with the same `batchId` for up to a minute; if it
 * had taken effect, the store should give the same answers again.
 */
export interface AssignmentStore extends SharedStore {
  /** An empty batch asks whether the store can be reached. */
  expose(exposures: readonly StoredExposure[], batchId: string): Promise<ExposureResult[]>;
  credit(events: readonly StoredEvent[], batchId: string): Promise<Credit[][]>;
}
