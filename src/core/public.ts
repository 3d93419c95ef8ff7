// The names that the server and browser entry points both export.
export { OpenFeatureCommonAPI } from './api.js';
export type { ManageContext } from './context.js';
export {
  ErrorCode,
  FlagNotFoundError,
  GeneralError,
  instantiateErrorByErrorCode,
  InvalidContextError,
  OpenFeatureError,
  ParseError,
  ProviderFatalError,
  ProviderNotReadyError,
  TargetingKeyMissingError,
  TypeMismatchError,
} from './errors.js';
export { GenericEventEmitter, type ProviderEventEmitter } from './event-emitter.js';
export {
  ClientProviderEvents,
  ClientProviderEvents as AllProviderEvents,
  ClientProviderStatus,
  ClientProviderStatus as AllProviderStatus,
  ServerProviderEvents,
  ServerProviderStatus,
  statusMatchesEvent,
} from './events.js';
export type {
  AnyProviderEvent,
  CommonEventDetails,
  ConfigChangeEvent,
  ErrorEvent,
  EventContext,
  EventDetails,
  EventHandler,
  Eventing,
  EventMetadata,
  EventOptions,
  NotChangeEvents,
  ReadyEvent,
  ReconcilingEvent,
  StaleEvent,
} from './events.js';
export { StandardResolutionReasons } from './flag-types.js';
export type {
  BooleanFlagKey,
  ConstrainedFlagKey,
  EvaluationContext,
  EvaluationContextValue,
  EvaluationDetails,
  FlagKeys,
  FlagMetadata,
  FlagValue,
  FlagValueType,
  JsonArray,
  JsonObject,
  JsonValue,
  NumberFlagKey,
  ObjectFlagKey,
  PrimitiveValue,
  ResolutionDetails,
  ResolutionReason,
  StringFlagKey,
  TrackingEventDetails,
  TrackingEventValue,
} from './flag-types.js';
export { MapHookData, type HookData } from './hook-data.js';
export type {
  BaseHook,
  BeforeHookContext,
  ClientMetadata,
  EvaluationLifeCycle,
  HookContext,
  HookHints,
  MetadataClient,
} from './hook-types.js';
export { DefaultLogger, LOG_LEVELS, SafeLogger, type Logger, type ManageLogger } from './logger.js';
export type { Metadata, Paradigm, ProviderMetadata } from './metadata.js';
export type { CommonProvider, MultiProviderFlagMetadata } from './provider-types.js';
export {
  createEvaluationEvent,
  isObject,
  isString,
  objectOrUndefined,
  stringOrUndefined,
  TelemetryAttribute,
  TelemetryFlagMetadata,
  withFrameworkMetadata,
  type AttributeValue,
} from './sdk-extras.js';
export type { ApiObserver, ProviderState, TrackedEvent } from './observer.js';
