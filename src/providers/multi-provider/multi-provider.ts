import { mergeContexts } from '../../core/context.js';
import { GeneralError, ProviderFatalError, ProviderNotReadyError } from '../../core/errors.js';
import { Evaluation, needsGuards } from '../../core/evaluation.js';
import { GenericEventEmitter } from '../../core/event-emitter.js';
import { canResolve, ClientProviderStatus, type AnyProviderEvent } from '../../core/events.js';
import type {
  EvaluationContext,
  EvaluationDetails,
  FlagValue,
  FlagValueType,
  ResolutionDetails,
  TrackingEventDetails,
} from '../../core/flag-types.js';
import type { ClientMetadata, HookContext, HookHints } from '../../core/hook-types.js';
import { safeDefaultLogger, SafeLogger, type Logger } from '../../core/logger.js';
import type { Paradigm, ProviderMetadata } from '../../core/metadata.js';
import type { ObservableParent, ProviderState } from '../../core/observer.js';
import { runGuarded, type MaybePromise } from '../../core/promises.js';
import type { AnyProvider, MultiProviderFlagMetadata } from '../../core/provider-types.js';
import { constructAggregateError, type ChildError } from './aggregate-error.js';
import { Children, type Child } from './children.js';
import { BaseFirstMatchStrategy } from './strategies.js';
import type {
  BaseProviderResolutionResult,
  BaseStrategyProviderContext,
  EvaluationStrategy,
  ProviderEntryInput,
  RegisteredProvider,
  StrategyEvaluationContext,
} from './strategy-types.js';

interface Question {
  readonly flag: StrategyEvaluationContext;
  readonly defaultValue: FlagValue;
  readonly context: EvaluationContext;
  /** Children that were passed over because of their status. */
  readonly unavailable: ChildError[];
}

type Result<S, P> = BaseProviderResolutionResult<FlagValue, S, P>;

const calls = new WeakMap<EvaluationContext, [ClientMetadata, HookHints | undefined]>();

/** Goes on at once with a value, and later with a promise, so one path serves both paradigms. */
function next<T, U>(value: MaybePromise<T>, step: (value: T) => MaybePromise<U>): MaybePromise<U> {
  return value instanceof Promise ? value.then(step) : step(value);
}

/** The multi-provider, apart from whether its answers are promises. */
export abstract class CommonMultiProvider<S, P extends AnyProvider> implements ObservableParent {
  abstract readonly runsOn: Paradigm;
  readonly emitsLifecycleEvents = true;
  readonly domainScoped: boolean;
  readonly events = new GenericEventEmitter<AnyProviderEvent>();
  readonly metadata: ProviderMetadata;
  /** The children, under their unique names. */
  readonly providerEntries: readonly RegisteredProvider<P>[];
  /** A provider is not told of the client or the hints, so this hook notes them for the children's hooks. */
  readonly hooks = [
    {
      before: ({ context, clientMetadata }: HookContext, hints?: HookHints): void =>
        void calls.set(context, [clientMetadata, hints]),
    },
  ];
  protected readonly children: Children<P>;
  private readonly logger: Logger | undefined;

  constructor(
    readonly constructorProviders: ProviderEntryInput<P>[],
    private readonly strategy: EvaluationStrategy<S, P> = new BaseFirstMatchStrategy(),
    logger?: Logger,
  ) {
    this.children = new Children(constructorProviders, (event, details) => this.events.emit(event, details));
    const entries = this.children.list.map(({ name, provider }) => ({ name, provider }));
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
    this.logger = logger && new SafeLogger(logger);
  }

  /** Initializes all children at once and to the end, then rejects with an `AggregateError` if any failed. */
  initialize(context: EvaluationContext = {}, domain?: string): Promise<void> {
    return this.children.initialize(context, domain);
  }

  /** Closes all children at once and to the end, then rejects with an `AggregateError` if any failed. */
  onClose(): Promise<void> {
    return this.children.close();
  }

  /** Each child as it is now, under its unique name. */
  getChildStates(): ProviderState[] {
    return this.children.list.map(({ name, session }) => ({ ...session.state(), name }));
  }

  /** Calls `listener` when a child's status may have changed. Gives the way to stop. */
  observeChildren(listener: () => void): () => void {
    this.children.observers.add(listener);
    return () => void this.children.observers.delete(listener);
  }

  track(name: string, context: EvaluationContext, details: TrackingEventDetails): void {
    for (const child of this.children.list) {
      const { provider } = child;
      const forward = (): unknown =>
        provider.track &&
        this.strategy.shouldTrackWithThisProvider(this.describe(child), context, name, details) &&
        provider.track(name, context, details);
      runGuarded(forward, this.logger ?? safeDefaultLogger, `track() of '${child.name}'`);
    }
  }

  protected resolve<T>(
    flagType: FlagValueType,
    flagKey: string,
    defaultValue: T,
    context: EvaluationContext,
    logger?: Logger,
  ): MaybePromise<ResolutionDetails<T>> {
    const question = {
      flag: { flagKey, flagType },
      defaultValue: defaultValue as FlagValue,
      context,
      unavailable: [],
    };
    const ask = (child: Child<P>): MaybePromise<Result<S, P>> =>
      this.ask(child, question, this.logger ?? logger ?? safeDefaultLogger);
    const results =
      this.strategy.runMode === 'parallel'
        ? this.askAll(question, ask)
        : this.askInTurn(question, ask, 0, []);
    return next(results, (all) => this.conclude(question, all) as ResolutionDetails<T>);
  }

  private askAll(
    question: Question,
    ask: (child: Child<P>) => MaybePromise<Result<S, P>>,
  ): MaybePromise<Result<S, P>[]> {
    const results = this.children.list.filter((child) => this.isWanted(child, question)).map(ask);
    return this.runsOn === 'server'
      ? Promise.all(results.map((result) => Promise.resolve(result)))
      : (results as Result<S, P>[]);
  }

  private askInTurn(
    question: Question,
    ask: (child: Child<P>) => MaybePromise<Result<S, P>>,
    index: number,
    results: Result<S, P>[],
  ): MaybePromise<Result<S, P>[]> {
    const child = this.children.list[index];
    if (!child) return results;
    if (!this.isWanted(child, question)) return this.askInTurn(question, ask, index + 1, results);
    return next(ask(child), (result) => {
      results.push(result);
      const goOn = this.strategy.shouldEvaluateNextProvider(
        { ...question.flag, ...this.describe(child) },
        question.context,
        result,
      );
      return goOn ? this.askInTurn(question, ask, index + 1, results) : results;
    });
  }

  private isWanted(child: Child<P>, { flag, context, unavailable }: Question): boolean {
    if (this.strategy.shouldEvaluateThisProvider({ ...flag, ...this.describe(child) }, context)) return true;
    const { status } = child.session;
    if (!canResolve(status)) {
      const error =
        status === ClientProviderStatus.FATAL ? new ProviderFatalError() : new ProviderNotReadyError();
      unavailable.push({ providerName: child.name, error });
    }
    return false;
  }

  /** A whole evaluation of its own, so the child's hooks get their own context and hook data. */
  private ask(
    { provider, name: providerName, session }: Child<P>,
    { flag, defaultValue, context }: Question,
    logger: Logger,
  ): MaybePromise<Result<S, P>> {
    const [client, hints] = calls.get(context) ?? [];
    const clientMetadata = Object.freeze({ ...client, providerMetadata: session.metadata });
    const hooks = provider.hooks ?? [];
    const plan = {
      session,
      hooks,
      guards: needsGuards(hooks),
      hints,
      clientMetadata,
      logger,
      dynamic: this.runsOn === 'server',
    };
    const evaluation = new Evaluation(
      plan,
      flag.flagType,
      flag.flagKey,
      defaultValue,
      mergeContexts(context),
      true,
    );
    return next(evaluation.run() as MaybePromise<EvaluationDetails<FlagValue>>, (details) => ({
      provider,
      providerName,
      details,
      ...(evaluation.error !== undefined && { thrownError: evaluation.error }),
    }));
  }

  private conclude(
    { flag, context, unavailable }: Question,
    results: Result<S, P>[],
  ): ResolutionDetails<FlagValue> {
    const {
      details,
      errors = [],
      mismatch,
      ...chosen
    } = this.strategy.determineFinalResult(flag, context, results);
    if (errors.length || !details) {
      const all = [...errors, ...unavailable];
      throw all.length ? constructAggregateError(all) : new GeneralError('No provider gave a result');
    }
    const child =
      chosen.providerName ??
      results.find((result) => 'details' in result && result.details === details)?.providerName;
    const added: MultiProviderFlagMetadata = {};
    if (child !== undefined) added.multiProviderChild = child;
    if (mismatch !== undefined)
      added.multiProviderMismatch = mismatch || details.flagMetadata?.multiProviderMismatch === true;
    return { ...details, flagMetadata: { ...details.flagMetadata, ...added } };
  }

  private describe({ provider, name, session }: Child<P>): BaseStrategyProviderContext<S, P> {
    return { provider, providerName: name, providerStatus: session.status as S };
  }
}
