// `<prefix>:v1:server:<run id>:<replication id>` holds a server's uptime when an instance first saw it after a restart or a
// failover. Redis does not say when it was promoted, nor when it finished loading.
import type { Connection } from './connection.js';
import { FIRST_VALUE, Script } from './script.js';

/** By default ioredis may take 5.2 s to reconnect, and an instance then takes up to 1.25 s to sync. */
const RESTORE_SECONDS = 8;
/** A low estimate of Redis's loading speed, so that the time it spent loading is never underestimated. */
const LOADED_BYTES_A_SECOND = 1e6;
const KEPT_MS = 30 * 86_400_000;

/** The key only chooses the master. Gives nothing where INFO is refused. */
const SERVER_INFO = /* @__PURE__ */ new Script(`
local info = redis.pcall('INFO')
return type(info) == 'string' and info or ''`);

interface Server {
  /** Changes with each restart and each promotion. */
  readonly id: string;
  readonly uptime: number;
  /** It began with data from a disk, or from another server. */
  readonly hasOlderData: boolean;
  /** It has certainly been serving for over `RESTORE_SECONDS`. */
  readonly isPastWindow: boolean;
}

function serverOf(info: string): Server | undefined {
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1];
  const [runId, formerMaster = ''] = [field('run_id'), field('master_replid2')];
  const uptime = Number(field('uptime_in_seconds'));
  if (!runId || Number.isNaN(uptime)) return undefined;
  const wasReplica = /[^0]/.test(formerMaster);
  // Before version 7, Redis does not say whether it loaded anything.
  const hasLoaded = field('rdb_last_load_keys_loaded') !== '0' || Number(field('aof_base_size')) > 0;
  // Its uptime includes the time of loading.
  const loadSeconds = field('errorstat_LOADING')
    ? Infinity
    : Number(field('used_memory')) / LOADED_BYTES_A_SECOND;
  return {
    id: `${runId}:${formerMaster}`,
    uptime,
    hasOlderData: wasReplica || hasLoaded,
    isPastWindow: !wasReplica && uptime - loadSeconds > RESTORE_SECONDS,
  };
}

/** The seconds after a restart or a failover, in which the running instances put back what Redis has lost. */
export class RestoreWindow {
  /** Redis refused INFO, so each instance waits by its own clock. */
  lacksInfo = false;
  readonly #redis: Connection;
  /** The first uptime seen for each server id, in case Redis is too full to store it. */
  readonly #firstUptimes = new Map<string, number>();
  #hadOutage = false;
  #reachableSince: number | undefined;

  constructor(redis: Connection) {
    this.#redis = redis;
  }

  /** Redis could not be read, so it may come back empty. */
  noteOutage(): void {
    this.#hadOutage = true;
    this.#reachableSince = undefined;
  }

  /** For the master that has `key`. The first instance to ask opens the window for all. */
  async isOpen(key: string): Promise<boolean> {
    const redis = this.#redis;
    const server = serverOf(await redis.run(SERVER_INFO, [key], []));
    this.lacksInfo = !server;
    if (!server)
      return performance.now() - (this.#reachableSince ??= performance.now()) < RESTORE_SECONDS * 1000;
    const { id, uptime, hasOlderData, isPastWindow } = server;
    if (isPastWindow) return false;
    if (!hasOlderData) return this.#hadOutage && uptime <= RESTORE_SECONDS;
    const seen = Math.min(this.#firstUptimes.get(id) ?? uptime, uptime);
    this.#firstUptimes.set(id, seen);
    const first = await redis.run(FIRST_VALUE, [`${redis.prefix}:server:${id}`], [`${KEPT_MS}`, `${seen}`]);
    return uptime - Number(first) <= RESTORE_SECONDS;
  }
}
