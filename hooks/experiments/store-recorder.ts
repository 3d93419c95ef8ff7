import type { JudgedResult } from '../../src/analysis/experiment-results.js';
import type { EvaluationContext } from '../../src/core/flag-types.js';
import { Balance } from '../../src/statistics/balance.js';
import {
  NO_VARIANT,
  type ExperimentStore,
  type StoredEnrollment,
  type StoredGoal,
} from '../../src/stores/experiment-store.js';
import { SubjectCache } from '../../src/stores/memory/subject-cache.js';
import { StoreWriter } from '../../src/stores/store-writer.js';
import { profileOf } from '../../src/telemetry/context-sample.js';
import { inBackground, withDeadline, type Deadline } from '../../src/telemetry/delivery/deadline.js';
import { detached } from '../../src/telemetry/text.js';
import { clock, wallClock } from '../../src/telemetry/wall-clock.js';
import type { ExperimentsHost } from './metrics.js';
import type { ExperimentsOptions } from './options.js';
import type { Plan } from './plan.js';
import type { Publisher } from './publisher.js';
import { newImbalance, warnOfTotals, type Ids, type Recorder } from './recorder.js';
import { resultOf } from './results.js';

const READ_EVERY_MS = 5000;
/** Figures that could not be read again for this long are withheld. */
const STALE_AFTER_MS = 60_000;
const CACHED_SUBJECTS = 100_000;

/** Reads each plan's totals, and stores a new imbalance or an end time that has passed. */
export function readResults(
  plans: readonly Plan[],
  store: ExperimentStore,
  warn: (topic: string, message: string) => void,
  balances?: ReadonlyMap<Plan, Balance>,
): Promise<JudgedResult[]> {
  return Promise.all(
    plans.map(async (plan) => {
      const { stored } = plan;
      const totals = { ...(await store.totals(stored)) };
      const [now, { endsAt = Infinity }] = [wallClock(), stored];
      const imbalance = newImbalance(balances?.get(plan), totals);
      totals.imbalance = imbalance ?? totals.imbalance;
      // What a store refuses is tried again at the next read.
      await Promise.allSettled([
        imbalance && store.noteImbalance?.(stored, imbalance),
        endsAt <= now && endsAt < (totals.endedAt ?? Infinity) && store.end?.(stored, endsAt),
      ]);
      warnOfTotals(plan, totals, warn);
      return resultOf(plan, totals, now);
    }),
  );
}

/** Freezes an experiment's result now. Rejects when the store fails. */
export async function endInStore(plan: Plan, store: ExperimentStore): Promise<void> {
  if (!store.end) throw new TypeError(`${plan.title}: its store has no end(). Use "endsAt"`);
  await store.end(plan.stored, Math.min(wallClock(), plan.stored.endsAt ?? Infinity));
}

/** Adds experiments up in a store that instances share, and reads the totals back now and then. */
export class StoreRecorder implements Recorder {
  readonly #plans: readonly Plan[];
  readonly #store: ExperimentStore;
  readonly #writer: StoreWriter<StoredEnrollment, boolean, StoredGoal, unknown>;
  readonly #publisher: Publisher;
  readonly #diagnostics: ExperimentsHost['diagnostics'];
  readonly #shutdownMs: number;
  /** The variant that was last sent for each subject. */
  readonly #sent = new Map<Plan, SubjectCache<number>>();
  /** The result of the last read, by experiment name. */
  readonly #last = new Map<string, JudgedResult>();
  readonly #balances: ReadonlyMap<Plan, Balance>;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #reads = 0;
  #shownRead = 0;
  #readAt = performance.now();
  #closed = false;

  constructor(
    plans: readonly Plan[],
    options: ExperimentsOptions & { store: ExperimentStore },
    publisher: Publisher,
    host: ExperimentsHost,
  ) {
    const { store } = options;
    this.#plans = plans;
    this.#store = store;
    this.#balances = new Map(plans.map((plan) => [plan, new Balance(plan.variants.size)]));
    this.#publisher = publisher;
    this.#diagnostics = host.diagnostics;
    this.#shutdownMs = host.limits.shutdownMs;
    this.#writer = new StoreWriter<StoredEnrollment, boolean, StoredGoal, unknown>(
      {
        name: 'experiment store',
        store,
        exposures: {
          signal: 'enrollment',
          async send(items, id) {
            const answers = await store.enroll(items, id);
            return items.map((_, i) => Array.isArray(answers) && answers[i] === true);
          },
        },
        events: { signal: 'goal', send: async (items, id) => (await store.convert(items, id), items) },
        clearCache: () => this.#sent.clear(),
      },
      options,
      host,
    );
    void this.#poll();
  }

  enroll(plan: Plan, ids: Ids, variant: number, time: number, context?: Readonly<EvaluationContext>): void {
    this.#writer.expireCache(clock.now());
    const key = ids.length > 1 ? JSON.stringify([variant, ids]) : ids[0];
    let sent = this.#sent.get(plan);
    if (sent?.get(key) === variant) return;
    const [subject, ...aliases] = ids.map(detached) as [string, ...string[]];
    // The balance check takes only first enrolments, as the store reports them: the variant may affect later contexts.
    const profile = context && profileOf(context);
    const onAnswer =
      profile && ((isFirst: boolean) => isFirst && this.#balances.get(plan)!.add(variant, profile));
    const item = { plan: plan.stored, subject, variant, time, ...(aliases.length && { aliases }) };
    if (!this.#writer.expose(item, onAnswer)) return;
    if (!sent) this.#sent.set(plan, (sent = new SubjectCache(CACHED_SUBJECTS)));
    sent.set(key, variant);
  }

  link(plan: Plan, ids: Ids, time: number): void {
    this.enroll(plan, ids, NO_VARIANT, time);
  }

  convert(plan: Plan, goal: Omit<StoredGoal, 'plan'>): void {
    if (!this.#store.end && goal.eventId)
      this.#diagnostics.warn(
        'eventId',
        'experiments: this store has no end(), so it is taken to count a repeated eventId again',
      );
    // A goal with no subject can only count as unmatched, which a store without `end()` does not count.
    if (goal.subject || this.#store.end)
      this.#writer.credit({ plan: plan.stored, ...goal, subject: detached(goal.subject) });
  }

  endedAt({ name }: Plan): number | undefined {
    return this.#last.get(name)?.endedAt;
  }

  /** Sends what this process has queued, and then reads. Rejects when the store cannot be read. */
  async results(): Promise<JudgedResult[]> {
    await withDeadline(this.#shutdownMs, (deadline) => this.#writer.flush(deadline));
    return this.#read();
  }

  async flush(deadline: Deadline): Promise<void> {
    await this.#writer.flush(deadline);
    await this.#refresh();
    await this.#publisher.settled();
  }

  async shutdown(deadline: Deadline): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    await this.#writer.shutdown(deadline);
    if (!deadline.aborted) await this.flush(deadline);
  }

  async #read(): Promise<JudgedResult[]> {
    const read = ++this.#reads;
    const results = await readResults(
      this.#plans,
      this.#store,
      (topic, message) => this.#diagnostics.warn(topic, message),
      this.#balances,
    );
    // A later read has already been published, and this older one could undo its verdict.
    if (read < this.#shownRead) return results;
    [this.#shownRead, this.#readAt] = [read, performance.now()];
    this.#warnIfLost(results);
    this.#publisher.show(results);
    this.#publisher.announce(results, read === 1);
    return results;
  }

  /** Subjects are only ever added or excluded, so fewer of them means that the store has lost some. */
  #warnIfLost(results: JudgedResult[]): void {
    const countOf = (result: JudgedResult | undefined): number =>
      Object.values(result?.enrolled ?? {}).reduce((sum, subjects) => sum + subjects, result?.excluded ?? 0);
    for (const result of results) {
      const { name } = result;
      const [count, before] = [countOf(result), countOf(this.#last.get(name))];
      // The margins allow for overlapping reads that finish out of order, and for links, which merge two subjects.
      if (count < (this.#plans.find((plan) => plan.name === name)!.aliases ? 0.4 : 0.9) * before)
        void this.#writer.breaker.check(
          `experiment ${JSON.stringify(name)}: the store had ${before} subjects and now has ${count}, so it has lost data. Those that it forgot enrol again as new. Give the experiment a new name`,
        );
      this.#last.set(name, result);
    }
  }

  async #refresh(): Promise<void> {
    const isRead = await this.#writer.breaker.observe(this.#read());
    if (!isRead && performance.now() - this.#readAt > STALE_AFTER_MS) this.#publisher.withhold();
  }

  async #poll(): Promise<void> {
    await this.#refresh();
    if (!this.#closed) this.#timer = inBackground(() => void this.#poll(), READ_EVERY_MS);
  }
}
