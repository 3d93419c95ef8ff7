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

/** A synchronous emitter. A handler that fails is logged, and the others still run. */
export class GenericEventEmitter<E extends AnyProviderEvent> implements ProviderEventEmitter<E> {
  private readonly handlers = new Map<AnyProviderEvent, EventHandler[]>();

  constructor(private logger: () => Logger = () => safeDefaultLogger) {}

  emit(eventType: E, context?: EventContext): void {
    for (const handler of this.getHandlers(eventType)) {
      runGuarded(() => handler(context as EventDetails), this.logger(), `A ${eventType} handler`);
    }
  }

  addHandler(eventType: AnyProviderEvent, handler: EventHandler): void {
    this.handlers.set(eventType, [...this.getHandlers(eventType), handler]);
  }

  removeHandler(eventType: AnyProviderEvent, handler: EventHandler): void {
    const handlers = this.handlers.get(eventType) ?? [];
    const index = handlers.lastIndexOf(handler);
    if (index >= 0) handlers.splice(index, 1);
    if (!handlers.length) this.handlers.delete(eventType);
  }

  removeAllHandlers(eventType?: AnyProviderEvent): void {
    if (eventType) this.handlers.delete(eventType);
    else this.handlers.clear();
  }

  getHandlers(eventType: AnyProviderEvent): EventHandler[] {
    return [...(this.handlers.get(eventType) ?? [])];
  }

  /** Whether any event has a handler. */
  hasHandlers(): boolean {
    return this.handlers.size > 0;
  }

  setLogger(logger: Logger): this {
    const safe = new SafeLogger(logger);
    this.logger = () => safe;
    return this;
  }
}
