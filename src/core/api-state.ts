import { Bindings } from './bindings.js';
import type { EvaluationContext } from './flag-types.js';
import { Handlers } from './handlers.js';
import type { BaseHook } from './hook-types.js';
import { safeDefaultLogger, type Logger } from './logger.js';
import type { Paradigm } from './metadata.js';
import type { ApiObserver } from './observer.js';
import { runGuarded } from './promises.js';
import type { AnyProvider } from './provider-types.js';

/** What an API instance shares with its clients. */
export class ApiState {
  /** Replaced and never changed, so that its identity tells whether a plan still holds. */
  hooks: readonly BaseHook[] = [];
  context: EvaluationContext = {};
  logger: Logger = safeDefaultLogger;
  readonly handlers = new Handlers(() => this.logger);
  readonly observers = new Set<ApiObserver>();
  readonly bindings: Bindings;

  constructor(
    readonly paradigm: Paradigm,
    noop: AnyProvider,
  ) {
    this.bindings = new Bindings(paradigm, noop, this);
  }

  /** Keeps Vue from putting proxies around it, and so around its providers and hooks. */
  get [Symbol.toStringTag](): string {
    return 'State';
  }

  notify(call: (observer: ApiObserver) => unknown): void {
    for (const observer of this.observers) runGuarded(() => call(observer), this.logger, 'An observer');
  }

  /** Forgets everything but the providers and the observers. */
  reset(): void {
    this.hooks = [];
    this.context = {};
    this.logger = safeDefaultLogger;
    this.handlers.clear();
  }
}
