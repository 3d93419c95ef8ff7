import { FlagNotFoundError, GeneralError, TypeMismatchError } from '../core/errors.js';
import { GenericEventEmitter } from '../core/event-emitter.js';
import { ClientProviderEvents, type AnyProviderEvent } from '../core/events.js';
import type {
  EvaluationContext,
  FlagMetadata,
  FlagValueType,
  JsonValue,
  ResolutionDetails,
} from '../core/flag-types.js';

export type InMemoryFlagVariants<Name extends string> = Record<Name, JsonValue>;
export type FlagSet = Record<string, InMemoryFlagVariants<string>>;

/** Flags by key. With a type argument, variant names are checked against each flag's `variants`. */
export type InMemoryFlagConfiguration<Flags extends FlagSet = FlagSet> = {
  [Key in keyof Flags]: {
    variants: Flags[Key];
    /** With none, the caller's default is served. */
    defaultVariant?: NoInfer<keyof Flags[Key] & string> | null;
    disabled?: boolean;
    /** Picks a variant for a context. Picking none serves `defaultVariant`. */
    contextEvaluator?: (context: EvaluationContext) => NoInfer<keyof Flags[Key] & string> | '' | undefined;
    flagMetadata?: FlagMetadata;
  };
};

// A symbol cannot clash with a subclass's field, and unlike a #private it can be read through a proxy.
const FLAGS = Symbol();

/** The in-memory provider, apart from whether its answers are promises. */
export abstract class FlagTable {
  readonly metadata = { name: 'in-memory' } as const;
  readonly events = new GenericEventEmitter<AnyProviderEvent>();
  private [FLAGS]: Map<string, InMemoryFlagConfiguration[string]>;

  constructor(flags: InMemoryFlagConfiguration = {}) {
    this[FLAGS] = new Map(Object.entries(flags));
  }

  /** Replaces all flags, and emits a configuration change that names every old and new key. */
  putConfiguration(flags: InMemoryFlagConfiguration): void {
    const flagsChanged = [...new Set([...this[FLAGS].keys(), ...Object.keys(flags)])];
    this[FLAGS] = new Map(Object.entries(flags));
    this.events.emit(ClientProviderEvents.ConfigurationChanged, { flagsChanged });
  }

  protected lookUp<T>(
    type: FlagValueType,
    key: string,
    fallback: T,
    context: EvaluationContext = {},
  ): ResolutionDetails<T> {
    const flag = this[FLAGS].get(key);
    if (!flag) throw new FlagNotFoundError(`There is no flag '${key}'`);
    const { flagMetadata } = flag;
    if (flag.disabled) return { value: fallback, reason: 'DISABLED', flagMetadata };

    const targeted = flag.contextEvaluator?.(context);
    const variant = targeted || flag.defaultVariant;
    if (!variant) return { value: fallback, reason: 'DEFAULT', flagMetadata };
    if (!Object.hasOwn(flag.variants, variant))
      throw new GeneralError(`Flag '${key}' has no variant '${variant}'`);

    const value = flag.variants[variant] as T;
    if (typeof value !== type && !(type === 'object' && typeof value === typeof fallback)) {
      throw new TypeMismatchError(`Flag '${key}' is of type ${typeof value}, not ${type}`);
    }
    const reason = targeted ? 'TARGETING_MATCH' : flag.contextEvaluator ? 'DEFAULT' : 'STATIC';
    return { value, variant, reason, flagMetadata };
  }
}
