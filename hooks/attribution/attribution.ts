import type { EvaluationContext, EvaluationDetails, FlagValue } from '../../src/core/flag-types.js';
import type { HookContext } from '../../src/core/hook-types.js';
import type { Credit, ExposureResult } from '../../src/telemetry/assignment-store.js';
import { Attribute, EventName, type Attributes } from '../../src/telemetry/attributes.js';
import { setText, settled } from '../../src/telemetry/event-shaper.js';
import type { Flag, Variant } from '../../src/telemetry/flag-index.js';
import type { Label } from '../../src/telemetry/limits.js';
import type { Outcome } from '../../src/telemetry/outcomes.js';
import { hashedSubjects, subjectOf } from '../../src/telemetry/privacy.js';
import { detached, messageOf } from '../../src/telemetry/text.js';
import { wallClock } from '../../src/telemetry/wall-clock.js';
import type { Pipeline } from '../pipeline.js';
import { Ledger } from './ledger.js';
import type { AttributionOptions } from './options.js';
import { StoreQueue } from './store-queue.js';

type Details = EvaluationDetails<FlagValue>;

const MAX_SUBJECT_LENGTH = 100;

/** Counts exposures, and credits tracked events to the variants that their subjects were served. */
export class Attribution {
  /** With a store, this only says what the store has been told already. */
  private readonly ledger: Ledger;
  private readonly queue: StoreQueue | undefined;
  private readonly selected = new Map<Flag, boolean>();
  private readonly shorten = hashedSubjects('long subject');
  private readonly isHeard: boolean;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly options: AttributionOptions,
  ) {
    const { table } = pipeline;
    this.isHeard = pipeline.isHeard('onExposure');
    this.queue = options.store && new StoreQueue(options.store, options, table, () => this.ledger.clear());
    this.ledger = new Ledger(table.limits, (limit) => {
      if (this.queue) return;
      table.drop('subject', 'limit');
      table.warnings.limitReached(limit, 'the least recently seen subjects are forgotten');
    });
  }

  evaluated(
    outcome: Outcome,
    hook: HookContext,
    details: Details,
    begun: readonly unknown[] | undefined,
    at: number,
  ): void {
    if (outcome.errorType || !outcome.variant) return;
    const subject = this.subjectOf(hook.context);
    if (!subject || (this.options.flags && !this.selectsFlag(outcome))) return;
    const { served } = outcome;
    if (!served) return this.pipeline.table.drop('exposure', 'limit');
    this.queue?.expireTrust();
    if (!this.ledger.isCurrent(subject, served))
      this.expose(subject, served, outcome, hook, details, begun, at);
  }

  /** @param label The event's name, or `null` past the limit on names. */
  tracked(name: string, label: Label, context: Readonly<EvaluationContext>, value: number | undefined): void {
    if (!this.selects('events', name)) return;
    const { table } = this.pipeline;
    const subject = this.subjectOf(context);
    if (!subject) return table.metrics.unattributed.series([label, 'no_subject']).add(1);
    if (label === null) return table.drop('conversion', 'limit');

    if (!this.queue) return this.convert(label, value, this.ledger.credit(subject, label));
    if (!this.queue.admit('conversion')) return;
    this.queue.events.push({ subject: detached(subject), name: label, time: wallClock() }, (credits) =>
      this.convert(label, value, this.admitCredits(credits)),
    );
  }

  /** Gives nothing when there is no store to wait for. */
  drain(milliseconds: number, last: boolean): Promise<void> | undefined {
    if (last) this.ledger.clear();
    return this.queue?.drain(milliseconds, last);
  }

  private expose(
    subject: string,
    served: Variant,
    outcome: Outcome,
    hook: HookContext,
    details: Details,
    begun: readonly unknown[] | undefined,
    at: number,
  ): void {
    const { pipeline, queue } = this;
    if (queue && !queue.admit('exposure')) return;
    const local = this.ledger.expose(subject, served);
    const trace = this.isHeard ? pipeline.currentTrace(begun) : undefined;

    const count = ({ first, previous }: ExposureResult): void => {
      const { exposures, switches } = pipeline.table.metrics;
      if (first) (served.exposures ??= exposures.series([served.flag.key, served.name])).add(1);
      if (previous) switches.series([served.flag.key]).add(1);
      if (!this.isHeard || !(first || previous)) return;
      const attributes: Attributes = { [Attribute.variant]: served.name, [Attribute.firstExposure]: first };
      setText(attributes, Attribute.previousVariant, pipeline.table.label(previous));
      setText(attributes, Attribute.domain, outcome.domain);
      const base = { name: EventName.exposure, attributes };
      pipeline.emit('onExposure', () => pipeline.shaper.evaluation(outcome, hook, details, base), trace, at);
    };
    if (!queue) return count(local);
    queue.exposures.push(
      { subject: detached(subject), flag: served.flag.key, variant: served.name, time: wallClock(at) },
      count,
    );
  }

  private convert(event: string, value: number | undefined, credits: [Variant | undefined, boolean][]): void {
    const { table } = this.pipeline;
    const { conversions, conversionValue, unattributed } = table.metrics;
    if (!credits.length) unattributed.series([event, 'no_exposure']).add(1);
    for (const [variant, first] of credits) {
      const path = [variant?.flag.key ?? null, variant?.name ?? null, event];
      if (first) conversions.series(path).add(1);
      if (value !== undefined) table.addSigned(conversionValue, path, value);
    }
  }

  /** A store knows of flags that this instance never evaluated, and they come under the same limits. */
  private admitCredits(credits: Credit[]): [Variant | undefined, boolean][] {
    const { table, outcomes } = this.pipeline;
    return credits
      .filter(({ flag }) => this.selects('flags', flag))
      .map(({ flag: key, variant, first }) => {
        const flag = outcomes.flags.admit(table.label(key), true);
        return [flag && outcomes.flags.admitVariant(flag, table.label(variant)), first];
      });
  }

  private subjectOf(context: Readonly<EvaluationContext>): string | undefined {
    const subject = subjectOf(context);
    return subject && subject.length > MAX_SUBJECT_LENGTH ? this.shorten(subject) : subject;
  }

  private selectsFlag({ flag, key }: Outcome): boolean {
    let selected = flag && this.selected.get(flag);
    if (selected === undefined) {
      selected = this.selects('flags', key);
      if (flag) this.selected.set(flag, selected);
    }
    return selected;
  }

  private selects(option: 'flags' | 'events', name: string): boolean {
    const selection = this.options[option];
    try {
      return typeof selection === 'function'
        ? !!settled(selection(name))
        : (selection?.includes(name) ?? true);
    } catch (error) {
      this.pipeline.callbackFailed(
        `attribution.${option}`,
        messageOf(error),
        option === 'flags' ? 'exposure' : 'conversion',
      );
      return false;
    }
  }
}
