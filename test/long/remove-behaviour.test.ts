import { basename, join } from 'node:path';
import { InMemoryProvider } from 'flagscope';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { flagscope, newErrors, projectOf, textIn, typeErrors } from '../support/command.js';
import { randomProgram } from '../cli/random-program.js';

const PROGRAMS = Number(process.env.PROGRAMS ?? 30);
const SEED = Number(process.env.SEED ?? 0);

/** What a program logs and returns, for each of its inputs. */
async function outputOf(source, OpenFeature) {
  const { outputText } = ts.transpileModule(source, {
    compilerOptions: { module: 'commonjs', target: 'es2022' },
  });
  const exports = {};
  new Function('exports', 'require', outputText)(exports, () => ({ OpenFeature }));
  const output = [];
  for (const a of [false, true])
    for (const n of [0, 2]) output.push(await exports.main(a, n, (what) => output.push(what)));
  return output;
}

function servingApi(values) {
  const flags = Object.entries(values).map(([key, value]) => [
    key,
    { variants: { it: value }, defaultVariant: 'it' },
  ]);
  return createIsolatedOpenFeatureAPI().setProvider(new InMemoryProvider(Object.fromEntries(flags)));
}

test.each([
  [SEED + 1000, { on: true, mode: 'b' }],
  [SEED + 2000, { on: false, mode: 'a' }],
  [SEED + 3000, { mode: 'other', on: true }],
])(
  'random programs from seed %i behave as they did with %j, and have no new type error',
  { timeout: 600_000 },
  async (firstSeed, values) => {
    const before = Object.fromEntries(
      Array.from({ length: PROGRAMS }, (_, i) => [`p${firstSeed + i}.ts`, randomProgram(firstSeed + i)]),
    );
    const folder = projectOf(before);
    const files = Object.keys(before).map((name) => join(folder, name));
    const oldErrors = typeErrors(files);
    for (const [key, value] of Object.entries(values)) {
      // A return that is no longer conditional can narrow the other flag's type, and that file is left.
      const { code, stdout, stderr } = await flagscope([
        'remove',
        key,
        '--value',
        JSON.stringify(value),
        folder,
        '--write',
      ]);
      expect([
        code,
        stderr.replace(/^(Reading|Following|Rewriting).*\n/gm, ''),
        stdout.match(/.*would not compile: (?!.*(not comparable|no overlap)).*/g),
      ]).toEqual([0, '', null]);
    }

    // What `eval` can reach stays, though the compiler takes it for unused or unreachable.
    const isOfEval = (error) =>
      / (6133|7027) /.test(error) && before[basename(error.split(' ')[0])].includes('eval(');
    expect(
      newErrors(
        oldErrors,
        typeErrors(files).filter((error) => !isOfEval(error)),
      ),
    ).toEqual([]);
    let whole = 0;
    for (const [name, source] of Object.entries(before)) {
      const after = textIn(folder, name);
      expect(await outputOf(after, servingApi(values)), `${source}\n${after}`).toEqual(
        await outputOf(source, servingApi(values)),
      );
      if (!/'on'|'mode'/.test(after)) whole++;
    }
    // The others read the flag by a wrapper with logic, or with an argument whose effect cannot be moved.
    expect(whole).toBeGreaterThan(PROGRAMS / 10);
  },
);
