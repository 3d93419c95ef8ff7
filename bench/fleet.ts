// What a request log in Redis costs an instance, Redis and the judge.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'redis';
import type { Role, Usage } from './fleet-case.js';
import { heading, node, OUT, rounds, row, whole } from './harness.js';
import { withRedis } from './servers.js';

/** The sampling settles in the warm-up. */
const SECONDS = { warmUp: 10, measured: 8, idle: 4 };
const [WRITERS, IDLE_INSTANCES] = [8, 200];

type Group = [role: Role, instances: number, perSecond: number];

/** Each figure is for one second. */
interface Load {
  readonly groups: Usage[];
  readonly redis: Record<'microseconds' | 'bytesIn' | 'bytesOut', number>;
}

/** Processes of one service, on a Redis of their own. */
interface Fleet {
  start(...group: Group): Promise<void>;
  measure(seconds: number): Promise<Load>;
  /** The bytes of all keys. */
  memory(): Promise<number>;
}

async function withFleet<Result>(work: (fleet: Fleet) => Promise<Result>): Promise<Result> {
  let result!: Result;
  await withRedis(async (url) => {
    const client = await createClient({ url }).connect();
    const running = new Set<{ usage(): Promise<Usage>; stop(): Promise<unknown> }>();

    async function totals(): Promise<Load> {
      const info = await client.info();
      const figure = (name: string): number => Number(new RegExp(`^${name}:([\\d.]+)`, 'm').exec(info)![1]);
      return {
        groups: await Promise.all(Array.from(running, (group) => group.usage())),
        redis: {
          microseconds: 1e6 * (figure('used_cpu_user') + figure('used_cpu_sys')),
          bytesIn: figure('total_net_input_bytes'),
          bytesOut: figure('total_net_output_bytes'),
        },
      };
    }

    try {
      result = await work({
        async start(...args) {
          const child = fork(`${OUT}/fleet-case.js`, [url, ...args.map(String)], {
            execPath: node,
            execArgv: [],
          });
          const exited = once(child, 'exit');
          const answer = async (): Promise<Usage> => {
            const [usage] = (await Promise.race([once(child, 'message'), exited])) as [Usage];
            if (child.exitCode !== null) throw new Error(`The process of ${args.join(' ')} has ended`);
            return usage;
          };
          const group = {
            usage: (): Promise<Usage> => (child.send('usage'), answer()),
            stop: (): Promise<unknown> => (child.kill(), exited),
          };
          running.add(group);
          await answer();
        },
        async measure(seconds) {
          const [before, from] = [await totals(), performance.now()];
          await sleep(1000 * seconds);
          const [after, to] = [await totals(), performance.now()];
          const rates = <Figures extends object>(last: Figures, first: Figures): Figures =>
            Object.fromEntries(
              Object.entries(last).map(([name, value]) => [
                name,
                (1000 * (value - (first[name as keyof Figures] as number))) / (to - from),
              ]),
            ) as Figures;
          return {
            groups: after.groups.map((usage, i) => rates(usage, before.groups[i]!)),
            redis: rates(after.redis, before.redis),
          };
        },
        async memory() {
          const keys = await client.keys('*');
          const sizes = await Promise.all(keys.map((key) => client.memoryUsage(key, { SAMPLES: 0 })));
          return sizes.reduce((sum: number, size) => sum + (size ?? 0), 0);
        },
      });
    } finally {
      await Promise.all(Array.from(running, (group) => group.stop()));
      await client.close();
    }
  });
  return result;
}

/** Runs the groups beside a judge that serves no request, and gives the median of each figure. */
async function figuresOf(
  groups: Group[],
  read: (load: Load, fleet: Fleet) => number[] | Promise<number[]>,
): Promise<number[]> {
  const results: number[][] = [];
  for (let i = 0; i < rounds; i++)
    results.push(
      await withFleet(async (fleet) => {
        await Promise.all([['judge', 1, 0] as Group, ...groups].map((group) => fleet.start(...group)));
        await sleep(1000 * SECONDS.warmUp);
        return read(await fleet.measure(SECONDS.measured), fleet);
      }),
    );
  return results[0]!.map((_, i) => results.map((one) => one[i]!).sort((a, b) => a - b)[rounds >> 1]!);
}

/** Idle instances join a fleet at work, since what they fetch grows with its findings. */
async function idleCost({ redis: before }: Load, fleet: Fleet): Promise<number[]> {
  await fleet.start('writer', IDLE_INSTANCES, 0);
  await sleep(2000);
  const { redis } = await fleet.measure(SECONDS.idle);
  return (['microseconds', 'bytesIn', 'bytesOut'] as const).map(
    (name) => (redis[name] - before[name]) / IDLE_INSTANCES,
  );
}

const percentOfCore = (microseconds: number): string => `${(microseconds / 1e4).toFixed(2)}%`;

export async function fleetCost(): Promise<void> {
  const [alone, writer, ...idle] = (await figuresOf(
    [
      ['alone', 1, 1000],
      ['writer', 1, 1000],
    ],
    async (load, fleet) => {
      const [alone, writer] = load.groups
        .slice(1)
        .map(({ microseconds, requests }) => microseconds / requests);
      return [alone!, writer!, ...(await idleCost(load, fleet))];
    },
  )) as [number, number, number, number, number];
  heading('An instance at 1,000 requests a second', 'With no store', 'Writing to Redis', 'Added');
  row('CPU for a request, µs', ...[alone, writer, writer - alone].map((value) => value.toFixed(1)));
  heading('An idle instance', "Redis's CPU, µs", 'Bytes to Redis', 'Bytes from Redis');
  row('Each second', ...idle.map(whole));

  heading(
    `Requests a second, from ${WRITERS} instances`,
    'Served',
    'Bytes written a second',
    `Redis's memory after ${SECONDS.warmUp + SECONDS.measured} s, KB`,
    "Redis's CPU, of a core",
    "The judge's CPU, of a core",
  );
  for (const perSecond of [200, 2000, 20_000]) {
    const figures = await figuresOf(
      [['writer', WRITERS, perSecond]],
      async ({ groups: [judge, writers], redis }, fleet) => [
        writers!.requests,
        redis.bytesIn,
        (await fleet.memory()) / 1000,
        redis.microseconds,
        judge!.microseconds,
      ],
    );
    row(whole(perSecond), ...figures.slice(0, 3).map(whole), ...figures.slice(3).map(percentOfCore));
  }
}
