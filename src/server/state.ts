import { ApiState } from '../core/api-state.js';
import { NOOP_PROVIDER } from './providers.js';
import type { TransactionContext, TransactionContextPropagator } from './transaction-context.js';

export class ServerState extends ApiState {
  propagator: TransactionContextPropagator | undefined = undefined;

  constructor() {
    super('server', NOOP_PROVIDER);
  }

  transactionContext(): TransactionContext | undefined {
    try {
      return this.propagator?.getTransactionContext();
    } catch (error) {
      this.logger.error('The transaction context could not be read:', error);
      return undefined;
    }
  }

  override reset(): void {
    super.reset();
    this.propagator = undefined;
  }
}
