import type { ApiState } from './api-state.js';
import { failureOf, InvalidContextError } from './errors.js';
import { mayWrite, type EvaluationPlan } from './evaluation-plan.js';
import { fail, newEvaluation, run } from './evaluation.js';
import {
  canResolve,
  type AnyProviderEvent,
  type AnyProviderStatus,
  type EventHandler,
  type Eventing,
  type EventOptions,
} from './events.js';
import type { EvaluationContext, FlagValue, FlagValueType, TrackingEventDetails } from './flag-types.js';
import type { Domain } from './handlers.js';
import type { BaseHook, ClientMetadata, EvaluationOptions } from './hook-types.js';
import { SafeLogger, type Logger } from './logger.js';
import { runGuarded } from './promises.js';
import type { ProviderSession } from './provider-session.js';

const NO_HOOKS: readonly BaseHook[] = [];

/** A plan, with all that it was made from. It holds while those are the same, so no setter has to invalidate it. */
interface ClientPlan extends EvaluationPlan {
  /** A framework's view of a client is a proxy that shares its fields, and has other metadata. */
  readonly client: object;
  readonly apiHooks: readonly BaseHook[];
  readonly clientHooks: readonly BaseHook[];
  /** A copy, since a provider may change its list in place. */
  readonly providerHooks: readonly BaseHook[];
}

/** The part of a client that is the same on the server and in the browser. */
export abstract class CommonClient<
  State extends ApiState,
  E extends AnyProviderEvent,
  S extends AnyProviderStatus,
> implements Eventing<E> {
  protected hooks = NO_HOOKS;
  private ownLogger: Logger | undefined = undefined;
  private cachedPlan: ClientPlan | undefined = undefined;

  constructor(
    protected readonly api: State,
    protected readonly domain: Domain,
    private readonly version: string | undefined,
  ) {}

  /** A new object with the fields of every level, `call` included. */
  protected abstract mergedContext(call: EvaluationContext | undefined): EvaluationContext;

  /** Keeps Vue from putting proxies around it, and so around its provider and hooks. */
  get [Symbol.toStringTag](): string {
    return 'Client';
  }

  get metadata(): ClientMetadata {
    return Object.freeze({
      domain: this.domain,
      name: this.domain,
      version: this.version,
      sdk: this.api.paradigm === 'server' ? 'js-server' : 'js-web',
      paradigm: this.api.paradigm,
      providerMetadata: this.session.metadata,
    });
  }

  get providerStatus(): S {
    return this.session.status as S;
  }

  addHooks(...hooks: BaseHook[]): this {
    this.hooks = [...this.hooks, ...hooks];
    return this;
  }

  getHooks(): BaseHook[] {
    return [...this.hooks];
  }

  clearHooks(): this {
    this.hooks = NO_HOOKS;
    return this;
  }

  setLogger(logger: Logger): this {
    this.ownLogger = new SafeLogger(logger);
    return this;
  }

  addHandler<T extends E>(eventType: T, handler: EventHandler<T>, options?: EventOptions): void {
    this.api.handlers.add(this.domain, eventType, handler, [[this.domain, this.session]], options);
  }

  removeHandler<T extends E>(eventType: T, handler: EventHandler<T>): void {
    this.api.handlers.remove(this.domain, eventType, handler);
  }

  getHandlers(eventType: E): EventHandler<E>[] {
    return this.api.handlers.list(this.domain, eventType);
  }

  protected evaluate(
    type: FlagValueType,
    wantsDetails: boolean,
    flagKey: string,
    defaultValue: FlagValue,
    options: EvaluationOptions | undefined,
    call?: EvaluationContext,
  ): unknown {
    let plan: EvaluationPlan | undefined;
    let context: EvaluationContext;
    try {
      plan = this.plan(options);
      context = this.mergedContext(call);
    } catch (cause) {
      const error = plan
        ? new InvalidContextError(`Unreadable context: ${failureOf(cause).message}`, { cause })
        : cause;
      plan ??= this.newPlan(undefined, NO_HOOKS);
      return fail(newEvaluation(plan, type, flagKey, defaultValue, {}, wantsDetails), error);
    }
    return run(newEvaluation(plan, type, flagKey, defaultValue, context, wantsDetails));
  }

  protected trackEvent(
    name: string,
    call: EvaluationContext | undefined,
    details: TrackingEventDetails = {},
  ): void {
    const { provider, status } = this.session;
    let context: EvaluationContext = {};
    const forward = (): unknown => {
      context = Object.freeze(this.mergedContext(call));
      return canResolve(status) && provider.track?.(name, context, details);
    };
    runGuarded(forward, this.logger, 'track()');
    this.api.notify((observer) =>
      observer.onTrack?.({ name, context, details, clientMetadata: this.metadata }),
    );
  }

  protected get session(): ProviderSession {
    return this.api.bindings.sessionFor(this.domain);
  }

  protected get logger(): Logger {
    return this.ownLogger ?? this.api.logger;
  }

  private plan(options: EvaluationOptions | undefined): EvaluationPlan {
    if (options?.hooks || options?.hookHints) return this.newPlan(options);
    const plan = this.cachedPlan;
    return plan && this.holds(plan) ? plan : (this.cachedPlan = this.newPlan());
  }

  private holds(plan: ClientPlan): boolean {
    const { session } = this;
    const providerHooks = session.provider.hooks ?? NO_HOOKS;
    for (let i = 0; i < providerHooks.length; i++)
      if (providerHooks[i] !== plan.providerHooks[i]) return false;
    return (
      plan.client === this &&
      plan.session === session &&
      plan.clientMetadata.providerMetadata === session.metadata &&
      plan.logger === this.logger &&
      plan.apiHooks === this.api.hooks &&
      plan.clientHooks === this.hooks &&
      plan.providerHooks.length === providerHooks.length
    );
  }

  private newPlan(
    options?: EvaluationOptions,
    providerHooks: readonly BaseHook[] = this.session.provider.hooks ?? NO_HOOKS,
  ): ClientPlan {
    const hooks = [...this.api.hooks, ...this.hooks, ...(options?.hooks ?? []), ...providerHooks].filter(
      Boolean,
    );
    return {
      client: this,
      session: this.session,
      hooks,
      freezesForHooks: mayWrite(hooks),
      hints: options?.hookHints && Object.freeze({ ...options.hookHints }),
      clientMetadata: this.metadata,
      logger: this.logger,
      isAsync: this.api.paradigm === 'server',
      apiHooks: this.api.hooks,
      clientHooks: this.hooks,
      providerHooks: [...providerHooks],
    };
  }
}
