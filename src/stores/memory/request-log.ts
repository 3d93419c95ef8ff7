import { logSecret } from '../log-secret.js';
import { LEASE_MS, MAX_LOG_BYTES, READ_BYTES, type RequestLog } from '../request-log.js';

const MAX_CLAIMS = 10_000;

class ServiceLog {
  readonly batches: string[] = [];
  /** How many have been dropped, which is the position before the first. */
  dropped = 0;
  bytes = 0;
  holder: string | undefined;
  heldUntil = 0;
  readonly fields = new Map<string, string>();
  readonly claims = new Map<string, string>();
}

/** A request log that several `requests()` in one process can share, as in a test. It lasts until the process ends. */
export function memoryRequestLog(): RequestLog {
  const crypto = process.getBuiltinModule('node:crypto');
  const services = new Map<string, ServiceLog>();
  const logOf = (service: string): ServiceLog =>
    services.get(service) ?? services.set(service, new ServiceLog()).get(service)!;
  const origin = Date.now() - performance.now();
  const now = (): number => origin + performance.now();

  return {
    ...logSecret(crypto, crypto.randomUUID()),

    async append(service, batch) {
      const log = logOf(service);
      log.batches.push(batch);
      log.bytes += batch.length;
      if (log.bytes <= MAX_LOG_BYTES) return;
      for (const old of log.batches.splice(0, Math.ceil(log.batches.length / 10)))
        [log.bytes, log.dropped] = [log.bytes - old.length, log.dropped + 1];
    },

    async read(service, after = '0') {
      const { batches, dropped } = logOf(service);
      const found: [string, string][] = [];
      for (
        let i = Math.max(Number(after) - dropped, 0), bytes = 0;
        i < batches.length && bytes < READ_BYTES;
        i++
      ) {
        found.push([`${dropped + i + 1}`, batches[i]!]);
        bytes += batches[i]!.length;
      }
      return found;
    },

    async poll(service, token) {
      const log = logOf(service);
      const lease = !token
        ? undefined
        : log.holder === token
          ? 'kept'
          : log.heldUntil <= now()
            ? 'taken'
            : undefined;
      if (lease) [log.holder, log.heldUntil] = [token, now() + LEASE_MS];
      return { now: now(), lease, findings: log.fields.get('findings') };
    },

    async write(service, token, fields, release) {
      const log = logOf(service);
      if (log.holder !== token || log.heldUntil <= now()) return false;
      log.heldUntil = release ? 0 : now() + LEASE_MS;
      for (const [field, value] of Object.entries(fields)) {
        if (value === null) log.fields.delete(field);
        else log.fields.set(field, value);
      }
      return true;
    },

    get: async (service, field) => logOf(service).fields.get(field),

    async claim(service, id, token) {
      const { claims } = logOf(service);
      if (!claims.has(id)) claims.set(id, token);
      if (claims.size > MAX_CLAIMS) claims.delete(claims.keys().next().value!);
      return claims.get(id) === token;
    },
  };
}
