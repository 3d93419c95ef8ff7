import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inject, vi } from 'vitest';
import { run, scratchFolder } from './processes.js';

/** The first file of a run to ask calls `make`, which gives a path. The others wait for that. */
async function shared(name, make) {
  const cwd = join(inject('sharedFolder'), name);
  const record = `${cwd}.json`;
  try {
    mkdirSync(cwd);
    // It outlives the test that began it.
    writeFileSync(record, JSON.stringify({ path: await make({ cwd, cleanUp() {} }) }));
  } catch (error) {
    if (error.code !== 'EEXIST') writeFileSync(record, JSON.stringify({ error: error.message }));
  }
  const { path, error } = await vi.waitFor(() => JSON.parse(readFileSync(record, 'utf8')), 300_000);
  if (error) throw new Error(error);
  return path;
}

async function install(packages, options) {
  writeFileSync(join(options.cwd, 'package.json'), '{ "private": true }');
  const flags = ['--strict-peer-deps', '--no-audit', '--no-fund', '--prefer-offline'];
  await run('npm', ['install', ...flags, ...packages], options);
  return options.cwd;
}

/** The tarball of the package as it is built now. */
export function pack() {
  return shared('tarball', async ({ cwd, cleanUp }) => {
    const args = ['pack', '--ignore-scripts', '--silent', '--pack-destination', cwd];
    return join(cwd, (await run('npm', args, { cleanUp })).trim().split('\n').at(-1));
  });
}

/** A new project outside the checkout. A conflict between peers fails the install. */
export function projectWith(packages, options = {}) {
  return install(packages, { cwd: scratchFolder(options.cleanUp), ...options });
}

/** The `node_modules` that holds a tool, which tests must not change. */
export async function tool(name) {
  return join(await shared(encodeURIComponent(name), (options) => install([name], options)), 'node_modules');
}

/** The binary of a major version of Node, from npm. */
export async function nodeOf(major) {
  const name = `node-${process.platform}-${process.arch}`;
  return join(await tool(`${name}@${major}`), name, 'bin/node');
}
