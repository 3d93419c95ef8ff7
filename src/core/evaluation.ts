import { extendContext } from './context.js';
import { ErrorCode, failureOf, instantiateErrorByErrorCode, standardCode } from './errors.js';
import { ClientProviderStatus as Status } from './events.js';
import type {
  EvaluationContext,
  EvaluationDetails,
  FlagMetadata,
  FlagValue,
  FlagValueType,
  ResolutionDetails,
} from './flag-types.js';
import { MapHookData } from './hook-data.js';
import type { BaseHook, ClientMetadata, ErrorStage, HookContext, HookHints } from './hook-types.js';
import type { Logger } from './logger.js';
import { isThenable, runGuarded, type MaybePromise } from './promises.js';
import type { ProviderSession } from './provider-session.js';

type Details = EvaluationDetails<FlagValue>;
type Result = MaybePromise<Details | FlagValue>;

/** What evaluations share until the provider, the hooks or the logger change. */
export interface EvaluationPlan {
  readonly session: ProviderSession;
  /** In the order of the `before` stage. */
  readonly hooks: readonly BaseHook[];
  readonly hints: HookHints | undefined;
  readonly clientMetadata: ClientMetadata;
  readonly logger: Logger;
  /** On the server promises are waited for and `before` may extend the context. In the browser neither. */
  readonly dynamic: boolean;
  /** Whether any hook might try to change what it is given. See {@link needsGuards}. */
  readonly guards: boolean;
}

/** Freezing is about a quarter of the cost of an evaluation, and guards against nothing when all hooks only read. */
export function needsGuards(hooks: readonly BaseHook[]): boolean {
  return hooks.some((hook) => !hook.readsOnly);
}

const NO_METADATA: FlagMetadata = Object.freeze({});

/**
 * One evaluation: before, resolve, after or error, finally. It never throws or rejects.
 *
 * The stages call each other directly and leave the stack only where a hook or the provider
 * returned a promise. With synchronous hooks, the whole evaluation adds one promise. They bind
 * what comes next, since a closure would cost an allocation also where it is never made.
 */
export class Evaluation {
  /** The cause of a failure, as `error` hooks get it. Only made when one is there to take it. */
  error: unknown = undefined;
  private hookContexts: (HookContext | undefined)[] | undefined = undefined;

  constructor(
    private readonly plan: EvaluationPlan,
    private readonly type: FlagValueType,
    private readonly flagKey: string,
    private readonly defaultValue: FlagValue,
    private readonly context: EvaluationContext,
    private readonly wantsDetails: boolean,
  ) {}

  /** Gives the details or the bare value, as asked. */
  run(): Result {
    if (!this.plan.dynamic) this.guard(this.context);
    return this.before(0);
  }

  /** Ends the evaluation with something that was thrown. */
  fail(error: unknown): Result {
    this.guard(this.context);
    this.error = error;
    const { errorCode, message } = failureOf(error);
    return this.failWith(errorCode, message);
  }

  /** @param fields What the hook before `from` gave. */
  private before(from: number, fields?: unknown): Result {
    const { hooks, hints, dynamic } = this.plan;
    try {
      if (fields) extendContext(this.context, fields);
      for (let i = from; i < hooks.length; i++) {
        const result = hooks[i]!.before?.(this.hookContext(i), hints);
        if (result === undefined) continue;
        if (this.mustWait(result)) return this.wait(result, this.before.bind(this, i + 1));
        if (dynamic) extendContext(this.context, result);
      }
    } catch (error) {
      return this.fail(error);
    }
    this.guard(this.context);
    return this.resolve();
  }

  private resolve(): Result {
    const { status } = this.plan.session;
    if (status === Status.NOT_READY)
      return this.failWith(ErrorCode.PROVIDER_NOT_READY, 'The provider is not ready');
    if (status === Status.FATAL)
      return this.failWith(ErrorCode.PROVIDER_FATAL, 'The provider has failed for good');

    let answer: unknown;
    try {
      answer = this.askProvider();
      if (this.mustWait(answer)) return this.wait(answer, this.accept.bind(this));
    } catch (error) {
      return this.fail(error);
    }
    return this.accept(answer);
  }

  private askProvider(): unknown {
    const { flagKey, defaultValue, context } = this;
    const { session, logger } = this.plan;
    switch (this.type) {
      case 'boolean':
        return session.provider.resolveBooleanEvaluation(flagKey, defaultValue as boolean, context, logger);
      case 'string':
        return session.provider.resolveStringEvaluation(flagKey, defaultValue as string, context, logger);
      case 'number':
        return session.provider.resolveNumberEvaluation(flagKey, defaultValue as number, context, logger);
      default:
        return session.provider.resolveObjectEvaluation(flagKey, defaultValue, context, logger);
    }
  }

  private accept(answer: unknown): Result {
    if (!answer) return this.failWith(ErrorCode.GENERAL, 'The provider returned no resolution');
    const resolution = answer as ResolutionDetails<FlagValue>;
    let details: Details;
    try {
      const { value, errorCode } = resolution;
      if (errorCode)
        return this.failWith(standardCode(errorCode), resolution.errorMessage, metadataOf(resolution));
      if (typeof value !== this.type && !isLikeDefault(value, this.defaultValue, this.type)) {
        const message = `The flag is of type ${value === null ? 'null' : typeof value}, not ${this.type}`;
        return this.failWith(ErrorCode.TYPE_MISMATCH, message, metadataOf(resolution));
      }
      if (!this.wantsDetails && !this.plan.hooks.length) return value;

      details = this.seal(detailsOf(this.flagKey, value, resolution));
    } catch (error) {
      return this.fail(error);
    }
    return this.after(details, this.plan.hooks.length - 1);
  }

  private after(details: Details, from: number): Result {
    const { hooks, hints } = this.plan;
    try {
      for (let i = from; i >= 0; i--) {
        const result = hooks[i]!.after?.(this.hookContext(i), details, hints);
        if (this.mustWait(result)) return this.wait(result, this.after.bind(this, details, i - 1));
      }
    } catch (error) {
      return this.fail(error);
    }
    return this.unwind('finally', details, hooks.length - 1);
  }

  private failWith(
    errorCode: ErrorCode,
    errorMessage: string | undefined,
    flagMetadata = NO_METADATA,
  ): Result {
    const { flagKey, defaultValue: value } = this;
    const details = this.seal({ flagKey, value, flagMetadata, reason: 'ERROR', errorCode, errorMessage });
    return this.unwind('error', details, this.plan.hooks.length - 1);
  }

  /** Runs the two stages in which a failing hook stops nothing. */
  private unwind(stage: 'error' | 'finally', details: Details, from: number): Result {
    const { hooks, hints } = this.plan;
    for (let i = from; i >= 0; i--) {
      try {
        const result =
          stage === 'finally'
            ? hooks[i]!.finally?.(this.hookContext(i), details, hints)
            : hooks[i]!.error?.(
                this.hookContext(i),
                ...(this.errorArguments(hooks[i]!, details) as [unknown]),
              );
        if (this.mustWait(result)) {
          return Promise.resolve(result)
            .catch(this.logFailure.bind(this, stage))
            .then(this.unwind.bind(this, stage, details, i - 1));
        }
      } catch (error) {
        this.logFailure(stage, error);
      }
    }
    if (stage === 'error') return this.unwind('finally', details, hooks.length - 1);
    return this.wantsDetails ? details : details.value;
  }

  private logFailure(stage: string, error: unknown): void {
    this.plan.logger.error(`A hook's ${stage} stage failed:`, error);
  }

  /** An error costs ten times the rest of an evaluation, for its stack. */
  private errorArguments(hook: { error?: ErrorStage }, details: Details): unknown[] {
    const { hints } = this.plan;
    const make = (): unknown =>
      (this.error ??= instantiateErrorByErrorCode(details.errorCode!, details.errorMessage));
    return hook.error!.takesMaker ? [this.error, hints, make] : [make(), hints];
  }

  private mustWait(result: unknown): result is PromiseLike<unknown> {
    if (!isThenable(result)) return false;
    if (!this.plan.dynamic)
      runGuarded(
        Promise.resolve.bind(Promise, result),
        this.plan.logger,
        'A promise in a synchronous evaluation',
      );
    return this.plan.dynamic;
  }

  private wait(pending: PromiseLike<unknown>, next: (result: unknown) => Result): Result {
    const promise = pending instanceof Promise ? pending : Promise.resolve(pending);
    return promise.then(next, this.fail.bind(this));
  }

  private guard<T extends object>(given: T): T {
    return this.plan.guards ? Object.freeze(given) : given;
  }

  private seal(details: Details): Details {
    if (!this.plan.guards && !this.wantsDetails) return details;
    try {
      Object.freeze(details.flagMetadata);
    } catch {
      // A proxy may refuse, and that is no reason to fail the evaluation.
    }
    return Object.freeze(details);
  }

  private hookContext(index: number): HookContext {
    const { hooks, clientMetadata, logger } = this.plan;
    this.hookContexts ??= new Array<HookContext | undefined>(hooks.length);
    return (this.hookContexts[index] ??= this.guard({
      flagKey: this.flagKey,
      defaultValue: this.defaultValue,
      flagValueType: this.type,
      context: this.context,
      clientMetadata,
      providerMetadata: clientMetadata.providerMetadata,
      logger,
      hookData: new MapHookData(),
    }));
  }
}

/** An object flag may hold any JSON value, so there the default says what the caller expects. */
function isLikeDefault(value: unknown, fallback: FlagValue, type: FlagValueType): boolean {
  return value === fallback || (type === 'object' && typeof value === typeof fallback);
}

function metadataOf({ flagMetadata }: ResolutionDetails<FlagValue>): FlagMetadata {
  return flagMetadata ?? NO_METADATA;
}

function detailsOf(flagKey: string, value: FlagValue, resolution: ResolutionDetails<FlagValue>): Details {
  const { variant, reason } = resolution;
  const flagMetadata = metadataOf(resolution);
  // One literal is much cheaper to make and to freeze than an object that grows.
  if (variant !== undefined && reason !== undefined) return { flagKey, value, flagMetadata, variant, reason };
  const details: Details = { flagKey, value, flagMetadata };
  if (variant !== undefined) details.variant = variant;
  if (reason !== undefined) details.reason = reason;
  return details;
}
