import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { memoryRequestLog } from 'flagscope/requests';
import { expect, test } from 'vitest';
import { send } from '../support/http-traffic.js';
import { serve } from '../support/processes.js';
import { watched } from '../support/requests.js';

test('instances that have learnt different names for a route give one finding, with its name', async () => {
  const [store, announced] = [memoryRequestLog(), []];
  async function instance() {
    const { url, port } = await serve(async ({ url: path, headers: { user } }, response) => {
      const variant = await seen.ask(user % 2 ? 'on' : 'off', 'k', `u${user}`);
      response.writeHead(variant === 'on' && path === '/gondolas' ? 500 : 200).end();
    });
    const seen = await watched(createIsolatedOpenFeatureAPI(), {
      store,
      service: 'shop',
      ignore: ({ socket }) => socket.localPort !== port,
      onRegression: (one) => announced.push(one),
    });
    return { ...seen, get: (path, user) => send(url + path, { headers: { user } }) };
  }
  const [old, ...fresh] = await Promise.all(Array.from({ length: 9 }, instance));
  const refresh = async () => {
    for (const { traffic } of [old, ...fresh]) await traffic.refresh();
  };
  // Only the old instance learns the word, and it serves only the control there.
  for (let user = 0; user < 400; user++) await old.get(user % 4 ? '/' : '/gondolas', user);
  await expect.poll(() => refresh().then(fresh[0].traffic.comparisons)).not.toEqual([]);
  // Each of the others has four subjects there, which is too few to learn it.
  for (let user = 0; user < 32; user++) {
    await fresh[user >> 2].get('/gondolas', 1000 + user);
    await old.get('/gondolas', 2000 + 2 * user);
  }
  await expect
    .poll(() => refresh().then(fresh[0].traffic.regressions))
    .toMatchObject([{ variant: 'on', route: '/gondolas', value: 1, baseline: 0 }]);
  await expect.poll(() => refresh().then(() => announced.length)).toBe(1);
});
