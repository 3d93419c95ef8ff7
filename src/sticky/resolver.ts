import { failureOf } from '../core/errors.js';
import type { EvaluationContext, FlagValue, ResolutionDetails } from '../core/flag-types.js';
import type { Logger } from '../core/logger.js';
import { subjectOf } from '../telemetry/events/privacy.js';
import { DEFAULT_LIMITS } from '../telemetry/limits.js';
import { synchronous } from '../telemetry/synchronous.js';
import { messageOf } from '../telemetry/text.js';
import { Warnings } from '../telemetry/warnings.js';
import type { StickyOptions } from './options.js';
import { StickyFlag, type ResultKind } from './sticky-flag.js';
import { SubjectStates, type SubjectState } from './subject-states.js';

type Resolution = ResolutionDetails<FlagValue>;

/** One evaluation of the wrapped provider, yet to be made. */
export interface FlagRequest {
  readonly flagKey: string;
  readonly defaultValue: FlagValue;
  readonly context: EvaluationContext;
  readonly logger: Logger | undefined;
  readonly ask: (context: EvaluationContext) => Promise<Resolution>;
}

function unavailable(resolution: Resolution): Resolution {
  return { ...resolution, flagMetadata: { ...resolution.flagMetadata, stickyUnavailable: true } };
}

/** Decides between a provider's answer and the stored one. */
export class StickyResolver {
  readonly #flags: Map<string, StickyFlag>;
  readonly #hasSegments: boolean;
  readonly #bypass: StickyOptions['bypass'];
  readonly #states: SubjectStates;
  readonly #warnings = new Warnings({ warn: (line) => (this.#logger ?? console).warn(line) }, DEFAULT_LIMITS);
  /** That of the latest evaluation. */
  #logger: Logger | undefined;

  constructor(options: StickyOptions) {
    this.#flags = new Map(
      Object.keys(options.flags ?? {}).map((key, i) => [
        key,
        new StickyFlag(i, () =>
          this.#warn(
            `values ${key}`,
            `flag ${JSON.stringify(key)} gives each subject its own value for one variant, so a kept subject is served the value that was stored for it`,
          ),
        ),
      ]),
    );
    this.#hasSegments = !!options.segments?.length;
    this.#bypass = options.bypass;
    this.#states = new SubjectStates(options, (topic, message) => this.#warn(topic, message));
  }

  resolve(request: FlagRequest): Promise<Resolution> {
    const { flagKey, context, ask } = request;
    const flag = this.#flags.get(flagKey);
    if (!flag && !this.#hasSegments) return ask(context);
    const subject = subjectOf(context);
    if (!subject) {
      const answer = ask(this.#hasSegments ? { ...context, segments: [] } : context);
      return flag ? answer.then((fresh) => (fresh && flag.observe(fresh), fresh)) : answer;
    }
    this.#logger = request.logger;
    return this.#hasSegments
      ? this.#resolveInSegments(request, subject, flag)
      : this.#resolveSticky(request, context, subject, flag!);
  }

  clear(): void {
    this.#states.clear();
  }

  async #resolveInSegments(
    request: FlagRequest,
    subject: string,
    flag: StickyFlag | undefined,
  ): Promise<Resolution> {
    const state = await this.#states.current(subject);
    const context = {
      ...request.context,
      segments: [...((state ?? this.#states.last(subject))?.segments ?? [])],
    };
    const resolution = await (flag
      ? this.#resolveSticky(request, context, subject, flag, state ?? null)
      : request.ask(context));
    return state || !resolution ? resolution : unavailable(resolution);
  }

  /** @param read What has been read already, or `null` if that failed. */
  async #resolveSticky(
    request: FlagRequest,
    context: EvaluationContext,
    subject: string,
    flag: StickyFlag,
    read?: SubjectState | null,
  ): Promise<Resolution> {
    let fresh: Resolution;
    let thrown: { error: unknown } | undefined;
    try {
      fresh = await request.ask(context);
      if (!fresh) return fresh;
    } catch (error) {
      const { errorCode, message } = failureOf(error);
      fresh = { value: request.defaultValue, reason: 'ERROR', errorCode, errorMessage: message };
      thrown = { error };
    }
    const observed = flag.observe(fresh, subject);
    if (observed === 'static' && !this.#bypass && flag.staticSplit.note(fresh.variant ?? fresh.value))
      this.#warn(
        `static ${request.flagKey}`,
        `flag ${JSON.stringify(request.flagKey)} serves several variants with the reason STATIC, so none is kept. If your provider gives that reason for a split, set "bypass"`,
      );
    // A fallback or a default is never stored, whatever `bypass` says.
    const kind = observed === 'static' ? 'assigned' : observed;
    const result = this.#bypasses(request.flagKey, fresh, observed)
      ? fresh
      : await this.#settle(request.flagKey, subject, flag, fresh, kind, read);
    if (thrown && result.errorCode) throw thrown.error;
    return result;
  }

  async #settle(
    flagKey: string,
    subject: string,
    flag: StickyFlag,
    fresh: Resolution,
    kind: ResultKind,
    read: SubjectState | null | undefined,
  ): Promise<Resolution> {
    const state = read === undefined ? await this.#states.current(subject) : read;
    try {
      // An assignment never changes, so in an outage an old reading of it is still right.
      const stored = (state ?? this.#states.last(subject))?.assignments[flag.number];
      const known = stored ? flag.keep(stored, fresh, kind) : fresh;
      if (!state) return unavailable(known);
      if (stored || kind !== 'assigned') return known;

      const own = flag.encode(fresh);
      const standing = await this.#states.assign(subject, state, flag.number, own);
      if (!standing) return unavailable(fresh);
      return standing === own ? fresh : flag.keep(standing, fresh, kind);
    } catch (error) {
      this.#warn(
        `flag ${flagKey}`,
        `flag ${JSON.stringify(flagKey)} cannot be kept: ${messageOf(error)}. If its type has changed, give it a new name`,
      );
      return unavailable(fresh);
    }
  }

  #bypasses(flagKey: string, fresh: Resolution, kind: ResultKind): boolean {
    try {
      if (this.#bypass)
        return synchronous(this.#bypass({ ...fresh, flagKey, flagMetadata: fresh.flagMetadata ?? {} }));
    } catch (error) {
      this.#warn('bypass', `bypass failed, so the default rule holds: ${messageOf(error)}`);
    }
    return kind === 'off' || kind === 'static';
  }

  #warn(topic: string | undefined, message: string): void {
    this.#warnings.warn(topic, `StickyProvider: ${message}`);
  }
}
