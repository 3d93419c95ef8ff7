import { chmodSync, chownSync, linkSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { flagscope, projectOf, textIn } from '../support/command.js';
import { ROOT, scratchFolder, start } from '../support/processes.js';

const REMOVE = ['remove', 'k', '--value', 'true', '--write'];
const IMPORT = "import { OpenFeature } from 'flagscope';\n";
const SOURCE = `${IMPORT}export const on = await OpenFeature.getClient().getBooleanValue('k', false);\n`;
const REMOVED = 'export const on = true;\n';
const MANY = Object.fromEntries(Array.from({ length: 400 }, (_, i) => [`f${1000 + i}.js`, SOURCE]));
const filesIn = (folder) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, textIn(folder, name)]));
const failure = (words) => ({ code: 2, stdout: '', stderr: expect.stringMatching(words) });

async function removeWith(FAULT) {
  const [cwd, TMPDIR] = [projectOf(MANY), scratchFolder()];
  const NODE_OPTIONS = `--import=${pathToFileURL(join(ROOT, 'test/cli/write-faults.mjs'))}`;
  const result = await flagscope(REMOVE, { cwd, env: { FAULT, NODE_OPTIONS, TMPDIR } });
  return { result, files: filesIn(cwd), temporary: readdirSync(TMPDIR), TMPDIR };
}

test.each([
  ['SIGINT', 'interrupted by SIGINT'],
  ['SIGTERM', 'interrupted by SIGTERM'],
  ['SIGHUP', 'interrupted by SIGHUP'],
  ['ENOSPC', 'cannot write .*f1199.js: ENOSPC'],
])('after %s halfway through 400 files, none is changed and nothing remains', async (fault, words) => {
  const { result, files, temporary } = await removeWith(fault);
  expect([result, files, temporary]).toEqual([failure(`no file was changed: ${words}`), MANY, []]);
});

test('a file that is saved before its turn keeps that edit, and the others are put back', async () => {
  const { result, files } = await removeWith('edit ahead');
  expect([result, files]).toEqual([
    failure('no file was changed: .*f1399.js has changed since it was read'),
    { ...MANY, 'f1399.js': `${SOURCE}// Saved by an editor.\n` },
  ]);
});

test('a file that cannot be put back is named, with a copy of its old text', async () => {
  const { result, files } = await removeWith('edit behind');
  expect([result, files]).toEqual([
    failure('f1198.js could not be put back .* No other file was changed'),
    { ...MANY, 'f1198.js': `${REMOVED}// Saved by an editor.\n` },
  ]);
  expect(readFileSync(/old text is in (\S+)\. /.exec(result.stderr)[1], 'utf8')).toBe(SOURCE);
});

test('when the system refuses a write halfway through a file, that file is put back too', async () => {
  const before = { 'a.js': SOURCE, 'b.js': `${SOURCE}// ${'x'.repeat(5000)}\n` };
  const cwd = projectOf(before);
  const command = [process.execPath, join(ROOT, 'dist/cli/flagscope.js'), ...REMOVE];
  const result = await start('sh', ['-c', 'ulimit -f 2 && exec "$@"', 'sh', ...command], { cwd }).ended;
  expect([result, filesIn(cwd)]).toEqual([
    failure('no file was changed: cannot write .*b.js: EFBIG'),
    before,
  ]);
});

test('owner, group, mode and hard links stay, within the project and out of it', async () => {
  const [cwd, elsewhere] = [projectOf({ 'a.js': SOURCE, 'c.js': SOURCE }), scratchFolder()];
  const paths = [...['a.js', 'b.js', 'c.js'].map((name) => join(cwd, name)), join(elsewhere, 'd.js')];
  linkSync(paths[0], paths[1]);
  linkSync(paths[2], paths[3]);
  // Only root can give a file away, or write one that is another's.
  if (process.getuid() === 0) chownSync(paths[0], 1234, 5678);
  chmodSync(paths[0], 0o750);
  const identities = () =>
    paths.map((path) => statSync(path)).map(({ uid, gid, mode, ino, nlink }) => [uid, gid, mode, ino, nlink]);
  const before = identities();
  expect(await flagscope(REMOVE, { cwd })).toMatchObject({ code: 0, stderr: '' });
  expect([identities(), paths.map((path) => readFileSync(path, 'utf8')), readdirSync(cwd)]).toEqual([
    before,
    Array(4).fill(REMOVED),
    ['a.js', 'b.js', 'c.js'],
  ]);
});

test('two names of one file that need different changes are refused', async () => {
  const read = (key) => `await OpenFeature.getClient().getBooleanValue(${key}, false)`;
  const source = `${IMPORT}import { A, B } from './keys.js';\nexport const on = [${read('A')}, ${read('B')}];\n`;
  const cwd = projectOf({
    'one/app.js': source,
    'one/keys.js': "export const A = 'k', B = 'other';",
    'two/keys.js': "export const A = 'other', B = 'k';",
  });
  linkSync(join(cwd, 'one/app.js'), join(cwd, 'two/app.js'));
  expect([await flagscope(REMOVE, { cwd }), textIn(cwd, 'one/app.js')]).toEqual([
    failure('are hard links to one file'),
    source,
  ]);
});
