import { expect, test } from 'vitest';
import { scrapeOf } from '../support/exposition.js';
import { pack } from '../support/installs.js';
import { freePort, start } from '../support/processes.js';
import { follow } from '../support/recipes.js';

test('the GraphQL recipe counts each operation, with no warning', async () => {
  const [cwd, PORT] = [await follow('graphql', await pack()), await freePort()];
  const app = start(process.execPath, ['app.mjs'], { cwd, env: { PORT } });
  const get = async (path) => (await fetch(`http://127.0.0.1:${PORT}${path}`)).text();
  await app.until(() => get('/metrics'));
  expect(await get('/graphql?user=a&query={newCheckout}')).toBe('{"data":{"newCheckout":true}}');
  expect(scrapeOf(await get('/metrics')).sum('requests_total', { variant: 'on' })).toBe(1);
  expect(app.output.stderr).toBe('');
});
