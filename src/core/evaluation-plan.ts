import type { BaseHook, ClientMetadata, HookHints } from './hook-types.js';
import type { Logger } from './logger.js';
import type { ProviderSession } from './provider-session.js';

/** What evaluations share until the provider, the hooks or the logger change. */
export interface EvaluationPlan {
  readonly session: ProviderSession;
  /** In the order of the `before` stage. */
  readonly hooks: readonly BaseHook[];
  readonly hints: HookHints | undefined;
  readonly clientMetadata: ClientMetadata;
  readonly logger: Logger;
  /** True on the server, where promises are waited for and `before` may extend the context. */
  readonly isAsync: boolean;
  /** Whether hook contexts and details are frozen, and the evaluation context once the provider has answered. */
  readonly freezesForHooks: boolean;
}

/** Freezing guards against nothing when all hooks only read. */
export function mayWrite(hooks: readonly BaseHook[]): boolean {
  return hooks.some((hook) => !hook.readsOnly);
}
