import { createHash, createHmac } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { aCount, aString, checkOptions, isRecord, type Rule } from '../../telemetry/check-options.js';
import { inBackground } from '../../telemetry/delivery/deadline.js';
import { messageOf, readProperty } from '../../telemetry/text.js';

/** A client that queues commands while it reconnects would otherwise hide an outage. */
const TIMEOUT_MS = 5000;
const CONNECT_MS = 2000;

/** What we use of a client from `createClient()` of the `redis` package. */
export interface RedisClient {
  readonly isReady: boolean;
  sendCommand(args: string[]): Promise<unknown>;
}

/** A client, pool, sentinel or cluster of the `redis` package, or a client or cluster of `ioredis`. */
export type AnyRedisClient =
  | RedisClient
  | { readonly isOpen: boolean; sendCommand(...args: never[]): Promise<unknown> }
  | { readonly status: string; call(...args: never[]): Promise<unknown> };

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

/** The members of those clients that we use. Each has only some. */
interface Members {
  readonly isReady?: boolean;
  readonly isOpen?: boolean;
  readonly totalClients?: number;
  readonly masters?: unknown[];
  readonly status?: string;
  readonly isCluster?: boolean;
  readonly options?: { keyPrefix?: string };
  sendCommand(...args: unknown[]): Promise<unknown>;
  nodeClient(master: unknown): Promise<Members>;
  call(command: string, args: string[]): Promise<unknown>;
  nodes(role: 'master'): Members[];
}

/** One kind of client. */
interface Driver {
  readonly isCluster: boolean;
  isReady(): boolean;
  /** In a cluster, to the master of `key`. */
  send(args: string[], key: string | undefined): Promise<unknown>;
  /** Unset where there is one master. */
  sendToMasters?(args: string[]): Promise<unknown>[];
}

function driverOf(client: Members): Driver | undefined {
  const has = (...methods: string[]): boolean =>
    methods.every((name) => typeof readProperty(client, name) === 'function');
  if (has('call') && typeof client.status === 'string') {
    const call = (to: Members, [command, ...args]: string[]): Promise<unknown> => to.call(command!, args);
    return {
      isCluster: !!client.isCluster,
      // A lazy client connects at its first command.
      isReady: () => client.status === 'ready' || client.status === 'wait',
      send: (args) => call(client, args),
      sendToMasters: client.isCluster
        ? (args) => client.nodes('master').map((node) => call(node, args))
        : undefined,
    };
  }
  if (!has('sendCommand')) return undefined;
  const isReady = (): boolean => !!(client.isReady ?? client.isOpen);
  if (has('nodeClient')) {
    return {
      isCluster: true,
      isReady,
      send: (args, key) => client.sendCommand(key, false, args),
      sendToMasters: (args) =>
        client.masters!.map(async (master) => (await client.nodeClient(master)).sendCommand(args)),
    };
  }
  // A sentinel, or a client that was leased from one.
  if (has('getSentinelNode') || has('release'))
    return { isCluster: false, isReady, send: (args) => client.sendCommand(false, args) };
  const isPlain = typeof client.isReady === 'boolean' || typeof client.totalClients === 'number';
  return isPlain ? { isCluster: false, isReady, send: (args) => client.sendCommand(args) } : undefined;
}

const aClient: Rule = [
  (value) => isRecord(value) && driverOf(value as unknown as Members) !== undefined,
  'a client, pool, sentinel or cluster of the redis package, or a client or cluster of ioredis',
];

/** A Lua script. */
export class Script {
  #sha: string | undefined;

  constructor(readonly source: string) {}

  get sha(): string {
    return (this.#sha ??= createHash('sha1').update(this.source).digest('hex'));
  }
}

/** Any of the clients, with the options that our stores share. */
export class Connection {
  /** Of all our keys. */
  readonly prefix: string;
  readonly retentionMs: number;
  readonly isCluster: boolean;
  /** What ioredis puts before each key. */
  readonly clientPrefix: string;
  readonly #driver: Driver;
  readonly #secret: string;
  /** The one wait for the client's first connection. It is `null` once that is over. */
  #connecting: Promise<void> | null | undefined;

  constructor(owner: string, options: RedisOptions, defaultDays: number) {
    checkOptions(owner, options, { client: aClient, prefix: aString, ttlSeconds: aCount, secret: aString }, [
      'client',
    ]);
    const client = options.client as unknown as Members;
    this.#driver = driverOf(client)!;
    this.#secret = options.secret ?? '';
    this.prefix = `${options.prefix ?? 'flagscope'}:v1`;
    this.retentionMs = (options.ttlSeconds ?? defaultDays * 24 * 3600) * 1000;
    this.isCluster = this.#driver.isCluster;
    this.clientPrefix = client.status ? (client.options?.keyPrefix ?? '') : '';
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

  /** Rejects when Redis cannot be reached. */
  async ping(): Promise<void> {
    await this.#send(['PING']);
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

  /** A warning if Redis evicts keys. */
  async checkEviction(
    consequence = 'Subjects that it forgets count as new and lose their conversions, so rates read too low',
  ): Promise<string | undefined> {
    const reports = await Promise.all(this.#driver.sendToMasters?.(['INFO']) ?? [this.#send(['INFO'])]);
    const evicts = (report: string): boolean =>
      /^evicted_keys:[1-9]/m.test(report) && !/^(maxmemory:0|maxmemory_policy:noeviction)\s*$/m.test(report);
    if (!reports.map(String).some(evicts)) return undefined;
    return `Redis has reached maxmemory and evicted keys. ${consequence}. Raise maxmemory, and set maxmemory-policy to noeviction`;
  }

  async #send(args: string[], key?: string): Promise<unknown> {
    await this.connecting();
    return new Promise((resolve, reject) => {
      if (!this.#driver.isReady()) throw new Error('the Redis client is not connected');
      const timer = inBackground(
        () => reject(new Error(`Redis did not answer in ${TIMEOUT_MS / 1000} s`)),
        TIMEOUT_MS,
      );
      void this.#driver
        .send(args, key)
        .then(resolve, reject)
        .finally(() => clearTimeout(timer));
    });
  }
}
