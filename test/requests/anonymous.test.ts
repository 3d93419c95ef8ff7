import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { expect, test } from 'vitest';
import { watched } from '../support/requests.js';

async function visited(visit) {
  const { traffic, ask, telemetry } = await watched(createIsolatedOpenFeatureAPI());
  for (let i = 0; i < 900; i++) {
    const { variant, subject, fails } = visit(i);
    await traffic.run(async () => {
      await ask(variant, 'k', subject);
      if (fails) traffic.fail();
    });
  }
  await telemetry.flush();
  return traffic;
}

test('a bot with no targeting key, which always gets one variant and fails, does not get it blamed', async () => {
  const traffic = await visited((i) =>
    i % 3 ? { variant: i % 2 ? 'on' : 'off', subject: `u${i}` } : { variant: 'on', subject: '', fails: true },
  );
  await expect.poll(traffic.comparisons).toContainEqual(expect.objectContaining({ status: 'no-difference' }));
  expect(traffic.regressions()).toEqual([]);
});

test('harm to requests with no subject is named where they get both variants', async () => {
  const traffic = await visited((i) => ({ variant: i % 2 ? 'on' : 'off', subject: '', fails: i % 2 }));
  await expect.poll(traffic.regressions).toMatchObject([{ variant: 'on', signal: 'errors' }]);
});
