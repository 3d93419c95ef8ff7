import { failureOf } from '../core/errors.js';
import type { EvaluationContext, FlagValue, ResolutionDetails } from '../core/flag-types.js';
import type { Logger } from '../core/logger.js';
import type { FlagRequest, Resolver } from '../server/wrapping-provider.js';
import type { Hook } from '../server/types.js';
import { subjectOf, subjectReader, type SubjectReader } from '../telemetry/events/privacy.js';
import { isPrefetch } from '../telemetry/exposure-hint.js';
import { DEFAULT_LIMITS } from '../telemetry/limits.js';
import { synchronous } from '../telemetry/synchronous.js';
import { messageOf } from '../telemetry/text.js';
import { Warnings } from '../telemetry/warnings.js';
import { flagsOf, type StickyOptions } from './options.js';
import { StickyFlag, type ResultKind } from './sticky-flag.js';
import { SubjectStates, type SubjectState } from './subject-states.js';

type Resolution = ResolutionDetails<FlagValue>;

function unavailable(resolution: Resolution): Resolution {
  return { ...resolution, flagMetadata: { ...resolution.flagMetadata, stickyUnavailable: true } };
}

/** Lets a sticky flag observe a result that will not be stored. */
function observed(answer: Promise<Resolution>, flag: StickyFlag | undefined): Promise<Resolution> {
  return flag ? answer.then((fresh) => (fresh && flag.observe(fresh), fresh)) : answer;
}

/** Decides between a provider's answer and the stored one. */
export class StickyResolver implements Resolver {
  /** A provider does not get hook hints, so this hook records which contexts belong to prefetches. */
  readonly hook: Hook = {
    readsOnly: true,
    before: ({ context }, hints) => void (isPrefetch(hints) && this.#prefetches.add(context)),
  };
  readonly start: Resolver['start'];
  readonly #prefetches = new WeakSet<EvaluationContext>();
  readonly #subjectOf: SubjectReader;
  readonly #flags: Map<string, StickyFlag>;
  readonly #hasSegments: boolean;
  readonly #bypass: StickyOptions['bypass'];
  readonly #states: SubjectStates;
  readonly #warnings = new Warnings({ warn: (line) => (this.#logger ?? console).warn(line) }, DEFAULT_LIMITS);
  /** The logger of the latest evaluation. */
  #logger: Logger | undefined;

  constructor(options: StickyOptions) {
    const { subject, latestValues = false } = options;
    const connecting = options.store.connecting?.();
    this.start = connecting && (() => connecting);
    this.#flags = new Map(
      flagsOf(options).map(([key, flag], i) => [key, new StickyFlag(i, flag, latestValues)]),
    );
    this.#subjectOf = subjectReader(
      subject && ((context) => subject(context)),
      (error) =>
        this.#warn('subject', `subject failed, so nothing is kept for that context: ${messageOf(error)}`),
      () => this.#warn('no subject', 'subject has named no one yet, so nothing is kept'),
    );
    this.#hasSegments = !!options.segments?.length;
    this.#bypass = options.bypass;
    this.#states = new SubjectStates(options, (topic, message) => this.#warn(topic, message));
  }

  resolve(request: FlagRequest): Promise<Resolution> {
    const { flagKey, context, ask } = request;
    const flag = this.#flags.get(flagKey);
    if (!flag && !this.#hasSegments) return ask(context);
    this.#logger = request.logger;
    const subject = this.#subjectOf(context, '');
    if (this.#hasSegments) return this.#resolveInSegments(request, subject, flag);
    return subject ? this.#resolveSticky(request, context, subject, flag!) : observed(ask(context), flag);
  }

  close(): void {
    this.#states.clear();
  }

  /** A segment may list the subject or the targeting key, where those differ. */
  async #resolveInSegments(
    request: FlagRequest,
    subject: string | undefined,
    flag: StickyFlag | undefined,
  ): Promise<Resolution> {
    const ids = [...new Set([subject, subjectOf(request.context)])].filter((id) => !!id) as string[];
    const states = await Promise.all(ids.map(async (id) => this.#states.current(id)));
    const segments = states.flatMap((state, i) => (state ?? this.#states.last(ids[i]!))?.segments ?? []);
    const context = { ...request.context, segments: [...new Set(segments)] };
    const isRead = states.every((state) => state && !state.lacksSegment);
    const resolution = await (flag && subject
      ? this.#resolveSticky(request, context, subject, flag, isRead ? states[0] : null)
      : observed(request.ask(context), flag));
    return isRead || !resolution ? resolution : unavailable(resolution);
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
    const reported = flag.observe(fresh);
    if (reported === 'static' && !this.#bypass && flag.staticSplit.record(fresh.variant ?? fresh.value))
      this.#warn(
        `static ${request.flagKey}`,
        `flag ${JSON.stringify(request.flagKey)} serves several variants with the reason STATIC, so none is kept. If your provider gives that reason for a split, set "bypass"`,
      );
    // A fallback or a default is never stored, whatever `bypass` says.
    const kind = reported === 'static' ? 'assigned' : reported;
    const result =
      this.#bypasses(request.flagKey, fresh, reported) || !this.#covers(request.flagKey, flag, fresh, kind)
        ? fresh
        : await this.#restoreOrAssign(request, subject, flag, fresh, kind, read);
    if (thrown && result.errorCode) throw thrown.error;
    return result;
  }

  async #restoreOrAssign(
    { flagKey, context }: FlagRequest,
    subject: string,
    flag: StickyFlag,
    fresh: Resolution,
    kind: ResultKind,
    read: SubjectState | null | undefined,
  ): Promise<Resolution> {
    const state = read === undefined ? await this.#states.current(subject) : read;
    try {
      // A stored assignment never changes, so in an outage an expired cache entry is still right.
      const stored = (state ?? this.#states.last(subject))?.assignments[flag.index];
      const isStored = !!stored && flag.coversStored(stored);
      const known = isStored ? flag.restore(stored, fresh, kind) : fresh;
      if (!state) return unavailable(known);
      if (isStored || kind !== 'assigned' || this.#prefetches.has(context)) return known;

      const own = flag.encode(fresh);
      const winner = await this.#states.assign(subject, state, flag.index, own);
      if (!winner) return unavailable(fresh);
      return winner === own || !flag.coversStored(winner) ? fresh : flag.restore(winner, fresh, kind);
    } catch (error) {
      this.#warn(
        `flag ${flagKey}`,
        `flag ${JSON.stringify(flagKey)} cannot be kept: ${messageOf(error)}. If its type has changed, give it a new name`,
      );
      return unavailable(fresh);
    }
  }

  #covers(flagKey: string, flag: StickyFlag, fresh: Resolution, kind: ResultKind): boolean {
    const isCovered = flag.covers(fresh);
    if (isCovered) flag.missesUntilWarning = undefined;
    else if (kind === 'assigned' && flag.missesUntilWarning && !--flag.missesUntilWarning)
      this.#warn(
        `variants ${flagKey}`,
        `flag ${JSON.stringify(flagKey)} has served none of its "variants" yet, so nothing is kept. Its last variant was ${JSON.stringify(fresh.variant ?? null)}`,
      );
    return isCovered;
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
