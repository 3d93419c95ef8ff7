import { Targeting, type SampledVariant } from '../../hooks/requests/capture/targeting.js';
import { LocalJudge } from '../../hooks/requests/judging/local-judge.js';
import { Judge } from '../../src/analysis/judge.js';
import { routeKeyOf, type RequestRecord, type RolloutSide } from '../../src/analysis/record.js';
import { hash32 } from '../../src/telemetry/hash.js';
import type { Request } from './traffic.js';

/** The time at which a simulation starts. */
export const START = Date.UTC(2026, 0, 5);
const RECORD_OPEN_AFTER_MS = 500;
const SWEEP_EVERY_MS = 200;

interface Pending {
  readonly record: RequestRecord;
  readonly endsAt: number;
  isRecorded: boolean;
}

/** Makes records of modelled requests as capture would, and gives them to a real judge that has unlimited time. */
export class SimulatedInstance {
  readonly judge = new Judge();
  private readonly targeting = new Targeting(() => {});
  private readonly local = new LocalJudge(this.judge, this.targeting);
  private readonly variants = new Map<string, SampledVariant[]>();
  /** The one that ends first is last. */
  private readonly open: Pending[] = [];
  private lastStart = 0;
  private sweptAt = 0;

  begin(
    { at, durationMs, route, routeId, outcome, firstByteMs, status, calls, context, variants }: Request,
    sides: RolloutSide[] = [],
  ): void {
    const startedAt = (this.lastStart = Math.max(START + at, this.lastStart + 0.001));
    this.endUntil(startedAt);
    if (startedAt - this.sweptAt >= SWEEP_EVERY_MS) this.sweep(startedAt);
    const subject = hash32(context.targetingKey!) | 0;
    const served = Object.keys(variants).map((flag) => {
      const sampled = this.sampled(flag, variants[flag]!);
      sampled.offer(subject, startedAt, context);
      return sampled.served;
    });
    const record = {
      startedAt,
      durationMs,
      route,
      routeId,
      outcome,
      firstByteMs,
      status,
      calls,
      subject,
      variants: served,
      sides,
    };
    const endsAt = startedAt + durationMs;
    this.open.splice(this.open.findLastIndex((other) => other.endsAt > endsAt) + 1, 0, {
      record,
      endsAt,
      isRecorded: false,
    });
  }

  /** Judges all that there is at that time of the simulation. */
  look(at: number): void {
    const now = START + at;
    this.endUntil(now);
    this.sweep(now);
    this.local.takeTurn(now);
  }

  private sweep(now: number): void {
    this.sweptAt = now;
    for (const pending of this.open) {
      const durationMs = now - pending.record.startedAt;
      if (pending.isRecorded || durationMs < RECORD_OPEN_AFTER_MS) continue;
      pending.isRecorded = true;
      const { outcome, firstByteMs } = pending.record;
      const noByte = outcome === 'streamed' ? null : undefined;
      this.local.add({
        ...pending.record,
        outcome: outcome === 'streamed' ? outcome : 'open',
        durationMs,
        firstByteMs: firstByteMs! <= durationMs ? firstByteMs : noByte,
        status: undefined,
        calls: undefined,
      });
    }
  }

  private sampled(flag: string, variant: string): SampledVariant {
    const known = this.variants.get(flag) ?? [];
    let sampled = known.find(({ served }) => served.variant === variant);
    if (sampled) return sampled;
    sampled = this.targeting.add({ flag, variant, isDefault: variant === 'off' });
    this.variants.set(flag, [...known, sampled]);
    return sampled;
  }

  private endUntil(time: number): void {
    while ((this.open.at(-1)?.endsAt ?? Infinity) <= time) {
      const { record, isRecorded } = this.open.pop()!;
      this.local.add(isRecorded ? { ...record, replaces: routeKeyOf(record) } : record);
    }
  }
}
