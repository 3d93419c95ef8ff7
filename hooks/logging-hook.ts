import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { HookContext } from '../src/core/hook-types.js';
import { Attribute, setText, type Attributes } from '../src/telemetry/attributes.js';
import { anObject, checkOptions, oneOf, withMethods } from '../src/telemetry/check-options.js';
import {
  DROPPED_EVENT,
  EventBuilder,
  eventOptionRules,
  type EventOptions,
} from '../src/telemetry/events/event-builder.js';
import type { Limits } from '../src/telemetry/limits.js';
import { describe } from '../src/telemetry/metrics/outcome.js';
import {
  aVariantName,
  variantNamer,
  type VariantName,
  type VariantNamer,
} from '../src/telemetry/metrics/variant-name.js';
import { messageOf, readProperty, snakeCase, toLabel } from '../src/telemetry/text.js';
import { Warnings } from '../src/telemetry/warnings.js';
import { SDK_TOO_OLD } from './misuse.js';
import { isSdkTooOld } from './old-sdk.js';
import { checkLimits } from './options.js';

type Level = 'debug' | 'info' | 'error';
type Stage = 'before' | 'after' | 'error' | 'finally';

/** `console`, pino, or anything shaped like either. */
export type StageLogger = Record<Level, (...args: never[]) => unknown> & {
  isLevelEnabled?(level: string): boolean;
};

/** The options of `LoggingHook`. */
export interface LoggingOptions extends EventOptions {
  /** The default is `console`. */
  logger?: StageLogger;
  /** The level of `before`, `after` and `finally`. The default is `debug`. The `error` stage logs at `error`. */
  level?: 'debug' | 'info';
  /**
   * `fields` calls the logger as pino wants, with an object and a message. `json` passes one line of
   * JSON. The default is `fields` for a logger that has `child()`, else `json`.
   */
  format?: 'fields' | 'json';
  /** As for `TelemetryHook`. */
  variantName?: VariantName;
  limits?: Partial<Pick<Limits, 'labelLength' | 'valueLength'>>;
}

/** Writes one structured line for each stage of an evaluation, under the privacy defaults. */
export class LoggingHook {
  readonly #logger: StageLogger;
  readonly #level: Level;
  readonly #asFields: boolean;
  readonly #events: EventBuilder;
  readonly #warnings: Warnings;
  readonly #variantOf: VariantNamer;
  readonly #label: (value: unknown) => string;

  constructor(options: LoggingOptions = {}) {
    checkOptions('LoggingHook', options, {
      logger: withMethods('debug', 'info', 'error'),
      level: oneOf('debug', 'info'),
      format: oneOf('fields', 'json'),
      variantName: aVariantName,
      limits: anObject,
      ...eventOptionRules,
    });
    const limits = checkLimits('LoggingHook', options.limits);
    this.#logger = options.logger ?? console;
    this.#level = options.level ?? 'debug';
    this.#asFields = options.format ? options.format === 'fields' : 'child' in this.#logger;
    this.#warnings = new Warnings({ warn: (line) => this.#logger.error(line as never) }, limits);
    this.#events = new EventBuilder({ ...options }, limits, (option, message) =>
      this.#warnings.warn(option, `${option} failed: ${message}`),
    );
    this.#variantOf = variantNamer(options.variantName, limits.labelLength, (error, { context }) =>
      this.#warnings.warn(
        'variantName',
        `variantName failed: ${this.#events.mask(messageOf(error), context)}`,
      ),
    );
    this.#label = (value) => toLabel(value, limits.labelLength);
  }

  /** Keeps Vue from putting a proxy around it, through which `#private` fields cannot be read. */
  get [Symbol.toStringTag](): string {
    return 'Hook';
  }

  before(hookContext: HookContext): void {
    this.#write('before', hookContext, () => this.#identify(hookContext));
  }

  after(hookContext: HookContext, details: EvaluationDetails<FlagValue>): void {
    this.#write('after', hookContext, () => this.#result(hookContext, details));
  }

  error(hookContext: HookContext, error: unknown): void {
    this.#write('error', hookContext, () => {
      const fields = this.#identify(hookContext);
      fields[Attribute.errorType] = snakeCase(this.#label(readProperty(error, 'code'))) || 'general';
      setText(fields, Attribute.errorMessage, this.#events.mask(messageOf(error), hookContext.context));
      setText(fields, 'exception.stacktrace', this.#events.exception(error, hookContext.context)?.stack);
      return this.#events.exclude(fields);
    });
  }

  finally(hookContext: HookContext, details: EvaluationDetails<FlagValue>): void {
    if (isSdkTooOld(hookContext, details)) return this.#warnings.warn(...SDK_TOO_OLD);
    this.#write('finally', hookContext, () => this.#result(hookContext, details));
  }

  #identify(hookContext: HookContext): Attributes {
    const fields: Attributes = {
      [Attribute.key]: this.#label(hookContext.flagKey),
      [Attribute.provider]: this.#label(hookContext.providerMetadata.name),
    };
    setText(fields, Attribute.contextId, this.#events.subjectId(hookContext.context, ''));
    return this.#events.exclude(fields);
  }

  #result(hookContext: HookContext, details: EvaluationDetails<FlagValue>): Attributes {
    return this.#events.evaluation({
      outcome: describe(hookContext, details, this.#variantOf(details, hookContext), this.#label),
      hookContext,
      details,
    }).attributes;
  }

  #write(stage: Stage, hookContext: HookContext, build: () => Attributes): void {
    const level = stage === 'error' ? 'error' : this.#level;
    try {
      if (this.#logger.isLevelEnabled?.(level) === false) return;
      const common: Attributes = { stage };
      setText(common, Attribute.domain, this.#label(hookContext.clientMetadata.domain));
      const own = build();
      if (own === DROPPED_EVENT.attributes) return;
      const fields = { ...this.#events.exclude(common), ...own };
      const msg = `flag evaluation: ${stage}`;
      const args = this.#asFields ? [fields, msg] : [JSON.stringify({ level, msg, ...fields })];
      const written = this.#logger[level](...(args as never[]));
      if (written instanceof Promise) written.catch(() => {});
    } catch (error) {
      this.#warnings.warn(
        'write',
        `could not log an evaluation: ${this.#events.mask(messageOf(error), hookContext.context)}`,
      );
    }
  }
}
