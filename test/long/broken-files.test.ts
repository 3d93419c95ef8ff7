import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { Random } from '../../bench/random.js';
import { projectOf, reportOn, textIn } from '../support/command.js';
import { serve } from '../support/processes.js';
import { listed, reading, remove, REMOVED } from '../cli/one-read.js';
import { randomProgram } from '../cli/random-program.js';

const PROGRAMS = Number(process.env.PROGRAMS ?? 30);
const SEED = Number(process.env.SEED ?? 0);

function isBroken(source) {
  try {
    return !transformSync(source, { loader: 'ts' });
  } catch {
    return true;
  }
}

test(
  `whatever is cut out of a file to break it, remove changes nothing there, and lists it (seed ${SEED})`,
  { timeout: 600_000 },
  async () => {
    const random = new Random(SEED + 1);
    const files = {};
    for (let i = 0; i < 3 * PROGRAMS; i++) {
      const whole = randomProgram(SEED + i);
      const marks = [...whole.matchAll(/[{}()[\]'`]/g)];
      let source = whole;
      // Another parser than the command's says what is broken.
      while (!isBroken(source)) {
        const at = i % 2 ? marks[random.below(marks.length)].index : random.below(whole.length);
        source = whole.slice(0, at) + whole.slice(at + 1 + random.below([1, 20, 400][i % 3]));
      }
      files[`p${i}.ts`] = source;
    }
    const folder = projectOf({ ...files, 'sound.ts': reading("'on'") });
    const { stdout } = await remove(folder, 'on');
    expect(textIn(folder, 'sound.ts')).toBe(REMOVED);
    for (const [name, source] of Object.entries(files)) {
      expect(textIn(folder, name), source).toBe(source);
      expect(stdout, source).toMatch(new RegExp(`^  ${name}:\\d+ .*syntax error`, 'm'));
    }
  },
);

test('a broken file is left and listed, and so is a read whose key or wrapper is in one', async () => {
  const conflict = (ours, theirs) =>
    `${'<'.repeat(7)} HEAD\n${ours}\n${'='.repeat(7)}\n${theirs}\n${'>'.repeat(7)} other\n`;
  const files = {
    'braces.ts': `import { useFlag } from 'flagscope/react';\nexport function a() {\nif (!useFlag('k', false).value) { if (x) { if (y) {\n}\n}\nfunction b() {}\n`,
    'comment.ts': `${reading()}/*\n${conflict('a', 'b')}*/\n`,
    'keys.ts': conflict("export const KEY = 'k';", "export const KEY = 'other';"),
    'of-keys.ts': `import { KEY } from './keys';\n${reading('KEY')}`,
    'of-wrapper.ts': "import { isOn } from './wrapper';\nconsole.log(isOn('k'));\n",
    'wrapper.ts':
      "import { useFlag } from 'flagscope/react';\nexport function isOn(key: string) {\nreturn useFlag(key, false).value;\n",
  };
  const folder = projectOf(files);
  const { code, stdout } = await remove(folder);
  expect([code, ...Object.keys(files).map((name) => textIn(folder, name))]).toEqual([
    1,
    ...Object.values(files),
  ]);
  expect(listed('Skipped', stdout)).toEqual([
    "braces.ts:7  this file has a syntax error: '}' expected.",
    'comment.ts:4  this file has a conflict marker',
    'keys.ts:1  this file has a conflict marker',
    "wrapper.ts:4  this file has a syntax error: '}' expected.",
  ]);
  expect(listed('Left for you', stdout)).toEqual(
    expect.arrayContaining([
      'of-keys.ts:3  this key comes from a file with a syntax error',
      expect.stringMatching(/^of-wrapper.ts:2 /),
    ]),
  );
});

test('a flag is not called unused if skipped code names it, and else the reason says what was skipped', async () => {
  const metric = { job: 'shop', feature_flag_key: 'other', feature_flag_result_variant: 'on' };
  const answer = { status: 'success', data: { resultType: 'vector', result: [{ metric, value: [0, '1'] }] } };
  const { url } = await serve((_, response) => response.end(JSON.stringify(answer)));
  const flag = { flagType: 'boolean', defaultValue: false };
  const folder = projectOf({
    'app.min.js': reading("'minified'"),
    'broken.ts': `const text = \`;\n${reading("'broken'")}`,
    'flags.json': JSON.stringify({ flags: { broken: flag, minified: flag, spare: flag } }),
  });
  const { flags } = await reportOn(folder, [
    '--prometheus',
    url,
    '--definitions',
    join(folder, 'flags.json'),
  ]);
  expect(flags).toMatchObject([
    { status: 'unknown', reason: expect.stringContaining('broken.ts:3') },
    { status: 'unknown', reason: expect.stringContaining('app.min.js:2') },
    {
      status: 'unused',
      reason: expect.stringContaining('Code that was skipped may need it: app.min.js and 1 more.'),
    },
  ]);
});
