import type { EvaluationContext, JsonValue, ResolutionDetails } from '../core/flag-types.js';
import type { Logger } from '../core/logger.js';
import { FlagTable, type FlagSet, type InMemoryFlagConfiguration } from '../providers/flag-table.js';
import { noopProvider } from '../providers/noop.js';
import type { Provider } from './types.js';

function serveDefault<T>(_flagKey: string, value: T): ResolutionDetails<T> {
  return { value, reason: 'No-op' };
}

/** Stands in while no provider is set. */
export const NOOP_PROVIDER: Provider = /* @__PURE__ */ noopProvider('client', serveDefault);

/** Serves flags from an object, for tests and small programs. */
export class InMemoryProvider extends FlagTable implements Provider {
  readonly runsOn = 'client';

  /** Replaces all flags at once. The promise is there for code that was written for the official SDK. */
  // eslint-disable-next-line @typescript-eslint/no-misused-promises -- callers need not wait for it
  override putConfiguration(flags: InMemoryFlagConfiguration): Promise<void> {
    return Promise.resolve(super.putConfiguration(flags));
  }

  resolveBooleanEvaluation(
    key: string,
    fallback: boolean,
    context?: EvaluationContext,
    _?: Logger,
  ): ResolutionDetails<boolean> {
    return this.lookUp('boolean', key, fallback, context);
  }
  resolveStringEvaluation(
    key: string,
    fallback: string,
    context?: EvaluationContext,
    _?: Logger,
  ): ResolutionDetails<string> {
    return this.lookUp('string', key, fallback, context);
  }
  resolveNumberEvaluation(
    key: string,
    fallback: number,
    context?: EvaluationContext,
    _?: Logger,
  ): ResolutionDetails<number> {
    return this.lookUp('number', key, fallback, context);
  }
  resolveObjectEvaluation<T extends JsonValue>(
    key: string,
    fallback: T,
    context?: EvaluationContext,
    _?: Logger,
  ): ResolutionDetails<T> {
    return this.lookUp('object', key, fallback, context);
  }
}

/** An {@link InMemoryProvider} whose variant names the compiler checks. */
export class TypedInMemoryProvider<Flags extends FlagSet = FlagSet> extends InMemoryProvider {
  constructor(flags?: InMemoryFlagConfiguration<Flags>) {
    super(flags);
  }
  override putConfiguration<Next extends FlagSet = FlagSet>(
    flags: InMemoryFlagConfiguration<Next>,
  ): Promise<void> {
    return super.putConfiguration(flags);
  }
}
