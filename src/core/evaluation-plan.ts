import type { DynamicContext } from './context.js';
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
  /** Set on the server, where promises are waited for and `before` may extend the context. */
  readonly dynamic: DynamicContext | undefined;
  /** Whether any hook might try to change what it is given. See {@link needsGuards}. */
  readonly guards: boolean;
}

/** Freezing is about a quarter of the cost of an evaluation, and guards against nothing when all hooks only read. */
export function needsGuards(hooks: readonly BaseHook[]): boolean {
  return hooks.some((hook) => !hook.readsOnly);
}
