import type { EvaluationContext, JsonValue, ResolutionDetails } from '../core/flag-types.js';
import type { Logger } from '../core/logger.js';
import { FlagTable, type FlagSet, type InMemoryFlagConfiguration } from '../providers/flag-table.js';
import { noopProvider } from '../providers/noop.js';
import type { Provider } from './types.js';

async function serveDefault<T>(_flagKey: string, value: T): Promise<ResolutionDetails<T>> {
  return { value, reason: 'No-op' };
}

/** Stands in while no provider is set. */
export const NOOP_PROVIDER: Provider = /* @__PURE__ */ noopProvider('server', serveDefault);

type Answer<T> = Promise<ResolutionDetails<T>>;

/** Serves flags from an object, for tests and small programs. */
export class InMemoryProvider extends FlagTable implements Provider {
  readonly runsOn = 'server';

  async resolveBooleanEvaluation(
    key: string,
    fallback: boolean,
    context?: EvaluationContext,
    _?: Logger,
  ): Answer<boolean> {
    return this.lookUp('boolean', key, fallback, context);
  }
  async resolveStringEvaluation(
    key: string,
    fallback: string,
    context?: EvaluationContext,
    _?: Logger,
  ): Answer<string> {
    return this.lookUp('string', key, fallback, context);
  }
  async resolveNumberEvaluation(
    key: string,
    fallback: number,
    context?: EvaluationContext,
    _?: Logger,
  ): Answer<number> {
    return this.lookUp('number', key, fallback, context);
  }
  async resolveObjectEvaluation<T extends JsonValue>(
    key: string,
    fallback: T,
    context?: EvaluationContext,
    _?: Logger,
  ): Answer<T> {
    return this.lookUp('object', key, fallback, context);
  }
}

/** An {@link InMemoryProvider} whose variant names the compiler checks. */
export class TypedInMemoryProvider<Flags extends FlagSet = FlagSet> extends InMemoryProvider {
  constructor(flags?: InMemoryFlagConfiguration<Flags>) {
    super(flags);
  }
  override putConfiguration<Next extends FlagSet = FlagSet>(flags: InMemoryFlagConfiguration<Next>): void {
    super.putConfiguration(flags);
  }
}
