import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { test } from 'vitest';
import { read } from '../support/docs.js';
import { tool } from '../support/installs.js';
import { run, scratchFolder } from '../support/processes.js';
import { CHECKOUT, expectReadmeExample } from '../support/readme-example.js';

test.each([
  ['pnpm', 'pnpm@10', []],
  ['Yarn 1', 'yarn@1', []],
  // What `yarn node` passes, in a process that the test can stop.
  ['Yarn 4', '@yarnpkg/cli-dist@4', ['--require', './.pnp.cjs', '--loader', './.pnp.loader.mjs']],
])("the README's command for %s installs from git, and the example runs", async (name, manager, flags) => {
  const [, command] = new RegExp(`^\\| ${name} +\\| \`(.+)\``, 'm').exec(read('README.md'));
  const commit = (await run('git', ['rev-parse', 'HEAD'])).trim();
  const registry = (await run('npm', ['config', 'get', 'registry'])).trim();
  const cache = scratchFolder();
  const settings = {
    pnpm: { npm_config_store_dir: cache, npm_config_update_notifier: 'false' },
    'Yarn 1': { YARN_CACHE_FOLDER: cache, YARN_REGISTRY: registry },
    'Yarn 4': {
      YARN_GLOBAL_FOLDER: cache,
      YARN_NPM_REGISTRY_SERVER: registry,
      YARN_ENABLE_TELEMETRY: 'false',
    },
  };
  const env = {
    ...settings[name],
    PATH: join(await tool(manager), '.bin') + delimiter + process.env.PATH,
    npm_config_audit: 'false',
    npm_config_prefer_offline: 'true',
  };
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  const filledIn = command.replaceAll('/path/to/flagscope', CHECKOUT).replaceAll('COMMIT', commit);
  await run('bash', ['-ec', filledIn], { cwd, env });
  await expectReadmeExample(cwd, flags);
});
