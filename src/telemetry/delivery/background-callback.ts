import { messageOf } from '../text.js';

/** A user's callback that runs in a microtask and may be asynchronous. Its errors go to `onFailure`. */
export class BackgroundCallback<Argument> {
  readonly #callback: ((argument: Argument) => unknown) | undefined;
  readonly #onFailure: (message: string) => void;
  readonly #running = new Set<Promise<unknown>>();

  constructor(callback: ((argument: Argument) => unknown) | undefined, onFailure: (message: string) => void) {
    this.#callback = callback;
    this.#onFailure = onFailure;
  }

  call(argument: Argument): void {
    if (!this.#callback) return;
    const called: Promise<unknown> = Promise.resolve(argument)
      .then(this.#callback)
      .catch((error: unknown) => this.#onFailure(messageOf(error)))
      .finally(() => this.#running.delete(called));
    this.#running.add(called);
  }

  /** Gives nothing when no call is running. */
  settled(): Promise<unknown> | undefined {
    return this.#running.size ? Promise.all(this.#running) : undefined;
  }
}
