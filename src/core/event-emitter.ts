import type { AnyProviderEvent, EventContext, EventDetails, EventHandler } from './events.js';
import { SafeLogger, safeDefaultLogger, type Logger } from './logger.js';
import { runGuarded } from './promises.js';

/** How a provider signals its events. */
export interface ProviderEventEmitter<
  E extends AnyProviderEvent,
  Extra extends Record<string, unknown> = Record<string, unknown>,
> {
  emit(eventType: E, context?: EventContext): void;
  addHandler(eventType: AnyProviderEvent, handler: EventHandler): void;
  removeHandler(eventType: AnyProviderEvent, handler: EventHandler): void;
  removeAllHandlers(eventType?: AnyProviderEvent): void;
  getHandlers(eventType: AnyProviderEvent): EventHandler[];
  setLogger(logger: Logger): ProviderEventEmitter<E, Extra>;
}

// Symbols cannot clash with a subclass's fields, and unlike #private they can be read through a proxy.
const HANDLERS = Symbol();
const LOGGER = Symbol();

/** A synchronous emitter. A handler that fails is logged, and the others still run. */
export class GenericEventEmitter<
  E extends AnyProviderEvent,
  Extra extends Record<string, unknown> = Record<string, unknown>,
> implements ProviderEventEmitter<E, Extra> {
  private readonly [HANDLERS] = new Map<AnyProviderEvent, EventHandler[]>();
  private [LOGGER]: () => Logger;

  constructor(logger: () => Logger = () => safeDefaultLogger) {
    this[LOGGER] = logger;
  }

  emit(eventType: E, context?: EventContext): void {
    for (const handler of this.getHandlers(eventType)) {
      runGuarded(() => handler(context as EventDetails), this[LOGGER](), `A ${eventType} handler`);
    }
  }

  addHandler(eventType: AnyProviderEvent, handler: EventHandler): void {
    this[HANDLERS].set(eventType, [...this.getHandlers(eventType), handler]);
  }

  removeHandler(eventType: AnyProviderEvent, handler: EventHandler): void {
    const handlers = this[HANDLERS].get(eventType) ?? [];
    const index = handlers.lastIndexOf(handler);
    if (index >= 0) handlers.splice(index, 1);
    if (!handlers.length) this[HANDLERS].delete(eventType);
  }

  removeAllHandlers(eventType?: AnyProviderEvent): void {
    if (eventType) this[HANDLERS].delete(eventType);
    else this[HANDLERS].clear();
  }

  getHandlers(eventType: AnyProviderEvent): EventHandler[] {
    return [...(this[HANDLERS].get(eventType) ?? [])];
  }

  /** Whether any event has a handler. */
  hasHandlers(): boolean {
    return this[HANDLERS].size > 0;
  }

  setLogger(logger: Logger): this {
    const safe = new SafeLogger(logger);
    this[LOGGER] = () => safe;
    return this;
  }
}
