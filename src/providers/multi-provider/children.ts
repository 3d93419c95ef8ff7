import { ErrorCode, GeneralError } from '../../core/errors.js';
import {
  canResolve,
  ClientProviderEvents as Events,
  ClientProviderStatus as Status,
  eventFor,
  type EventContext,
} from '../../core/events.js';
import type { EvaluationContext } from '../../core/flag-types.js';
import { safeDefaultLogger } from '../../core/logger.js';
import { runGuarded } from '../../core/promises.js';
import { ProviderSession, type SessionListener } from '../../core/provider-session.js';
import type { AnyProvider } from '../../core/provider-types.js';
import { throwAggregateErrorFromPromiseResults } from './aggregate-error.js';
import type {
  BaseStrategyProviderContext,
  ProviderEntryInput,
  RegisteredProvider,
} from './strategy-types.js';

const PRECEDENCE = [
  Status.FATAL,
  Status.ERROR,
  Status.NOT_READY,
  Status.STALE,
  Status.RECONCILING,
  Status.READY,
];

export interface Child<P> extends RegisteredProvider<P> {
  session: ProviderSession;
  readonly listener: SessionListener;
}

/** A child as strategies see it. */
export function describeChild<S, P>({
  provider,
  name,
  session,
}: Child<P>): BaseStrategyProviderContext<S, P> {
  return { provider, providerName: name, providerStatus: session.status as S };
}

/** A given name, else the provider's own if that is unique, else that with a number. */
function uniqueNames(entries: readonly ProviderEntryInput<AnyProvider>[]): string[] {
  const wanted = entries.map(({ name, provider }) => name ?? provider.metadata.name ?? 'unnamed');
  const taken = new Set(wanted);
  return entries.map(({ name }, i) => {
    if (name !== undefined && entries.findIndex((entry) => entry.name === name) !== i) {
      throw new GeneralError(`MultiProvider: two children are named '${name}'`);
    }
    const stem = wanted[i]!;
    if (name !== undefined || wanted.indexOf(stem) === wanted.lastIndexOf(stem)) return stem;
    let number = 1;
    while (taken.has(`${stem}_${number}`)) number++;
    taken.add(`${stem}_${number}`);
    return `${stem}_${number}`;
  });
}

/** The children of a multi-provider: their names, their lifecycle, and the one status that they add up to. */
export class Children<P extends AnyProvider> {
  readonly list: readonly Child<P>[];
  readonly observers = new Set<() => void>();
  private status = Status.NOT_READY;
  private changing = 0;
  private hasJoined = false;

  constructor(
    entries: readonly ProviderEntryInput<P>[],
    private readonly emit: (event: Events, details?: EventContext) => void,
  ) {
    const isEntry = (entry?: Partial<ProviderEntryInput<P>>): unknown => entry?.provider?.metadata;
    if (!(entries instanceof Array) || !entries.length || !entries.every(isEntry)) {
      throw new GeneralError('MultiProvider: give a list of one or more { provider, name? }');
    }
    const names = uniqueNames(entries);
    this.list = entries.map(({ provider }, i) => ({
      name: names[i]!,
      provider,
      session: new ProviderSession(provider),
      listener: (event, details) =>
        event === Events.ConfigurationChanged ? this.emit(event, details) : this.update(details),
    }));
  }

  /** The children to ask. A wrapper may forward to the multi-provider and never initialize it. */
  inService(): readonly Child<P>[] {
    if (!this.hasJoined) {
      this.join();
      for (const { session } of this.list) session.assumeReady();
      [this.status] = this.overall();
    }
    return this.list;
  }

  async initialize(context: EvaluationContext, domain: string | undefined): Promise<void> {
    this.join();
    this.status = Status.NOT_READY;
    // Children that need no time, or are in use elsewhere, give one event between them.
    this.changing++;
    const started = this.list.map(({ session }) => session.start(context, domain));
    this.changing--;
    this.update();
    this.conclude(await Promise.allSettled(started));
  }

  async close(): Promise<void> {
    const closed = this.list.map((child) => {
      const { session } = child;
      child.session = new ProviderSession(child.provider);
      return session.release(child.listener);
    });
    this.status = Status.NOT_READY;
    throwAggregateErrorFromPromiseResults(await Promise.allSettled(closed), this.list);
  }

  /** Takes all children through a change of context, with one opening and one closing event for overlapping changes. */
  async changeContext(change: (session: ProviderSession) => Promise<void>): Promise<void> {
    this.changing++;
    const changes = this.inService().map(({ session }) => change(session));
    if (this.status !== Status.RECONCILING && this.sessionIn(Status.RECONCILING)) {
      this.status = Status.RECONCILING;
      this.emit(Events.Reconciling);
    }
    const results = await Promise.allSettled(changes);
    if (--this.changing === 0) {
      if (!this.sessionIn(Status.FATAL, Status.ERROR) && canResolve(this.overall()[0])) {
        this.status = Status.READY;
        this.emit(Events.ContextChanged);
      }
      this.update();
    }
    this.conclude(results);
  }

  private join(): void {
    this.hasJoined = true;
    for (const child of this.list) child.session = ProviderSession.join(child.provider, child.listener);
  }

  private conclude(results: PromiseSettledResult<unknown>[]): void {
    // The official SDK asks nothing more of a provider whose rejection is fatal.
    throwAggregateErrorFromPromiseResults(results, this.list, this.overall()[0] !== Status.FATAL);
  }

  /** While any child can be asked, a fatal one counts as an error and one that is starting as stale. */
  private overall(): [Status, EventContext?] {
    const { status, details } = this.sessionIn(...PRECEDENCE)!;
    if (!this.list.some(({ session }) => canResolve(session.status)))
      return this.sessionIn(Status.NOT_READY) ? [Status.NOT_READY] : [status, details];
    if (status === Status.FATAL) return [Status.ERROR, { ...details, errorCode: ErrorCode.GENERAL }];
    return status === Status.NOT_READY
      ? [Status.STALE, { message: 'A child is not ready' }]
      : [status, details];
  }

  /** The first child in the first of the statuses that any has. */
  private sessionIn(...statuses: Status[]): ProviderSession | undefined {
    return statuses.flatMap((status) => this.list.filter(({ session }) => session.status === status))[0]
      ?.session;
  }

  /** Emits an event if the overall status has changed, with what the deciding child said. */
  private update(trigger?: EventContext): void {
    for (const observer of this.observers) runGuarded(observer, safeDefaultLogger, 'An observer');
    const [status, details] = this.overall();
    if (status === this.status || this.changing) return;
    this.status = status;
    const event = eventFor(status);
    if (event) this.emit(event, status === Status.READY ? trigger : details);
  }
}
