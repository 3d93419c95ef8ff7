import type { EvaluationContext, EvaluationDetails, FlagValue } from '../../core/flag-types.js';
import type { HookContext } from '../../core/hook-types.js';
import { Attribute, EventName, setText, type Attributes } from '../attributes.js';
import {
  aBoolean,
  aFunction,
  aString,
  either,
  isRecord,
  listOf,
  oneOf,
  type Rule,
} from '../check-options.js';
import type { Limits } from '../limits.js';
import type { OutcomeDescription } from '../metrics/outcome.js';
import { synchronous } from '../synchronous.js';
import { messageOf, readProperty, toAttributeValue, toLabel, toScalar } from '../text.js';
import type { FinishedEvaluation } from './finished.js';
import { mask } from './masking.js';
import { subjectOf, type SubjectReader } from './privacy.js';
import type { RecordedException } from './records.js';

type Context = Readonly<EvaluationContext>;
type Details = EvaluationDetails<FlagValue>;

/** A span event or log record before it is sent. */
export interface TelemetryEvent {
  name: string;
  attributes: Attributes;
}

/** Gives further attributes for an evaluation's event. */
export type AttributeMapper = (hookContext: HookContext, details: Details) => Record<string, unknown>;
/** Rewrites an event, after all other options have been applied. */
export type EventMutator = (event: TelemetryEvent) => { name: string; attributes: Record<string, unknown> };

/** An internal option that holds the class of a preset such as `SpanHook`. Like the official hooks, presets report an exception's code as its type, and keep a numeric version a number. */
export const PRESET = Symbol();

/** What spans and logs say. None of these touch metrics. */
export interface EventOptions {
  /** Attributes to leave out. Applied first. */
  excludeAttributes?: readonly string[];
  /** Adds attributes to evaluation and exposure events, failures included. Applied second. */
  attributeMapper?: AttributeMapper;
  /** Rewrites events of every kind. Applied last. If it throws, the event is dropped. */
  eventMutator?: EventMutator;
  /** Leaves out the exception of a failure. The error type and message stay. */
  excludeExceptions?: boolean;
  /** Puts the flag's value on an event that has a variant too. */
  includeValue?: boolean;
  /** Puts the subject in `feature_flag.context.id`: the targeting key itself, or what a function makes of it. */
  subjectId?: 'raw' | ((targetingKey: string, context: Context) => string | undefined);
}

export const eventOptionRules: Record<keyof EventOptions, Rule> = {
  excludeAttributes: listOf(aString),
  attributeMapper: aFunction,
  eventMutator: aFunction,
  excludeExceptions: aBoolean,
  includeValue: aBoolean,
  subjectId: either(oneOf('raw'), aFunction),
};

type DescribedEvaluation = Pick<FinishedEvaluation, 'hookContext' | 'details'> & {
  readonly outcome: OutcomeDescription;
};

const MAX_CUSTOM_ATTRIBUTES = 128;

/** In place of an event whose `eventMutator` failed, since that may have been its redaction. No exporter is given it. */
export const DROPPED_EVENT: TelemetryEvent = { name: '', attributes: {} };

function asId(given: unknown): unknown {
  if (Object(given) === given)
    throw new TypeError('it must return a string. For hashed ids, pass hashedSubjects(secret)');
  return given;
}

/** Builds the attributes of events under the user's options and the privacy defaults. */
export class EventBuilder {
  readonly #options: EventOptions;
  readonly #likeOfficial: boolean;
  readonly #subjectOf: SubjectReader;
  readonly #limits: Readonly<Limits>;
  readonly #onCallbackFailure: (option: string, message: string) => void;

  constructor(
    options: EventOptions,
    limits: Readonly<Limits>,
    onCallbackFailure: (option: string, message: string) => void,
    readSubject: SubjectReader = subjectOf,
  ) {
    this.#subjectOf = readSubject;
    this.#options = options;
    this.#likeOfficial = PRESET in options;
    this.#limits = limits;
    this.#onCallbackFailure = onCallbackFailure;
  }

  /** The event of an evaluation. `name` and `extend` derive another from it, such as an exposure. */
  evaluation(
    { outcome, hookContext, details }: DescribedEvaluation,
    name: string = EventName.evaluation,
    extend?: (attributes: Attributes) => void,
  ): TelemetryEvent {
    const { context } = hookContext;
    const attributes: Attributes = {
      'feature_flag.key': outcome.key,
      'feature_flag.provider.name': outcome.provider,
      'feature_flag.result.reason': outcome.reason,
    };
    const hasVariant = outcome.named && (details.variant ?? '') !== '';
    if (outcome.named) attributes[Attribute.variant] = outcome.variant;
    if ((!hasVariant || this.#options.includeValue) && details.value !== undefined) {
      attributes[Attribute.value] = toScalar(details.value, this.#limits.valueLength);
    }
    if (outcome.set) attributes[Attribute.set] = outcome.set;
    const version = readProperty(details.flagMetadata, 'version');
    const versionText = toLabel(version, this.#limits.labelLength);
    if (versionText)
      attributes[Attribute.version] =
        this.#likeOfficial && Number.isFinite(version) ? (version as number) : versionText;
    const subject =
      (this.#options.subjectId && this.subjectId(context, outcome.domain)) ??
      this.#providerContextId(readProperty(details.flagMetadata, 'contextId'), context);
    if (subject) attributes[Attribute.contextId] = subject;
    if (outcome.errorType) {
      attributes[Attribute.errorType] = outcome.errorType;
      setText(attributes, Attribute.errorMessage, this.mask(details.errorMessage, context));
    }

    extend?.(attributes);
    const event = { name, attributes: this.exclude(attributes) };
    if (this.#options.attributeMapper) Object.assign(attributes, this.mapped(hookContext, details));
    return this.#options.eventMutator ? this.#mutate(event, context) : event;
  }

  /** Applies the options to an event that comes from no evaluation. */
  other(name: string, attributes: Attributes, context: Context): TelemetryEvent {
    const event = { name, attributes: this.exclude(attributes) };
    return this.#options.eventMutator ? this.#mutate(event, context) : event;
  }

  /** What `attributeMapper` gives, as valid attribute values. It gets a copy, since the official SDK returns the details that hooks saw. */
  mapped(hookContext: HookContext, details: Details): Attributes {
    return (
      this.#call('attributeMapper', hookContext.context, () =>
        this.#toAttributes(this.#options.attributeMapper?.(hookContext, { ...details })),
      ) ?? {}
    );
  }

  exception(thrown: unknown, context: Context): RecordedException | undefined {
    if (thrown === undefined || this.#options.excludeExceptions) return undefined;
    const code = this.#likeOfficial ? this.mask(readProperty(thrown, 'code'), context) : '';
    return {
      name: code || this.mask(readProperty(thrown, 'name'), context) || 'Error',
      message: this.mask(messageOf(thrown), context),
      stack: this.mask(readProperty(thrown, 'stack'), context) || undefined,
    };
  }

  /** The subject as the `subjectId` option shows it. Without that option, nothing. */
  subjectId(context: Context, domain: string): string | undefined {
    const { subjectId } = this.#options;
    const subject = subjectId && this.#subjectOf(context, domain);
    if (!subject) return undefined;
    const id =
      subjectId === 'raw'
        ? subject
        : this.#call('subjectId', context, () => asId(synchronous(subjectId(subject, context))));
    return toLabel(id, this.#limits.valueLength) || undefined;
  }

  exclude(attributes: Attributes): Attributes {
    if (this.#options.excludeAttributes)
      for (const name of this.#options.excludeAttributes) delete attributes[name];
    return attributes;
  }

  mask(text: unknown, context: Context): string {
    return typeof text === 'string' ? mask(text, context, this.#limits.valueLength) : '';
  }

  /** Some providers put the targeting key itself in `contextId`. */
  #providerContextId(given: unknown, context: Context): string {
    if (given === undefined) return '';
    const id = toLabel(given, this.#limits.valueLength);
    return this.mask(id, context) === id ? id : '';
  }

  #mutate(event: TelemetryEvent, context: Context): TelemetryEvent {
    const mutated = this.#call('eventMutator', context, () => {
      const copy = { name: event.name, attributes: { ...event.attributes } };
      const { name, attributes } = synchronous(this.#options.eventMutator!(copy)) ?? copy;
      return {
        name: toLabel(name, this.#limits.labelLength) || event.name,
        attributes: this.#toAttributes(attributes),
      };
    });
    return mutated ?? DROPPED_EVENT;
  }

  #toAttributes(given: unknown): Attributes {
    const attributes: Attributes = {};
    if (!isRecord(synchronous(given))) return attributes;
    for (const [name, value] of Object.entries(given as object).slice(0, MAX_CUSTOM_ATTRIBUTES)) {
      if (value === undefined || !name || name === '__proto__') continue;
      attributes[toLabel(name, this.#limits.labelLength)] = toAttributeValue(value, this.#limits.valueLength);
    }
    return attributes;
  }

  #call<T>(option: string, context: Context, callback: () => T): T | undefined {
    try {
      return callback();
    } catch (error) {
      this.#onCallbackFailure(option, this.mask(messageOf(error), context));
      return undefined;
    }
  }
}
