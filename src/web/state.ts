import { ApiState } from '../core/api-state.js';
import type { EvaluationContext } from '../core/flag-types.js';
import type { Domain } from '../core/handlers.js';
import { NOOP_PROVIDER } from './providers.js';

export class WebState extends ApiState {
  readonly domainContexts = new Map<Domain, EvaluationContext>();

  constructor() {
    super('client', NOOP_PROVIDER);
  }

  /** A domain's own context replaces the global one. They are not merged. */
  contextFor(domain: Domain): EvaluationContext {
    return this.domainContexts.get(domain) ?? this.context;
  }
}
