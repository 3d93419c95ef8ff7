import { GeneralError } from '../../core/errors.js';
import { GenericEventEmitter } from '../../core/event-emitter.js';
import type { AnyProviderEvent } from '../../core/events.js';
import type {
  EvaluationContext,
  FlagValue,
  FlagValueType,
  ResolutionDetails,
  TrackingEventDetails,
} from '../../core/flag-types.js';
import { safeDefaultLogger, SafeLogger, type Logger } from '../../core/logger.js';
import type { Paradigm, ProviderMetadata } from '../../core/metadata.js';
import type { ObservableParent, ProviderState } from '../../core/observer.js';
import { runGuarded, type MaybePromise } from '../../core/promises.js';
import type { AnyProvider } from '../../core/provider-types.js';
import { Children, describeChild } from './children.js';
import { noteCall, resolveFlag } from './resolution.js';
import { BaseFirstMatchStrategy } from './strategies.js';
import type { EvaluationStrategy, ProviderEntryInput, RegisteredProvider } from './strategy-types.js';

// Symbols cannot clash with a subclass's fields, and unlike #private they can be read through a proxy.
export const CHILDREN = Symbol();
const STRATEGY = Symbol();
const LOGGER = Symbol();

/** The multi-provider, apart from whether its answers are promises. */
export abstract class CommonMultiProvider<S, P extends AnyProvider> implements ObservableParent {
  abstract readonly runsOn: Paradigm;
  readonly emitsLifecycleEvents = true;
  readonly domainScoped: boolean;
  readonly events = new GenericEventEmitter<AnyProviderEvent>();
  readonly metadata: ProviderMetadata;
  /** The children, under their unique names. */
  readonly providerEntries: readonly RegisteredProvider<P>[];
  readonly hooks = [{ before: noteCall }];
  protected readonly [CHILDREN]: Children<P>;
  private readonly [STRATEGY]: EvaluationStrategy<S, P>;
  private readonly [LOGGER]: Logger | undefined;

  constructor(
    readonly constructorProviders: ProviderEntryInput<P>[],
    strategy: EvaluationStrategy<S, P> = new BaseFirstMatchStrategy(),
    logger?: Logger,
  ) {
    this[CHILDREN] = new Children(constructorProviders, (event, details) => this.events.emit(event, details));
    const entries = this[CHILDREN].list.map(({ name, provider }) => ({ name, provider }));
    if (
      'fallbackProvider' in strategy &&
      !entries.some(({ provider }) => provider === strategy.fallbackProvider)
    ) {
      throw new GeneralError("MultiProvider: the strategy's fallback is not one of the children");
    }
    this.providerEntries = Object.freeze(entries);
    this.domainScoped = entries.some(({ provider }) => provider.domainScoped);
    const byChild = Object.fromEntries(entries.map(({ name, provider }) => [name, provider.metadata]));
    this.metadata = { ...(byChild as object), name: 'MultiProvider' };
    this[STRATEGY] = strategy;
    this[LOGGER] = logger && new SafeLogger(logger);
  }

  /** Initializes all children at once and to the end, then rejects with an `AggregateError` if any failed. */
  initialize(context: EvaluationContext = {}, domain?: string): Promise<void> {
    return this[CHILDREN].initialize(context, domain);
  }

  /** Closes all children at once and to the end, then rejects with an `AggregateError` if any failed. */
  onClose(): Promise<void> {
    return this[CHILDREN].close();
  }

  /** Each child as it is now, under its unique name. */
  getChildStates(): ProviderState[] {
    return this[CHILDREN].list.map(({ name, session }) => ({ ...session.state(), name }));
  }

  /** Calls `listener` when a child's status may have changed. Gives the way to stop. */
  observeChildren(listener: () => void): () => void {
    this[CHILDREN].observers.add(listener);
    return () => void this[CHILDREN].observers.delete(listener);
  }

  track(name: string, context: EvaluationContext, details: TrackingEventDetails): void {
    for (const child of this[CHILDREN].inService()) {
      const { provider } = child;
      const forward = (): unknown =>
        provider.track &&
        this[STRATEGY].shouldTrackWithThisProvider(describeChild(child), context, name, details) &&
        provider.track(name, context, details);
      runGuarded(forward, this[LOGGER] ?? safeDefaultLogger, `track() of '${child.name}'`);
    }
  }

  protected resolve<T>(
    flagType: FlagValueType,
    flagKey: string,
    defaultValue: T,
    context: EvaluationContext,
    logger?: Logger,
  ): MaybePromise<ResolutionDetails<T>> {
    return resolveFlag(this[CHILDREN].inService(), this[STRATEGY], {
      flagKey,
      flagType,
      defaultValue: defaultValue as FlagValue,
      context,
      logger: this[LOGGER] ?? logger ?? safeDefaultLogger,
      isAsync: this.runsOn === 'server',
    }) as MaybePromise<ResolutionDetails<T>>;
  }
}
