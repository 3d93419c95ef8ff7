import { readProperty } from '../../telemetry/text.js';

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

/** The members of those clients that we use. Each has only some. */
interface Members {
  readonly isReady?: boolean;
  readonly isOpen?: boolean;
  readonly totalClients?: number;
  readonly masters?: unknown[];
  readonly status?: string;
  readonly isCluster?: boolean;
  readonly options?: { keyPrefix?: unknown; legacyMode?: boolean; enableAutoPipelining?: boolean };
  readonly v4: Members;
  sendCommand(...args: unknown[]): Promise<unknown>;
  eval(...args: unknown[]): Promise<unknown>;
  nodeClient(master: unknown): Promise<Members>;
  call(command: string, args: string[]): Promise<unknown>;
  pipeline(commands: string[][]): { exec(): Promise<[Error | null, unknown][]> };
  nodes(role: 'master'): Members[];
}

/** One kind of client. */
export interface Driver {
  readonly isCluster: boolean;
  isReady(): boolean;
  /** In a cluster, to the master of `key`. */
  send(args: string[], key: string | undefined): Promise<unknown>;
  /** Unset where there is one master. */
  sendToMasters?(args: string[]): Promise<unknown>[];
  /** The key as the application's own commands would send it, which is after the client's `keyPrefix`. */
  prefixed(key: string): Promise<string>;
}

/** A script that gives its key as Redis got it. */
export const ECHO_KEY = 'return KEYS[1]';

function ioredisDriver(client: Members): Driver {
  const { keyPrefix, enableAutoPipelining } = client.options ?? {};
  async function call(to: Members, [command, ...args]: string[]): Promise<unknown> {
    // Before 5.9 it finds the keys of lower-case commands only. With a `keyPrefix`, that would move those already stored.
    const name = keyPrefix ? command! : command!.toLowerCase();
    if (!enableAutoPipelining) return to.call(name, args);
    // The auto pipelining of old versions drops the command's name, and routes a script by its text.
    const [error, reply] = (await to.pipeline([['call', name, ...args]]).exec())[0]!;
    if (error) throw error;
    return reply;
  }
  return {
    isCluster: !!client.isCluster,
    // A lazy client connects at its first command.
    isReady: () => client.status === 'ready' || client.status === 'wait',
    send: (args) => call(client, args),
    sendToMasters: client.isCluster
      ? (args) => client.nodes('master').map((node) => call(node, args))
      : undefined,
    prefixed: async (key) => String((keyPrefix as string | undefined) ?? '') + key,
  };
}

function nodeRedisDriver(client: Members, has: (method: string) => boolean): Driver | undefined {
  // In node-redis 4's legacy mode, the methods that give promises are under `v4`.
  const commands = client.options?.legacyMode ? client.v4 : client;
  // Version 4 has no `keyPrefix`, and its cluster sends `eval` to the wrong master.
  const mayPrefix = has('eval') && (has('destroy') || has('release'));
  const common = {
    isCluster: false,
    isReady: () => !!(client.isReady ?? client.isOpen),
    // Pools, sentinels and clusters do not show their options, so Redis is asked.
    prefixed: async (key: string) => (mayPrefix ? String(await client.eval(ECHO_KEY, { keys: [key] })) : key),
  };
  if (has('nodeClient')) {
    return {
      ...common,
      isCluster: true,
      send: (args, key) => client.sendCommand(key, false, args),
      sendToMasters: (args) =>
        client.masters!.map(async (master) => (await client.nodeClient(master)).sendCommand(args)),
    };
  }
  // A sentinel, or a client that was leased from one.
  if (has('getSentinelNode') || has('release'))
    return { ...common, send: (args) => client.sendCommand(false, args) };
  const isPlain = typeof client.isReady === 'boolean' || typeof client.totalClients === 'number';
  return isPlain ? { ...common, send: (args) => commands.sendCommand(args) } : undefined;
}

/** Gives `undefined` for an unsupported client. */
export function driverOf(candidate: object): Driver | undefined {
  const client = candidate as Members;
  const has = (method: string): boolean => typeof readProperty(client, method) === 'function';
  if (has('call') && typeof client.status === 'string') return ioredisDriver(client);
  return has('sendCommand') ? nodeRedisDriver(client, has) : undefined;
}
