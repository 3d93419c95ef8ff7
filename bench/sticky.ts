import { redisStickyStore } from 'flagscope/redis';
import { createClient } from 'redis';
import { heading, inTurns, row, run, whole, type Figures } from './harness.js';
import { withRedis } from './servers.js';

const SUBJECTS = {
  plain: 'The provider unwrapped',
  cached: 'A cached subject',
  stored: 'A subject that is read from Redis',
  new: 'A new subject, read and written',
};
const MEMBERS = 1_000_000;

async function evaluations(url: string): Promise<void> {
  const sides = await inTurns(
    ...Object.keys(SUBJECTS).map((mode) => (): Figures => run('sticky-case', [url, mode])),
  );
  heading('An evaluation', 'µs', 'Times as long');
  for (const [i, title] of Object.values(SUBJECTS).entries())
    row(
      title,
      (sides[i]!.nanoseconds / 1000).toFixed(1),
      (sides[i]!.nanoseconds / sides[0]!.nanoseconds).toFixed(1),
    );
}

async function sizes(url: string): Promise<void> {
  const client = await createClient({ url }).connect();
  await client.flushAll();
  const store = redisStickyStore({ client, secret: 'bench' });
  const used = async (): Promise<number> => Number(/used_memory:(\d+)/.exec(await client.info('memory'))![1]);
  const subjects = Array.from({ length: MEMBERS }, (_, i) => `visitor-${i}`);

  const [empty, started] = [await used(), performance.now()];
  await store.setSegment('all', subjects);
  const [seconds, loaded] = [(performance.now() - started) / 1000, await used()];
  const assignment = JSON.stringify(['one-page', 'one-page', 'TARGETING_MATCH']);
  for (let i = 0; i < MEMBERS / 5; i += 500)
    await store.write(
      subjects.slice(i, i + 500).map((subject) => ({ subject, name: 'checkout-1', assignment })),
    );
  heading('Seconds to load a segment of a million', 'Bytes for a member', 'Bytes for an assignment');
  row(
    seconds.toFixed(1),
    whole((loaded - empty) / MEMBERS),
    whole(((await used()) - loaded) / (MEMBERS / 5)),
  );
  await client.close();
}

export function sticky(): Promise<void> {
  return withRedis(async (url) => {
    await evaluations(url);
    await sizes(url);
  });
}
