import { chmodSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { listed, reading, remove, REMOVED } from '../cli/one-read.js';
import { flagscope, located, projectOf, reportOn, textIn } from '../support/command.js';
import { run, start } from '../support/processes.js';

const git = (cwd, ...args) =>
  run('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd });

test('git never ignores a tracked file, and another repository is read but not edited', async () => {
  const names = [
    'src/lib/b.ts',
    'src/lib/built.ts',
    'one.gen.ts',
    'nested/lib/c.ts',
    'module/d.ts',
    'sparse/e.ts',
  ];
  const folder = projectOf({
    '.gitignore': 'lib\n*.gen.ts\n',
    ...Object.fromEntries(names.map((name) => [name, reading()])),
    'absent/.keep': '',
  });
  for (const inner of ['', 'nested', 'module']) await git(join(folder, inner), 'init', '-q');
  await git(join(folder, 'module'), 'add', '.');
  await git(join(folder, 'module'), 'commit', '-qm', 'Start');
  await git(folder, 'add', '-f', 'src/lib/b.ts', 'one.gen.ts', 'module', 'sparse');
  await git(folder, 'update-index', '--add', '--cacheinfo', `160000,${'1'.repeat(40)},absent`);
  await git(folder, 'update-index', '--skip-worktree', 'sparse/e.ts');
  rmSync(join(folder, 'sparse'), { recursive: true });

  expect(located((await reportOn(folder)).flags[0].references)).toEqual([
    'module/d.ts:2',
    'nested/lib/c.ts:2',
    'one.gen.ts:2',
    'src/lib/b.ts:2',
  ]);
  expect(located((await reportOn(join(folder, 'src'))).flags[0].references)).toEqual(['lib/b.ts:2']);
  expect((await reportOn(folder, [], { env: { PATH: '' } })).skipped[0]).toMatchObject({
    file: '.',
    note: expect.stringContaining('git failed'),
  });

  const { stdout } = await remove(folder);
  expect(names.slice(0, -1).filter((name) => textIn(folder, name) === REMOVED)).toEqual([
    'src/lib/b.ts',
    'one.gen.ts',
  ]);
  expect([listed('Left for you', stdout), listed('Skipped', stdout)]).toEqual([
    [
      'module/d.ts:2  this file is in another repository. Run the command in module',
      'nested/lib/c.ts:2  this file is in another repository. Run the command in nested',
    ],
    ['absent:1  this submodule is not checked out', 'sparse:1  a sparse checkout leaves this out'],
  ]);
});

test('each kind of skip is listed, in each format', async () => {
  const outside = projectOf({ 'shared.ts': reading() });
  const folder = projectOf({
    'app.min.js': reading(),
    'large.py': '#'.repeat(10_000_001),
    'latin.js': Buffer.from('// é', 'latin1'),
    'flags.json': '{ "flags": { "тема": {} } }',
  });
  symlinkSync(join(outside, 'shared.ts'), join(folder, 'link.ts'));
  symlinkSync(outside, join(folder, 'linked'));
  symlinkSync('nowhere', join(folder, 'dangling.ts'));
  await run('mkfifo', [join(folder, 'pipe.ts')]);
  const skipped = [
    'app.min.js:1  this file is minified',
    'dangling.ts:1  this symbolic link is not followed',
    'large.py:1  this file is larger than 10 MB',
    'latin.js:1  this file is not UTF-8, so a key that is not ASCII may be missed',
    'link.ts:1  this symbolic link is not followed',
    'linked:1  this symbolic link is not followed',
    'pipe.ts:1  this is not a regular file',
  ];
  const output = async (format) =>
    (await flagscope(['flags', folder, '--definitions', join(folder, 'flags.json'), '--format', format]))
      .stdout;
  expect(listed('Skipped', await output('table'))).toEqual(skipped);
  expect(await output('markdown')).toContain(skipped.map((line) => `- ${line}`).join('\n'));
  expect(JSON.parse(await output('sarif')).runs[0].results.map(({ ruleId }) => ruleId)).toEqual(
    skipped.map(() => 'skipped'),
  );
  expect(listed('Skipped', (await remove(folder)).stdout)).toEqual(
    skipped.filter((line) => !line.startsWith('latin')),
  );
  expect(textIn(outside, 'shared.ts')).toBe(reading());
});

test('what cannot be read is listed, and the rest is read', async () => {
  const folder = projectOf({ 'app.ts': reading(), 'closed/a.ts': '', 'secret.ts': '' });
  const modes = (mode) => ['closed', 'secret.ts'].forEach((name) => chmodSync(join(folder, name), mode));
  modes(0);
  // Root reads any file, unless it gives up the capabilities for that.
  const asUser = process.getuid() ? [] : ['setpriv', '--bounding-set=-dac_override,-dac_read_search'];
  const [command, ...args] = [
    ...asUser,
    process.execPath,
    'dist/cli/flagscope.js',
    'flags',
    folder,
    '--format',
    'json',
  ];
  const { stdout } = await start(command, args).ended;
  modes(0o700);
  expect(JSON.parse(stdout)).toMatchObject({
    flags: [{ key: 'k' }],
    skipped: ['closed', 'secret.ts'].map((file) => ({
      file,
      note: 'this cannot be read: EACCES: permission denied',
    })),
  });
});
