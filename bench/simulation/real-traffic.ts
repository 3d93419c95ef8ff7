// Replays two public request logs, from the folder REAL_TRAFFIC_DIR, with harm put into one variant.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RouteTree, segmentsOf } from '../../hooks/requests/routes/route-tree.js';
import { hash32 } from '../../src/telemetry/hash.js';
import { Random } from '../random.js';
import { simulate, type Named } from './run.js';
import type { Request } from './traffic.js';

/** A request of a log, with what the log lacks modelled. */
export interface Logged extends Omit<Request, 'variants'> {
  readonly path: string;
}

function rowsOf(name: string): string[][] {
  const folder = process.env.REAL_TRAFFIC_DIR;
  if (!folder) throw new Error('Set REAL_TRAFFIC_DIR to the folder with blog.tsv and shop.tsv');
  const [, ...lines] = readFileSync(join(folder, name), 'utf8').trim().split('\n');
  return lines.map((line) => line.split('\t'));
}

/** Routes are learnt from the paths. It has no durations, so each is drawn around 20 ms and 1 ms for each 10 KB. */
function blog(random: Random): Logged[] {
  const routes = new RouteTree(() => {});
  const rows = rowsOf('blog.tsv').sort((a, b) => Number(a[0]) - Number(b[0]));
  return rows.map(([second, client, method, path, code, bytes]) => {
    const [status, context] = [Number(code), { targetingKey: client! }];
    const visit = {
      method: method!,
      subject: hash32(client!),
      hasSubject: true,
      context,
      isNotFound: status === 404,
    };
    const { id, name } = routes.matching(segmentsOf(path!), visit);
    return {
      at: 1000 * Number(second),
      durationMs: (20 + (Number(bytes) || 0) / 10_000) * random.logNormal(0.5),
      route: name,
      routeId: id,
      path: path!,
      context,
      outcome: status >= 500 ? 'failed' : 'ok',
      status: status >= 400 && status < 500 ? status : undefined,
    };
  });
}

/** It has no clients, so each request goes to one of 50 open sessions, which end after ten requests on average. */
function shop(random: Random): Logged[] {
  const sessions = Array.from({ length: 50 }, (_, i) => i);
  let next = sessions.length;
  return rowsOf('shop.tsv').map(([at, route, durationMs]) => {
    const slot = random.below(sessions.length);
    if (random.chance(0.1)) sessions[slot] = next++;
    const context = { targetingKey: `session-${sessions[slot]}` };
    return {
      at: Number(at),
      durationMs: Number(durationMs),
      route: route!,
      path: route!,
      context,
      outcome: 'ok',
    };
  });
}

export const LOGS = { blog, shop };

export interface Replay {
  readonly title: string;
  readonly log: keyof typeof LOGS;
  /** The share that each flag gives `on`. */
  readonly shares: readonly number[];
  /** What the first flag's `on` makes of a request. */
  readonly harm?: (request: Logged, random: Random) => Partial<Logged> | false;
}

const fails =
  (prefix: string, chance: number): Replay['harm'] =>
  ({ path }, random) =>
    path.startsWith(prefix) && random.chance(chance) && { outcome: 'failed', status: undefined };
const slower =
  (prefix: string, times: number): Replay['harm'] =>
  ({ path, durationMs }) =>
    path.startsWith(prefix) && { durationMs: times * durationMs };
const TWENTY = Array.from({ length: 20 }, (_, i) => [0.5, 0.25, 0.1, 0.05][i % 4]!);

export const REPLAYS: Replay[] = [
  { title: 'At 50%, fails a fifth of `/blog/…`', log: 'blog', shares: [0.5], harm: fails('/blog/', 0.2) },
  { title: 'At 25%, fails 10%', log: 'blog', shares: [0.25], harm: fails('/', 0.1) },
  { title: 'At 50%, makes `/blog/…` 3 times slower', log: 'blog', shares: [0.5], harm: slower('/blog/', 3) },
  { title: '20 harmless flags', log: 'blog', shares: TWENTY },
  {
    title: 'At 25%, fails a fifth of checkouts',
    log: 'shop',
    shares: [0.25],
    harm: fails('/cart/checkout', 0.2),
  },
  { title: 'At 10%, fails 5%', log: 'shop', shares: [0.1], harm: fails('/', 0.05) },
  {
    title: 'At 25%, makes `/product` 3 times slower',
    log: 'shop',
    shares: [0.25],
    harm: slower('/product', 3),
  },
  { title: '20 harmless flags', log: 'shop', shares: TWENTY },
];

/** Each seed gives the flags other subjects. A harmful replay ends at its first finding. */
export function replay(seed: number, { log, shares, harm }: Replay): Named[] {
  const random = new Random(seed);
  function* visits(): Generator<Request[]> {
    for (const request of LOGS[log](random)) {
      const variants: Record<string, string> = {};
      for (const [i, share] of shares.entries())
        variants[`k${i}`] =
          hash32(`${seed} ${i} ${request.context.targetingKey}`) < share * 2 ** 32 ? 'on' : 'off';
      yield [{ ...request, ...(variants.k0 === 'on' && harm?.(request, random)), variants }];
    }
  }
  return simulate(visits(), (found) => !!harm && found.length > 0, harm ? 50 : 250);
}
