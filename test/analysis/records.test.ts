import { setTimeout as sleep } from 'node:timers/promises';
import { GuardedProvider, memoryRolloutStore } from 'flagscope/guard';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { expect, onTestFinished, test, vi } from 'vitest';
import { requests } from '../../hooks/requests/requests.js';
import { Judge } from '../../src/analysis/judge.js';
import { observed } from '../support/observed.js';
import { serve, startScript } from '../support/processes.js';
import { providerOf } from '../support/providers.js';

const REPLAY = `
  import { text } from 'node:stream/consumers';
  import { Judge } from './src/analysis/judge.ts';
  const { batches, now, step } = JSON.parse(await text(process.stdin));
  const judge = new Judge({ service: 'shop' });
  for (const batch of batches) judge.add(batch);
  Array.from(judge.review(now));
  while (judge.step(now) !== undefined);
  judge.conclude(now);
  console.log(JSON.stringify([judge.regressions(), judge.comparisons(now), judge.rollout(step, now).subjects]));`;

test('records that went through JSON give the same findings in another process', async () => {
  const add = vi.spyOn(Judge.prototype, 'add');
  const [api, traffic] = [createIsolatedOpenFeatureAPI(), requests({ service: 'shop' })];
  const isOn = {
    broken: ({ targetingKey }) => (targetingKey >> 1) % 2,
    targeted: ({ plan }) => plan === 'big',
    guarded: () => true,
  };
  const provider = providerOf((key, context) => ({
    value: !!isOn[key](context),
    variant: isOn[key](context) ? 'on' : 'off',
  }));
  const step = { rollout: 'r', flag: 'guarded', share: 25, minSubjects: 1000 };
  const rollouts = [{ name: 'r', flag: 'guarded', from: false, to: true, steps: [25], minSubjects: 1000 }];
  const guarded = new GuardedProvider(provider, { requests: traffic, store: memoryRolloutStore(), rollouts });
  onTestFinished(() => api.close());
  const { client } = await observed(api, { provider: guarded, insights: [traffic], attribution: false });
  const { url } = await serve(async ({ url: path, headers: { user } }, response) => {
    const context = { targetingKey: user, plan: user % 5 ? 'small' : 'big' };
    const [isBroken] = await Promise.all(
      Object.keys(isOn).map((key) => client.getBooleanValue(key, false, context)),
    );
    // The first has a record while it is open, and another as it ends.
    if (user === '0') await sleep(900);
    response.writeHead(isBroken && path.startsWith('/wishlist') ? 500 : 200).end();
  });
  const get = async (user) =>
    (await fetch(`${url}${user % 2 ? '/' : `/wishlist/${user}`}`, { headers: { user } })).text();
  const slow = get(0);
  for (let user = 1; user < 600; user++) await get(user);
  await slow;

  const live = [traffic.regressions(), traffic.comparisons(), (await guarded.status())[0].reason];
  const replay = startScript(REPLAY, { flags: ['--import', 'tsx'] });
  replay.child.stdin.end(JSON.stringify({ batches: add.mock.calls.flat(), now: Date.now(), step }));
  const [regressions, comparisons, subjects] = JSON.parse((await replay.ended).stdout);

  expect([regressions, comparisons.map(({ targetedOn: _, ...rest }) => rest)]).toEqual(live.slice(0, 2));
  expect(live[2]).toContain(`judged ${subjects.to} subjects with the new value and ${subjects.from} without`);
  expect(regressions).toMatchObject([{ flag: 'broken', route: '/wishlist/*', value: 1 }]);
  expect(comparisons).toContainEqual(expect.objectContaining({ flag: 'targeted', targetedOn: 'plan' }));
  expect(
    add.mock.calls.flatMap(([{ records = [] }]) => records).filter(({ replaces }) => replaces),
  ).toContainEqual(expect.objectContaining({ outcome: 'ok', route: '/wishlist/*' }));
});
