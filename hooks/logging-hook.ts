import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { HookContext } from '../src/core/hook-types.js';
import { Attribute, type Attributes } from '../src/telemetry/attributes.js';
import { anObject, checkOptions, oneOf, withMethods } from '../src/telemetry/check-options.js';
import { EventShaper, eventOptionRules, setText, type EventOptions } from '../src/telemetry/event-shaper.js';
import type { Limits } from '../src/telemetry/limits.js';
import { describe } from '../src/telemetry/outcomes.js';
import { messageOf, readProperty, snakeCase, toLabel } from '../src/telemetry/text.js';
import { Warnings } from '../src/telemetry/warnings.js';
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
  limits?: Partial<Pick<Limits, 'labelLength' | 'valueLength'>>;
}

/** Writes one structured line for each stage of an evaluation, under the private defaults. */
export class LoggingHook {
  readonly #logger: StageLogger;
  readonly #level: Level;
  readonly #asFields: boolean;
  readonly #shaper: EventShaper;
  readonly #warnings: Warnings;
  readonly #label: (value: unknown) => string;

  constructor(options: LoggingOptions = {}) {
    checkOptions('LoggingHook', options, {
      logger: withMethods('debug', 'info', 'error'),
      level: oneOf('debug', 'info'),
      format: oneOf('fields', 'json'),
      limits: anObject,
      ...eventOptionRules,
    });
    const limits = checkLimits('LoggingHook', options.limits);
    this.#logger = options.logger ?? console;
    this.#level = options.level ?? 'debug';
    this.#asFields = options.format ? options.format === 'fields' : 'child' in this.#logger;
    this.#warnings = new Warnings({ warn: (line) => this.#logger.error(line as never) }, limits);
    this.#shaper = new EventShaper({ ...options }, limits, (option, message) =>
      this.#warnings.once(option, `${option} failed: ${message}`),
    );
    this.#label = (value) => toLabel(value, limits.labelLength);
  }

  before(hook: HookContext): void {
    this.#write('before', hook, () => this.#identify(hook));
  }

  after(hook: HookContext, details: EvaluationDetails<FlagValue>): void {
    this.#write('after', hook, () => this.#result(hook, details));
  }

  error(hook: HookContext, error: unknown): void {
    this.#write('error', hook, () => {
      const fields = this.#identify(hook);
      fields[Attribute.errorType] = snakeCase(this.#label(readProperty(error, 'code'))) || 'general';
      setText(fields, Attribute.errorMessage, this.#shaper.mask(messageOf(error), hook.context));
      setText(fields, 'exception.stacktrace', this.#shaper.exception(error, hook.context)?.stack);
      return this.#shaper.exclude(fields);
    });
  }

  finally(hook: HookContext, details: EvaluationDetails<FlagValue>): void {
    this.#write('finally', hook, () => this.#result(hook, details));
  }

  #identify(hook: HookContext): Attributes {
    const fields: Attributes = {
      [Attribute.key]: this.#label(hook.flagKey),
      [Attribute.provider]: this.#label(hook.providerMetadata.name),
    };
    setText(fields, Attribute.contextId, this.#shaper.subjectId(hook.context));
    return this.#shaper.exclude(fields);
  }

  #result(hook: HookContext, details: EvaluationDetails<FlagValue>): Attributes {
    return this.#shaper.evaluation(describe(hook, details, this.#label), hook, details).attributes;
  }

  #write(stage: Stage, hook: HookContext, build: () => Attributes): void {
    const level = stage === 'error' ? 'error' : this.#level;
    try {
      if (this.#logger.isLevelEnabled?.(level) === false) return;
      const common: Attributes = { stage };
      setText(common, Attribute.domain, this.#label(hook.clientMetadata.domain));
      const fields = { ...this.#shaper.exclude(common), ...build() };
      const msg = `flag evaluation: ${stage}`;
      const args = this.#asFields ? [fields, msg] : [JSON.stringify({ level, msg, ...fields })];
      const written = this.#logger[level](...(args as never[]));
      if (written instanceof Promise) written.catch(() => {});
    } catch (error) {
      this.#warnings.once(
        'write',
        `could not log an evaluation: ${this.#shaper.mask(messageOf(error), hook.context)}`,
      );
    }
  }
}
