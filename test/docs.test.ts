import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { COMPILER, declarationsOf, strictErrors } from './support/declarations.js';
import { codeBlocks, pages, read } from './support/docs.js';
import { ROOT, run, scratchFolder, startScript } from './support/processes.js';

const blocks = ['js', 'ts'].flatMap((language) =>
  codeBlocks(language).map((block) => ({ ...block, language })),
);

// Blocks that need something are run by the integration suite that has it.
test.each(blocks.filter(({ needs }) => !needs))(
  '$title runs ($language)',
  async ({ code, language, prints }) => {
    const script = language === 'ts' ? transformSync(code, { loader: 'ts' }).code : code;
    const { stdout, ...rest } = await startScript(script, {
      env: { DATA_DIR: scratchFolder(), SUBJECT_SECRET: 'test' },
    }).ended;
    expect(rest).toEqual({ code: 0, stderr: '' });
    if (prints) expect(stdout).toBe(prints);
  },
);

// The recipes are checked in their own projects, and the declaration of keys in test/types.
test('each block passes as strict TypeScript', () => {
  const folder = join(ROOT, 'reports/snippets');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const files = blocks
    .filter(({ page, needs }) => page !== 'docs/recipes.md' && needs !== 'declaration')
    .map(({ title, language, code }) => {
      const file = join(folder, `${title.replace(/\W+/g, '-')}-${language}.mts`);
      writeFileSync(file, code);
      return file;
    });
  expect(files.length).toBeGreaterThan(25);
  expect(strictErrors(files, COMPILER)).toEqual([]);
});

test('no block sends metrics both to Prometheus and through OpenTelemetry', () => {
  const sendsBoth = ({ code }) =>
    /\bprometheus\(/.test(code) && /\bot(el|lp)\((?![^)]*metrics: false)/.test(code);
  expect(blocks.filter(sendsBoth).map(({ title }) => title)).toEqual([]);
});

/** As GitHub makes them of the headings. */
const anchorsOf = (page) =>
  Array.from(read(page).matchAll(/^#+ (.*)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test.each(pages)('the links of %s lead somewhere', (page) => {
  const isBroken = ([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  };
  const links = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)];
  expect(links.filter(isBroken).map(([link]) => link)).toEqual([]);
});

test("the README's table has every page", () => {
  expect(pages.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

test('the API index has every export of every entry point, and nothing else', () => {
  const entries = Object.entries(JSON.parse(read('package.json')).exports)
    .filter(([path]) => path !== './package.json')
    .map(([path, files]) => [
      `flagscope${path.slice(1)}`,
      join(ROOT, /dist\/esm[^"]*\.d\.ts/.exec(JSON.stringify(files))[0]),
    ]);
  const exported = [...declarationsOf(entries).keys()]
    .map((name) => name.split(' '))
    .filter(([, , name]) => !name.includes('.'));
  const sections = read('docs/api.md').split(/^## /m).slice(1);
  const quoted = (text) => Array.from(text.matchAll(/`([^`]+)`/g), ([, name]) => name);
  const labelsOf = (section) => quoted(section.split('\n')[0]);
  expect(sections.flatMap(labelsOf).sort()).toEqual(entries.map(([label]) => label).sort());
  for (const section of sections) {
    const names = exported.filter(([label]) => labelsOf(section).includes(label)).map(([, , name]) => name);
    expect(quoted(section.match(/^\|[^|]*/gm).join()).sort()).toEqual([...new Set(names)].sort());
  }
});

test('the package has the manual, and all that it links to', async () => {
  const [{ files }] = JSON.parse(await run('npm', ['pack', '--dry-run', '--json', '--ignore-scripts']));
  const targets = pages.flatMap((page) =>
    Array.from(read(page).matchAll(/\]\((?!https?:)([^)#]+)/g), ([, path]) => join(dirname(page), path)),
  );
  const isPacked = (target) => files.some(({ path }) => `${path}/`.startsWith(`${target}/`));
  expect([...pages, ...targets].filter((target) => !isPacked(target))).toEqual([]);
});
