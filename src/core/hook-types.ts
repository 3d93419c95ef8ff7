import type { EvaluationContext, EvaluationDetails, FlagValue, FlagValueType } from './flag-types.js';
import type { HookData } from './hook-data.js';
import type { Logger } from './logger.js';
import type { Paradigm, ProviderMetadata } from './metadata.js';

/** Describes a client and the provider that it uses now. */
export interface ClientMetadata {
  readonly domain?: string;
  /** The older name of `domain`. */
  readonly name?: string;
  readonly version?: string;
  readonly sdk?: 'js-web' | 'js-server';
  readonly paradigm?: Paradigm;
  readonly framework?: 'react' | 'angular' | 'nest';
  readonly providerMetadata: ProviderMetadata;
}

export interface MetadataClient {
  readonly metadata: ClientMetadata;
}

/** Data that the caller hands to every hook of one evaluation. */
export type HookHints = Readonly<Record<string, unknown>>;

/** What a hook knows of an evaluation. */
export interface HookContext<T extends FlagValue = FlagValue, Data = Record<string, unknown>> {
  readonly flagKey: string;
  readonly defaultValue: T;
  readonly flagValueType: FlagValueType;
  readonly context: Readonly<EvaluationContext>;
  readonly clientMetadata: ClientMetadata;
  readonly providerMetadata: ProviderMetadata;
  readonly logger: Logger;
  readonly hookData: HookData<Data>;
}

/** In `before`, the evaluation context may still be changed. */
export interface BeforeHookContext<
  T extends FlagValue = FlagValue,
  Data = Record<string, unknown>,
> extends HookContext<T, Data> {
  context: EvaluationContext;
}

/** The four stages. `before` runs from API hooks to provider hooks, and the others run in reverse. */
export interface BaseHook<
  T extends FlagValue = FlagValue,
  Data = Record<string, unknown>,
  BeforeResult = unknown,
  Result = unknown,
> {
  /** A promise that the hook changes nothing that it is given, and passes none of it on. It spares the freezing. */
  readonly readsOnly?: boolean;
  before?(hookContext: BeforeHookContext<T, Data>, hints?: HookHints): BeforeResult;
  after?(
    hookContext: Readonly<HookContext<T, Data>>,
    details: EvaluationDetails<T>,
    hints?: HookHints,
  ): Result;
  error?(hookContext: Readonly<HookContext<T, Data>>, error: unknown, hints?: HookHints): Result;
  finally?(
    hookContext: Readonly<HookContext<T, Data>>,
    details: EvaluationDetails<T>,
    hints?: HookHints,
  ): Result;
}

/** An `error` stage with `acceptsLazyError` gets only an error that was thrown, and a way to make one for an error code. */
export interface ErrorStage {
  (hookContext: HookContext, error: unknown, hints?: HookHints, makeError?: () => unknown): unknown;
  acceptsLazyError?: boolean;
}

export interface EvaluationLifeCycle<T> {
  addHooks(...hooks: BaseHook[]): T;
  getHooks(): BaseHook[];
  clearHooks(): T;
}

/** Hooks and hints for one evaluation. */
export interface EvaluationOptions<H extends BaseHook = BaseHook> {
  hooks?: H[];
  hookHints?: HookHints;
}
