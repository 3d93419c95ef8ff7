import type { Announced } from '../../../src/analysis/findings.js';
import { Judge, type JudgeOptions } from '../../../src/analysis/judge.js';
import { SamplingControl } from '../../../src/analysis/sampling.js';
import { messageOf } from '../../../src/telemetry/text.js';
import { JudgeTurns } from '../judging/judge-turns.js';
import type { RequestsHost } from '../metrics.js';
import { decodeBatch, FORMAT_VERSION, type SentBatch } from './batch-format.js';
import { Checkpoints, type Fields } from './checkpoint.js';
import { isAnnounced, type Announcement, type FleetDetails, type FleetFindings } from './fleet-findings.js';

const CHECKPOINT_EVERY_MS = 30_000;
/** In the background it reads this often at most before it renews its lease. */
const READS_AT_ONCE = 30;
/** An announcement waits this long for an instance to claim it. */
const ANNOUNCE_WITHIN_MS = 10 * 60_000;
/** A new judge keeps the findings before it until it has judged all its evidence, or for this long. */
const WARM_UP_MS = 4000;
/** Large details are stored less often: at so many characters a second at most. */
const DETAILS_A_SECOND = 20_000;
const MAX_INSTANCES = 5000;

/** One service's log, as the holder of its lease has it. A write rejects once the lease is lost. */
export interface HeldLog extends Fields {
  /** That of this instance's own batches. */
  readonly key: number;
  read(after: string | undefined): Promise<[position: string, batch: string][]>;
}

/** Judges a fleet's records while this instance holds the lease. */
export class FleetJudge {
  turns: JudgeTurns;
  readonly #log: HeldLog;
  readonly #options: JudgeOptions;
  readonly #diagnostics: RequestsHost['diagnostics'];
  readonly #sequences = new Map<string, number>();
  #checkpoints: Checkpoints;
  #position: string | undefined;
  #saved = { position: undefined as string | undefined, at: -Infinity };
  #sampling: SamplingControl | undefined;
  /** When it first had read all the log in this term, or 0. */
  #caughtUpAt = 0;
  #isWarm = false;
  #announced: Announced[] = [];
  #details = { text: '', id: '', at: -Infinity };
  /** Announcements whose write failed, which the next one must carry. */
  #unstored: Announcement[] = [];
  #published = 0;

  constructor(log: HeldLog, options: JudgeOptions, diagnostics: RequestsHost['diagnostics']) {
    this.#log = log;
    this.#options = options;
    this.#diagnostics = diagnostics;
    this.#checkpoints = new Checkpoints(log);
    this.turns = new JudgeTurns(new Judge(options));
  }

  /** Begins a term. It goes on from the stored checkpoint, or if the log has lost that, from what it has. */
  async takeOver(before: FleetFindings): Promise<void> {
    this.#checkpoints = new Checkpoints(this.#log);
    const restore = await this.#checkpoints.fetch();
    [this.#sampling, this.#caughtUpAt, this.#isWarm, this.#announced] = [
      undefined,
      0,
      false,
      [...before.announced],
    ];
    [this.#saved, this.#details] = [
      { position: undefined, at: -Infinity },
      { text: '', id: '', at: -Infinity },
    ];
    // Another judge may have announced them meanwhile.
    this.#unstored = this.#unstored.filter(({ regression }) => !isAnnounced(before, regression));
    if (!restore) return;
    this.#unstored = [];
    this.#sequences.clear();
    try {
      const judge = new Judge(this.#options);
      const { position, sequences } = await restore(judge);
      for (const [instance, sequence] of sequences) this.#sequences.set(instance, sequence);
      [this.turns, this.#position] = [new JudgeTurns(judge), position];
    } catch (error) {
      this.#diagnostics.warn(
        'checkpoint',
        `requests() judges its fleet afresh, since it cannot use the last judge's evidence: ${messageOf(error)}`,
      );
      [this.turns, this.#position] = [new JudgeTurns(new Judge(this.#options)), undefined];
    }
  }

  /** Reads what has come. Gives whether that was all. */
  async catchUp(before: FleetFindings, now: number): Promise<boolean> {
    let isDone = false;
    for (let reads = 0; reads < READS_AT_ONCE && !isDone; reads++) {
      const entries = await this.#log.read(this.#position);
      this.#position = entries.at(-1)?.[0] ?? this.#position;
      this.#add(entries.flatMap(([, text]) => this.#decode(text, now) ?? []));
      isDone = !entries.length;
    }
    // A backlog says nothing of the present rate, so the first reads are not counted.
    this.#sampling ??= new SamplingControl(before.sampling, now);
    if (!this.#caughtUpAt && isDone) this.#caughtUpAt = now;
    return isDone;
  }

  /** Stores the findings, and gives them. */
  async publish(
    before: FleetFindings,
    token: string,
    now: number,
    isCaller: boolean,
  ): Promise<{ findings: FleetFindings; details?: FleetDetails }> {
    const { judge } = this.turns;
    this.#sampling!.update(now, judge.evidence);
    this.#isWarm ||=
      !!this.#caughtUpAt && (isCaller || !this.turns.hasWork || now - this.#caughtUpAt >= WARM_UP_MS);
    const { findings, details } = this.#isWarm
      ? this.#findings(before, token, now, isCaller)
      : { findings: before, details: undefined };
    const stored = { ...findings, at: now, sampling: this.#sampling!.sampling };
    await this.#log.write({ findings: JSON.stringify(stored), ...(details && { details: details.text }) });
    if (this.#isWarm) this.#unstored = [];
    if (details) this.#details = { text: details.text, id: stored.detailsId, at: now };
    if (now - this.#saved.at >= CHECKPOINT_EVERY_MS) await this.save(now);
    return { findings: stored, details: details?.value };
  }

  async save(now: number): Promise<void> {
    const position = this.#position;
    if (position !== this.#saved.position)
      await this.#checkpoints.save(this.turns.judge, { position, sequences: [...this.#sequences] }, now);
    this.#saved = { position, at: now };
  }

  #findings(
    before: FleetFindings,
    token: string,
    now: number,
    isCaller: boolean,
  ): { findings: FleetFindings; details?: { value: FleetDetails; text: string } } {
    const { judge } = this.turns;
    judge.noteAnnounced(this.#announced.splice(0));
    const begun = judge
      .takeNewRegressions(now)
      .map((regression) => ({ id: `${token}.${++this.#published}`, at: now, regression }));
    // The next judge must not have to find it again.
    if (begun.length) this.#saved.at = -Infinity;
    this.#unstored.push(...begun);
    const regressions = judge.regressions();
    const isDue =
      isCaller ||
      regressions.length !== before.regressions.length ||
      now - this.#details.at >= Math.max(1000, (1000 * this.#details.text.length) / DETAILS_A_SECOND);
    const value = isDue ? this.#detailsAt(now) : undefined;
    const text = JSON.stringify(value);
    const details = value && text !== this.#details.text ? { value, text } : undefined;
    const findings: FleetFindings = {
      ...before,
      regressions,
      rollouts: Array.from(judge.evidence.rollouts, ([rollout, { split }]) => [
        rollout,
        split.share,
        judge.rollout({ rollout, share: split.share }, now),
      ]),
      announcements: [
        ...before.announcements.filter(
          ({ id, at }) => now - at < ANNOUNCE_WITHIN_MS && !this.#unstored.some((one) => one.id === id),
        ),
        ...this.#unstored,
      ],
      announced: judge.evidence.traffic.regressions.announced(),
      detailsId: details ? `${token}.${++this.#published}` : this.#details.id,
    };
    return { findings, details };
  }

  #detailsAt(now: number): FleetDetails {
    const { judge } = this.turns;
    return {
      version: FORMAT_VERSION,
      comparisons: judge.comparisons(now),
      splits: judge.evidence.multivariate.flatMap((split) => (split.isCompared ? split.facts() : [])),
      routes: judge.learntRoutes().map(([, name]) => name),
    };
  }

  /** Gives nothing for a batch that has come before, or cannot be used. */
  #decode(text: string, now: number): SentBatch | undefined {
    try {
      const batch = decodeBatch(text);
      const { instance, sequence, records } = batch;
      if (batch.key !== this.#log.key)
        throw new TypeError('its instance has another "secret", so each subject would count twice');
      // The judge's clock follows the latest start, so one wrong time would age all its evidence.
      if (records.some(({ startedAt }) => startedAt > now + 60_000))
        throw new TypeError('its requests lie in the future');
      if (sequence <= (this.#sequences.get(instance) ?? 0)) return undefined;
      this.#sequences.delete(instance);
      if (this.#sequences.set(instance, sequence).size > MAX_INSTANCES)
        this.#sequences.delete(this.#sequences.keys().next().value!);
      return batch;
    } catch (error) {
      this.#diagnostics.drop('request', 'invalid');
      this.#diagnostics.warn(
        'bad batch',
        `requests() skipped a batch of the request log: ${messageOf(error)}`,
      );
      return undefined;
    }
  }

  #add(batches: readonly SentBatch[]): void {
    // Together, so that the records of different instances come in the order of their start.
    this.turns.add({ records: batches.flatMap(({ records }) => records) });
    for (const {
      instance,
      records,
      totals = [],
      targeting,
      renamed,
      ended = [],
      announced = [],
    } of batches) {
      this.turns.add({ targeting, renamed });
      this.#sampling?.add(instance, totals, records);
      this.#announced.push(...announced);
      for (const name of ended) this.turns.judge.evidence.forgetRollout(name);
    }
  }
}
