import { CommonClient } from '../core/client.js';
import type { ClientProviderEvents, ClientProviderStatus } from '../core/events.js';
import type {
  EvaluationContext,
  EvaluationDetails as Details,
  FlagValue,
  TrackingEventDetails,
} from '../core/flag-types.js';
import type { WebState } from './state.js';
import type { FlagEvaluationOptions as Options, SubscribableClient } from './types.js';

export class WebClient
  extends CommonClient<WebState, ClientProviderEvents, ClientProviderStatus>
  implements SubscribableClient
{
  private inputs: unknown[] = [];
  private changes = 0;

  get revision(): number {
    const inputs = [this.session, this.session.announcements, this.api.contextFor(this.domain)];
    if (inputs.some((input, i) => input !== this.inputs[i])) this.changes++;
    this.inputs = inputs;
    return this.changes;
  }

  subscribe(listener: () => void): () => void {
    const observer = { onProvidersChanged: listener };
    this.api.observers.add(observer);
    return () => void this.api.observers.delete(observer);
  }

  getBooleanValue(key: string, fallback: boolean, options?: Options): boolean {
    return this.evaluate('boolean', false, key, fallback, options) as boolean;
  }
  getBooleanDetails(key: string, fallback: boolean, options?: Options): Details<boolean> {
    return this.evaluate('boolean', true, key, fallback, options) as Details<boolean>;
  }
  getStringValue<T extends string>(key: string, fallback: T, options?: Options): T {
    return this.evaluate('string', false, key, fallback, options) as T;
  }
  getStringDetails<T extends string>(key: string, fallback: T, options?: Options): Details<T> {
    return this.evaluate('string', true, key, fallback, options) as Details<T>;
  }
  getNumberValue<T extends number>(key: string, fallback: T, options?: Options): T {
    return this.evaluate('number', false, key, fallback, options) as T;
  }
  getNumberDetails<T extends number>(key: string, fallback: T, options?: Options): Details<T> {
    return this.evaluate('number', true, key, fallback, options) as Details<T>;
  }
  getObjectValue<T extends FlagValue>(key: string, fallback: T, options?: Options): T {
    return this.evaluate('object', false, key, fallback, options) as T;
  }
  getObjectDetails<T extends FlagValue>(key: string, fallback: T, options?: Options): Details<T> {
    return this.evaluate('object', true, key, fallback, options) as Details<T>;
  }

  track(name: string, details?: TrackingEventDetails): void {
    this.trackEvent(name, undefined, details);
  }

  protected mergedContext(): EvaluationContext {
    return { ...this.api.contextFor(this.domain) };
  }
}
