import { createHmac } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { aCount, aString, checkOptions, isRecord, type Rule } from '../../telemetry/check-options.js';
import { messageOf } from '../../telemetry/text.js';
import { isResharding } from '../shared-store.js';
import { withTimeout } from '../timeout.js';
import { driverOf, ECHO_KEY, type AnyRedisClient, type Driver } from './drivers.js';
import { explained } from './refusals.js';
import { Script } from './script.js';

/** A client that queues commands while it reconnects would otherwise hide an outage. */
const TIMEOUT = { ms: 5000, message: 'Redis did not answer in 5 s', unref: true };
const CONNECT_MS = 2000;

/** What all our Redis stores take. */
export interface RedisOptions {
  /** You connect it, handle its `error` events, and close it after the hook has shut down. */
  client: AnyRedisClient;
  /** Keys start with `<prefix>:v1:`. The default is `flagscope`. */
  prefix?: string;
  /** How long a subject is kept after it was last seen. The default is 30 days for assignments, and otherwise 90. */
  ttlSeconds?: number;
  /** Keys the hash of subjects. Without one, whoever can read Redis can test a guess at a targeting key. */
  secret?: string;
}

const aClient: Rule = [
  (value) => isRecord(value) && driverOf(value) !== undefined,
  'a client, pool, sentinel or cluster of the redis package, or a client or cluster of ioredis',
];

/** Makes a call, and again for up to `waitMs` while its slot is moving. */
export async function afterResharding<Result>(waitMs: number, call: () => Promise<Result>): Promise<Result> {
  for (const givesUpAt = performance.now() + waitMs; ; await sleep(50)) {
    try {
      return await call();
    } catch (error) {
      if (!isResharding(error) || performance.now() > givesUpAt) throw error;
    }
  }
}

/** Wraps any supported client, and gives each command a timeout. */
export class Connection {
  /** The start of all our keys. */
  readonly prefix: string;
  readonly retentionMs: number;
  readonly #driver: Driver;
  readonly #secret: string;
  /** Whether a call's keys must share a slot. */
  #isSharded: boolean;
  #clientPrefix: string | undefined;
  #isPrefixChecked: boolean;
  /** The one wait for the client's first connection. It is `null` once that is over. */
  #connecting: Promise<void> | null | undefined;

  constructor(owner: string, options: RedisOptions, defaultDays: number) {
    checkOptions(owner, options, { client: aClient, prefix: aString, ttlSeconds: aCount, secret: aString }, [
      'client',
    ]);
    this.#driver = driverOf(options.client)!;
    this.#secret = options.secret ?? '';
    this.prefix = `${options.prefix ?? 'flagscope'}:v1`;
    this.retentionMs = (options.ttlSeconds ?? defaultDays * 24 * 3600) * 1000;
    this.#isSharded = this.#driver.isCluster;
    this.#isPrefixChecked = options.prefix !== undefined;
  }

  /** 128 bits of HMAC-SHA-256, in hex. */
  digest(subject: string): string {
    return createHmac('sha256', this.#secret).update(subject).digest('hex').slice(0, 32);
  }

  /** At start-up a client may still be connecting, which is no fault. Gives the wait for that, if it is not over. */
  connecting(): Promise<void> | undefined {
    const wait = async (): Promise<void> => {
      for (let waited = 0; waited < CONNECT_MS && !this.#driver.isReady(); waited += 10) await sleep(10);
      this.#connecting = null;
    };
    if (this.#driver.isReady()) this.#connecting = null;
    else if (this.#connecting === undefined) this.#connecting = wait();
    return this.#connecting ?? undefined;
  }

  /** What the client puts before our keys. Only some versions of ioredis put anything. */
  async clientPrefix(): Promise<string> {
    const key = `${this.prefix}:batch:probe`;
    return (this.#clientPrefix ??= (await this.run(new Script(ECHO_KEY), [key], [])).slice(0, -key.length));
  }

  /** Runs `calls`, and again slot by slot if Redis turns out to be sharded behind a plain client. */
  async inSlots<Result>(calls: (isSharded: boolean) => Promise<Result>): Promise<Result> {
    const wasSharded = this.#isSharded;
    try {
      return await calls(wasSharded);
    } catch (error) {
      if (wasSharded || !messageOf(error).includes('CROSSSLOT')) throw error;
      this.#isSharded = true;
      return calls(true);
    }
  }

  /** In a cluster the keys must share a slot. */
  async run(script: Script, keys: readonly string[], args: readonly string[]): Promise<string> {
    const rest = [`${keys.length}`, ...keys, ...args];
    try {
      return String(await this.#send(['EVALSHA', script.sha, ...rest], keys[0]));
    } catch (error) {
      if (!messageOf(error).includes('NOSCRIPT')) throw error;
      return String(await this.#send(['EVAL', script.source, ...rest], keys[0]));
    }
  }

  /** A warning if the client's `keyPrefix` has no effect, or if Redis evicts keys. */
  async check(
    consequence = 'Subjects that it forgets count as new and lose their conversions, so rates read too low',
  ): Promise<string | undefined> {
    return (await this.#checkKeyPrefix().catch(() => undefined)) ?? this.#checkEviction(consequence);
  }

  /** It only warns: applying the `keyPrefix` now would hide the keys that were stored without it. */
  async #checkKeyPrefix(): Promise<string | undefined> {
    if (this.#isPrefixChecked) return undefined;
    const key = `${this.prefix}:batch:probe`;
    const wanted = (await this.#call(() => this.#driver.prefixed(key))).slice(0, -key.length);
    const isIgnored = !!wanted && wanted !== (await this.clientPrefix());
    this.#isPrefixChecked = true;
    if (!isIgnored) return undefined;
    return `this Redis client does not put its keyPrefix ${JSON.stringify(wanted)} before our keys, so every application on that Redis shares them. Set the store's option "prefix": to a name of your own to start afresh, or to "flagscope" to keep what is stored`;
  }

  async #checkEviction(consequence: string): Promise<string | undefined> {
    const reports = await this.#call(() =>
      Promise.all(this.#driver.sendToMasters?.(['INFO']) ?? [this.#driver.send(['INFO'], undefined)]),
    );
    const evicts = (report: string): boolean =>
      /^evicted_keys:[1-9]/m.test(report) && !/^(maxmemory:0|maxmemory_policy:noeviction)\s*$/m.test(report);
    if (!reports.map(String).some(evicts)) return undefined;
    return `Redis has reached maxmemory and evicted keys. ${consequence}. Raise maxmemory, and set maxmemory-policy to noeviction`;
  }

  #send(args: string[], key?: string): Promise<unknown> {
    return this.#call(() => this.#driver.send(args, key));
  }

  async #call<Reply>(command: () => Promise<Reply>): Promise<Reply> {
    await this.connecting();
    if (!this.#driver.isReady()) throw new Error('the Redis client is not connected, or Redis is starting');
    return withTimeout(TIMEOUT, command).catch((error: unknown) => {
      throw explained(error);
    });
  }
}
