import type { SharedStore } from './shared-store.js';

/** The size of a service's batches, past which the oldest are dropped. */
export const MAX_LOG_BYTES = 16e6;
/** A read ends with the batch that passes this size. */
export const READ_BYTES = 64_000;
export const LEASE_MS = 6000;

/** How a service's judging stands. */
export interface LeaseState {
  /** The store's time, which the fleet goes by, in milliseconds since 1970. */
  readonly now: number;
  /** Set if the caller holds the lease. It is `kept` if no one else has had it in between. */
  readonly lease?: 'kept' | 'taken';
  /** The field `findings`. */
  readonly findings?: string;
}

/**
 * Where the instances of a fleet write their requests, and one of them its findings. Use `redisRequestLog()` or
 * `memoryRequestLog()`: these methods may change in any release.
 */
export interface RequestLog extends SharedStore {
  append(service: string, batch: string): Promise<void>;
  /** The batches after a position, oldest first, each with its own. */
  read(service: string, after: string | undefined): Promise<[position: string, batch: string][]>;
  /** With a token, it renews that holder's lease, or takes one that has ended. */
  poll(service: string, token?: string): Promise<LeaseState>;
  /** Sets fields, deletes those that are `null`, and renews the lease or gives it up. Gives `false`, and does nothing, unless the token holds it. */
  write(
    service: string,
    token: string,
    fields: Readonly<Record<string, string | null>>,
    release?: boolean,
  ): Promise<boolean>;
  get(service: string, field: string): Promise<string | undefined>;
  /** Gives `true` to the first token that asks for an id, and to no other. */
  claim(service: string, id: string, token: string): Promise<boolean>;
  /** Replaces hashes with others that only the log's secret gives. */
  pseudonymize(hashes: readonly number[]): number[];
  /** Encrypts and signs a text. */
  seal(text: string): string;
  /** Gives nothing for a text that this log's secret did not seal. */
  unseal(sealed: string): string | undefined;
}
