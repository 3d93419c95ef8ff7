import { announcedOf, type Regression } from '../../../src/analysis/findings.js';
import type { JudgeOptions } from '../../../src/analysis/judge.js';
import { CircuitBreaker } from '../../../src/stores/circuit-breaker.js';
import { LEASE_MS, type RequestLog } from '../../../src/stores/request-log.js';
import { inBackground } from '../../../src/telemetry/delivery/deadline.js';
import { messageOf } from '../../../src/telemetry/text.js';
import type { RequestsHost } from '../metrics.js';
import {
  isAnnounced,
  NO_DETAILS,
  NO_FINDINGS,
  parseDetails,
  parseFindings,
  type FleetDetails,
  type FleetFindings,
} from './fleet-findings.js';
import { FleetJudge, type HeldLog } from './fleet-judge.js';
import { Outbox } from './outbox.js';

const SYNC_EVERY_MS = { member: 1000, judge: 500 };
const TIMEOUT = { ms: 3000, unref: true };
/** After an outage, the last judge gets this long to take the lease again, since it has the evidence that the log may have lost. */
const YIELD_MS = 3000;
/** An instance with no `onRegression` leaves an announcement this long to those that have one. */
const LISTENERS_FIRST_MS = 3000;
/** Findings that have not been stored again for this long have no judge. */
const NO_JUDGE_MS = 12_000;
/** A smaller difference from the log's clock is left, since a call's own time is a part of it. */
const CLOCK_TOLERANCE_MS = 1000;

class LostLease extends Error {}

/** What a member uses of its instance. */
export interface Instance {
  now(): number;
  /** Gives the fleet's judge a turn now, or in the background. */
  judgeNow(): void;
  wake(): void;
  onFindings(): void;
  announce(regression: Regression): void;
}

export interface MemberOptions extends JudgeOptions {
  readonly store: RequestLog;
  readonly service: string;
  readonly judges: boolean;
  /** It has an `onRegression`. */
  readonly listens: boolean;
}

/** An instance's part in a fleet: it sends its records, fetches the findings, and judges while it holds the lease. */
export class FleetMember {
  readonly outbox: Outbox;
  findings: FleetFindings = NO_FINDINGS;
  details: FleetDetails = NO_DETAILS;
  /** What to add to this instance's clock to get the log's. Unset until the log has answered. */
  offsetMs: number | undefined;
  readonly #options: MemberOptions;
  readonly #instance: Instance;
  readonly #diagnostics: RequestsHost['diagnostics'];
  readonly #breaker: CircuitBreaker;
  readonly #id = Array.from({ length: 2 }, () => Math.random().toString(36).slice(2, 8)).join('');
  /** It is kept through an outage of the log. */
  #judge: FleetJudge | undefined;
  #holdsLease = false;
  /** With the id it makes the token, so that a late write of an earlier term is refused. */
  #term = 0;
  #detailsId = '';
  #claimed = new Set<string>();
  #failedAt = -Infinity;
  #hasFailed = false;
  /** When this instance last saw the findings stored anew. */
  #renewedAt: number | undefined;
  #hasNoJudge = false;
  #queue: Promise<unknown> = Promise.resolve();
  /** Exchanges that have not begun. */
  readonly #waiting = new Map<string, Promise<void>>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isClosed = false;

  constructor(options: MemberOptions, instance: Instance, host: RequestsHost) {
    this.#options = options;
    this.#instance = instance;
    this.#diagnostics = host.diagnostics;
    this.outbox = new Outbox(options.store, this.#id, host);
    this.#breaker = new CircuitBreaker({
      store: options.store,
      warn: (topic, message) => host.diagnostics.warn(topic, message),
      consequence: () =>
        'the request log failed, so this instance judges its own requests and no rollout advances until it is back',
      timeout: TIMEOUT,
    });
    this.#loop(0);
  }

  /** The fleet's findings cannot be had, so this instance must judge its own records. */
  get isAway(): boolean {
    return this.#hasFailed || this.#hasNoJudge;
  }

  /** Set while this instance holds the lease. */
  get judge(): FleetJudge | undefined {
    return this.#holdsLease ? this.#judge : undefined;
  }

  /** These never reject. */
  send(): Promise<void> {
    return this.#shared('send', () => this.#send());
  }

  refresh(): Promise<void> {
    return this.#shared('refresh', () => this.#sync(true));
  }

  /** Gives whether a regression that this instance found by itself is new to the fleet. If so, the fleet will not announce it again. */
  takeAnnouncement(regression: Regression): boolean {
    if (isAnnounced(this.findings, regression)) return false;
    this.outbox.note({ announced: [announcedOf(regression)] });
    return true;
  }

  /** Sends what waits. A judge then stores its last findings and its evidence, and gives up the lease. */
  async close(): Promise<void> {
    clearTimeout(this.#timer);
    const closing = this.#inTurn(async () => {
      if (!this.#holdsLease) return this.#send();
      await this.#sync(true);
      await this.judge?.save(this.#now());
      await this.#call((store, service) => store.write(service, this.#token, {}, true));
    });
    this.#isClosed = true;
    await closing;
    this.#holdsLease = false;
  }

  get #token(): string {
    return `${this.#id}.${this.#term}`;
  }

  /** By the log's clock. */
  #now(): number {
    return this.#instance.now() + (this.offsetMs ?? 0);
  }

  #loop(delayMs: number): void {
    this.#timer = inBackground(() => {
      void this.#inTurn(() => this.#sync(false)).then(() => {
        if (!this.#isClosed) this.#loop(SYNC_EVERY_MS[this.#holdsLease ? 'judge' : 'member']);
      });
    }, delayMs);
  }

  /** One exchange with the log at a time. */
  #inTurn(work: () => Promise<void>): Promise<void> {
    if (this.#isClosed) return Promise.resolve();
    return (this.#queue = this.#queue.then(work).catch((error: unknown) => this.#onFailure(error)));
  }

  /** Callers share an exchange that has not begun, or each would wait out the timeouts of all before it. */
  #shared(kind: string, work: () => Promise<void>): Promise<void> {
    const exchange = this.#waiting.get(kind) ?? this.#inTurn(() => (this.#waiting.delete(kind), work()));
    this.#waiting.set(kind, exchange);
    return exchange;
  }

  #onFailure(error: unknown): void {
    if (error instanceof LostLease) return this.#loseLease();
    if (!this.#breaker.isOpen)
      this.#diagnostics.warn('fleet', `requests() could not follow its fleet: ${messageOf(error)}`);
    [this.#hasFailed, this.#failedAt, this.#renewedAt] = [true, this.#instance.now(), undefined];
    this.#instance.wake();
  }

  #loseLease(): void {
    if (this.#holdsLease) this.#term++;
    this.#holdsLease = false;
  }

  #call<Answer>(request: (store: RequestLog, service: string) => Promise<Answer>): Promise<Answer> {
    return this.#breaker.call(() => request(this.#options.store, this.#options.service));
  }

  async #send(): Promise<void> {
    // Its records must have the log's time.
    if (this.offsetMs === undefined) await this.#poll(false);
    await this.outbox.send(this.offsetMs!, (batch) =>
      this.#call((store, service) => store.append(service, batch)),
    );
  }

  async #sync(isCaller: boolean): Promise<void> {
    await this.#send();
    const mayJudge = isCaller || this.#holdsLease || this.#instance.now() - this.#failedAt >= YIELD_MS;
    await this.#poll(this.#options.judges && mayJudge);
    if (this.#holdsLease) await this.#judgeFleet(this.#judge!, isCaller);
    if (this.findings.detailsId !== this.#detailsId) {
      const id = this.findings.detailsId;
      this.details =
        this.#parsed(parseDetails, await this.#call((store, service) => store.get(service, 'details'))) ??
        NO_DETAILS;
      this.#detailsId = id;
    }
    // A full log can be read, but no judge can renew its findings.
    this.#hasFailed &&= this.findings.at > 0 && this.#now() - this.findings.at > LEASE_MS;
    this.#hasNoJudge = this.#instance.now() - (this.#renewedAt ??= this.#instance.now()) > NO_JUDGE_MS;
    if (this.#hasNoJudge) this.#warnOfNoJudge();
    this.#instance.onFindings();
    await this.#announce();
  }

  async #poll(wantsLease: boolean): Promise<void> {
    const askedAt = this.#instance.now();
    const { now, lease, findings } = await this.#call((store, service) =>
      store.poll(service, wantsLease ? this.#token : undefined),
    );
    this.#setClock(now, askedAt, this.#instance.now());
    const parsed = this.#parsed(parseFindings, findings);
    this.#adopt(parsed ?? NO_FINDINGS);
    // A function may not live long enough to see that the findings stand still.
    const isUnjudged = parsed ? now - parsed.at > NO_JUDGE_MS : findings === undefined;
    if (isUnjudged && !this.#options.judges) this.#warnOfNoJudge();
    if (lease === 'kept' && this.#holdsLease) return;
    if (!lease) {
      this.#loseLease();
      if (wantsLease) this.#judge = undefined;
      return;
    }
    this.#holdsLease = false;
    this.#judge ??= new FleetJudge(this.#heldLog(), this.#options, this.#diagnostics);
    await this.#judge.takeOver(this.findings);
    this.#holdsLease = true;
  }

  #warnOfNoJudge(): void {
    this.#diagnostics.warn(
      'no judge',
      `no instance of the service ${JSON.stringify(this.#options.service)} judges its request log. Until one does, each sees only its own requests and no rollout advances. Leave "judges" on for one that keeps running`,
    );
  }

  /** The log read its clock between the question and the answer. The offset changes only when it cannot be right. */
  #setClock(logTime: number, askedAt: number, answeredAt: number): void {
    const [least, most] = [logTime - answeredAt, logTime - askedAt];
    const offset = this.offsetMs ?? 0;
    const mayBeRight = offset >= least - CLOCK_TOLERANCE_MS && offset <= most + CLOCK_TOLERANCE_MS;
    this.offsetMs = mayBeRight ? offset : Math.round(least);
  }

  async #judgeFleet(judge: FleetJudge, isCaller: boolean): Promise<void> {
    // A caller waits for a long backlog, but not for a fleet that writes faster than it is read.
    for (
      let rounds = isCaller ? 10 : 1;
      rounds && !(await judge.catchUp(this.findings, this.#now()));
      rounds--
    );
    if (isCaller) this.#instance.judgeNow();
    else this.#instance.wake();
    const { findings, details } = await judge.publish(this.findings, this.#token, this.#now(), isCaller);
    this.#adopt(findings);
    if (details) [this.details, this.#detailsId] = [details, findings.detailsId];
  }

  #adopt(findings: FleetFindings): void {
    if (findings.at !== this.findings.at) this.#renewedAt = this.#instance.now();
    this.findings = findings;
    this.outbox.sampler.follow(findings.sampling);
  }

  async #announce(): Promise<void> {
    const { announcements } = this.findings;
    this.#claimed = new Set(announcements.flatMap(({ id }) => (this.#claimed.has(id) ? id : [])));
    const until = this.#options.listens ? Infinity : this.#now() - LISTENERS_FIRST_MS;
    for (const { id, at, regression } of announcements) {
      if (this.#claimed.has(id) || at > until) continue;
      const isOurs = await this.#call((store, service) => store.claim(service, id, this.#id));
      this.#claimed.add(id);
      if (isOurs) this.#instance.announce(regression);
    }
  }

  #parsed<Value>(parse: (text: string) => Value, text: string | undefined): Value | undefined {
    try {
      return text === undefined ? undefined : parse(text);
    } catch (error) {
      this.#diagnostics.warn(
        'bad findings',
        `requests() cannot use its fleet's findings: ${messageOf(error)}`,
      );
      return undefined;
    }
  }

  #heldLog(): HeldLog {
    return {
      key: this.outbox.key,
      read: (after) => this.#call((store, service) => store.read(service, after)),
      get: (field) => this.#call((store, service) => store.get(service, field)),
      write: async (fields) => {
        if (!(await this.#call((store, service) => store.write(service, this.#token, fields))))
          throw new LostLease();
      },
    };
  }
}
