import { CommonClient } from '../core/client.js';
import { mergeContexts } from '../core/context.js';
import type { ServerProviderEvents, ServerProviderStatus } from '../core/events.js';
import type {
  EvaluationContext as Context,
  EvaluationDetails,
  FlagValue,
  TrackingEventDetails,
} from '../core/flag-types.js';
import type { Domain } from '../core/handlers.js';
import { refuseBrowserFramework } from './alias-check.js';
import type { ServerState } from './state.js';
import type { Client, FlagEvaluationOptions as Options } from './types.js';

type Details<T extends FlagValue> = Promise<EvaluationDetails<T>>;

// `Promise.resolve` hands back a promise as it is, where an async method would wrap it in another.
function promised<T>(outcome: unknown): Promise<T> {
  return Promise.resolve(outcome as T);
}

export class ServerClient
  extends CommonClient<ServerState, ServerProviderEvents, ServerProviderStatus>
  implements Client
{
  constructor(
    api: ServerState,
    domain: Domain,
    version: string | undefined,
    private context: Context | undefined,
  ) {
    super(api, domain, version);
  }

  override get providerStatus(): ServerProviderStatus {
    refuseBrowserFramework(this.metadata);
    return super.providerStatus;
  }

  setContext(context: Context): this {
    this.context = context;
    return this;
  }

  getContext(): Context {
    return (this.context ??= {});
  }

  getBooleanValue(key: string, fallback: boolean, context?: Context, options?: Options): Promise<boolean> {
    return promised(this.evaluate('boolean', false, key, fallback, options, context));
  }
  getBooleanDetails(key: string, fallback: boolean, context?: Context, options?: Options): Details<boolean> {
    return promised(this.evaluate('boolean', true, key, fallback, options, context));
  }
  getStringValue<T extends string>(
    key: string,
    fallback: T,
    context?: Context,
    options?: Options,
  ): Promise<T> {
    return promised(this.evaluate('string', false, key, fallback, options, context));
  }
  getStringDetails<T extends string>(
    key: string,
    fallback: T,
    context?: Context,
    options?: Options,
  ): Details<T> {
    return promised(this.evaluate('string', true, key, fallback, options, context));
  }
  getNumberValue<T extends number>(
    key: string,
    fallback: T,
    context?: Context,
    options?: Options,
  ): Promise<T> {
    return promised(this.evaluate('number', false, key, fallback, options, context));
  }
  getNumberDetails<T extends number>(
    key: string,
    fallback: T,
    context?: Context,
    options?: Options,
  ): Details<T> {
    return promised(this.evaluate('number', true, key, fallback, options, context));
  }
  getObjectValue<T extends FlagValue>(
    key: string,
    fallback: T,
    context?: Context,
    options?: Options,
  ): Promise<T> {
    return promised(this.evaluate('object', false, key, fallback, options, context));
  }
  getObjectDetails<T extends FlagValue>(
    key: string,
    fallback: T,
    context?: Context,
    options?: Options,
  ): Details<T> {
    return promised(this.evaluate('object', true, key, fallback, options, context));
  }

  track(name: string, context?: Context, details?: TrackingEventDetails): void {
    this.trackEvent(name, context, details);
  }

  protected mergedContext(call: Context | undefined): Context {
    return mergeContexts(this.api.context, this.api.transactionContext(), this.context, call);
  }
}
