import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { memoryRequestLog } from 'flagscope/requests';
import { expect, test } from 'vitest';
import { watched } from '../support/requests.js';

async function instance(store, options) {
  const seen = await watched(createIsolatedOpenFeatureAPI(), {
    store,
    service: 'shop',
    http: false,
    ...options,
  });
  return {
    ...seen,
    /** Odd users get the variant, which fails if `isBroken`. */
    async serve(users, isBroken) {
      for (let user = 0; user < users; user++)
        await seen.traffic.run(async () => {
          if ((await seen.ask(user % 2 ? 'on' : 'off', 'k', `u${user}`)) === 'on' && isBroken)
            seen.traffic.fail();
        });
      await seen.traffic.refresh();
    },
  };
}

test('an instance with another secret is skipped with a warning, and its subjects do not count twice', async () => {
  const store = memoryRequestLog();
  const judge = await instance(store);
  await judge.serve(60);
  await (await instance({ ...store, pseudonymize: memoryRequestLog().pseudonymize })).serve(60);
  await judge.traffic.refresh();
  expect(judge.warnings.join()).toContain('its instance has another "secret"');
  expect(judge.traffic.comparisons().find(({ variant }) => variant === 'on').status).toBe('too-little-data');
});

test('a regression goes to an instance that has onRegression, even if the judge has none', async () => {
  const [store, announced] = [memoryRequestLog(), []];
  const judge = await instance(store);
  await judge.traffic.refresh();
  const writer = await instance(store, { judges: false, onRegression: (one) => announced.push(one) });
  await writer.serve(200, true);
  await expect.poll(() => judge.traffic.refresh().then(judge.traffic.regressions)).toHaveLength(1);
  await expect.poll(() => announced).toMatchObject([{ variant: 'on' }]);
  expect(writer.warnings.join()).not.toContain('no instance');
});

test('a function is told at its first flush that no one judges', async () => {
  const { telemetry, warnings } = await instance(memoryRequestLog(), { judges: false });
  await telemetry.flush();
  expect(warnings.join()).toContain('no instance of the service "shop" judges');
});

test("a cold function's first job has its variant", async () => {
  const { traffic, ask } = await instance(memoryRequestLog(), { judges: false });
  expect(await traffic.run(() => ask('on', 'k', 'u1').then(traffic.carrier))).not.toBe('');
});
