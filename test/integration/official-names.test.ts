import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { declarationsOf } from '../support/declarations.js';
import { read } from '../support/docs.js';
import { ROOT } from '../support/processes.js';

const publicOf = (file) =>
  declarationsOf([['', join(ROOT, file)]], ts.ModifierFlags.NonPublicAccessibilityModifier);

test.each([
  ['server-sdk/dist/types.d.ts', 'src/server'],
  ['web-sdk/dist/types.d.ts', 'src/web'],
  ['open-telemetry-hooks/index.esm.d.ts', 'hooks'],
])(
  'each export, member and kind of result of %s is ours too, or is listed as a difference',
  (official, folder) => {
    const [theirs, ours] = [`node_modules/@openfeature/${official}`, `dist/esm/${folder}/index.d.ts`].map(
      publicOf,
    );
    expect(theirs.size).toBeGreaterThan(20);
    const listed = read('docs/migrating.md')
      .match(/`[^`]+`/g)
      .join()
      .match(/[\w.]+/g);
    const unlisted = [...theirs]
      .filter(([name, returns]) => ours.get(name) !== returns)
      .map(([name]) => name.split(' ').at(-1))
      .filter(
        (name) =>
          !listed.includes(name) &&
          !(
            listed.includes(name.split('.')[0]) &&
            ![...ours.keys()].some((own) => own.endsWith(` ${name.split('.')[0]}`))
          ),
      );
    expect([...new Set(unlisted)]).toEqual([]);
  },
);
