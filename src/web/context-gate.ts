import type { Binding } from '../core/bindings.js';
import { failureOf } from '../core/errors.js';
import { ClientProviderEvents as Events, type EventContext } from '../core/events.js';
import type { EvaluationContext } from '../core/flag-types.js';
import type { ProviderSession } from '../core/provider-session.js';
import { reconcile } from './reconcile.js';
import type { Provider, ProviderOptions } from './types.js';

/** The context that each provider was last given. */
const given = new WeakMap<ProviderSession, EvaluationContext>();

/** Stands between the context and one domain's provider. The first valid context initializes it, and later ones reconcile it. */
export class ContextGate {
  #ownFailure: EventContext | undefined;

  readonly #binding: Binding;
  readonly #validate: ProviderOptions['validateContext'];

  constructor(binding: Binding, validate: ProviderOptions['validateContext']) {
    this.#binding = binding;
    this.#validate = validate;
  }

  /** @param done The providers that need not hear of this context, and to which this one is added. */
  async pass(context: EvaluationContext, done: Set<ProviderSession>): Promise<void> {
    const { session, domain } = this.#binding;
    if (!this.#admits(context)) return;
    if (done.has(session)) return session.start(context, domain);
    done.add(session);
    const previous = given.get(session);
    given.set(session, context);
    if (!session.initialized) return session.start(context, domain);

    // With no `onContextChange`, nothing else would end the error that validation caused.
    const recovers =
      this.#ownFailure &&
      session.details === this.#ownFailure &&
      !(session.provider as Provider).onContextChange;
    if (recovers) session.announce(Events.Ready);
    return reconcile(session, previous ?? {}, context);
  }

  /** Whether the provider has this very context already. */
  has(context: EvaluationContext): boolean {
    return given.get(this.#binding.session) === context;
  }

  #admits(context: EvaluationContext): boolean {
    try {
      return !this.#validate || this.#validate(context);
    } catch (error) {
      this.#ownFailure = {
        errorCode: 'INVALID_CONTEXT',
        message: `validateContext failed: ${failureOf(error).message}`,
      };
      this.#binding.session.announce(Events.Error, this.#ownFailure);
      throw error;
    }
  }
}
