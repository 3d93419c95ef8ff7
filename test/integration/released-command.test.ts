import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildRelease, releasesSince } from '../../scripts/release.js';
import { projectOf, textIn } from '../support/command.js';
import { ROOT, start } from '../support/processes.js';

const FILES = {
  'shop.ts': `import { OpenFeature } from '@openfeature/server-sdk';

const client = OpenFeature.getClient();

export async function total(price: number) {
  if (await client.getBooleanValue('discount', false)) return price / 2;
  return price;
}

// flagscope: permanent
export const isOpen = () => client.getBooleanValue('open', true);
export const colour = () => client.getStringValue('mistyped', 'red');
`,
  'flags.json': JSON.stringify({
    flags: Object.fromEntries(
      ['discount', 'open', 'unread'].map((key) => [
        key,
        { state: 'ENABLED', variants: { on: true, off: false }, defaultVariant: 'on' },
      ]),
    ),
  }),
};

/** A user's script, written for 60da765. Gives what it would rely on. */
async function script(build) {
  const cwd = projectOf(FILES);
  const run = (line) =>
    start(process.execPath, [join(build, 'dist/cli/flagscope.js'), ...line.split(' ')], { cwd }).ended;
  const flags = 'flags . --definitions flags.json';
  const report = JSON.parse((await run(`${flags} --format json --period 14 --idle 7`)).stdout);
  const sarif = JSON.parse((await run(`${flags} --format sarif`)).stdout);
  const codes = [];
  for (const line of [
    `${flags} --check --format markdown`,
    'flags --unknown',
    'remove discount --value true --write',
  ])
    codes.push((await run(line)).code);
  const help = (await Promise.all(['--help', 'flags --help', 'remove --help'].map(run)))
    .map(({ stdout }) => stdout)
    .join();
  return {
    // Reasons are for people, and may be reworded.
    flags: report.flags.map(({ reason: _, ...flag }) => flag),
    rules: sarif.runs[0].results.map(({ ruleId }) => ruleId),
    codes,
    code: textIn(cwd, 'shop.ts'),
    options: [...new Set(help.match(/--[a-z-]+/g))],
  };
}

describe.each(releasesSince('60da765'))('release %s', (commit) => {
  test('a script that uses its command gets the same from this build', async () => {
    const [{ options, ...released }, current] = await Promise.all([buildRelease(commit), ROOT].map(script));
    expect([released.flags.length, released.codes, released.code.includes('discount')]).toEqual([
      4,
      [1, 2, 0],
      false,
    ]);
    expect(options).toEqual(expect.arrayContaining(['--prometheus', '--job', '--write']));
    expect(current).toMatchObject({ ...released, options: expect.arrayContaining(options) });
  });
});
