import { afterAll, beforeAll, expect, test } from 'vitest';
import { flagscope, located, projectOf, reportOn, textIn } from '../support/command.js';

const HEAD = "import { OpenFeature } from 'flagscope/web';\n";
const read = (key) => `OpenFeature.getClient().getBooleanValue(${key}, false)`;
const reading = (setUp, key) => `${HEAD}${setUp}\nexport const use = (x: any) => x(${read(key)});\n`;
const ofTable = (use, table = "{ a: 'k' }", key = 'KEYS.a') =>
  reading(`declare const more: any;\nconst KEYS = ${table};\n${use}`, key);
const inClass = (members, key, after = '') =>
  `${HEAD}export class A {\n${members}\nuse(x: any) { x(${read(key)}); }\n}\n${after}`;

const OVERRIDABLE = {
  'a field that a subclass sets': inClass(
    "protected flag = 'k';",
    'this.flag',
    "export class B extends A { flag = 'b'; }",
  ),
  'a field of an exported class': inClass("readonly flag: string = 'k';", 'this.flag'),
  'a field under options': inClass(
    "private flag = 'k';\nconstructor(o: object) { Object.assign(this, o); }",
    'this.flag',
  ),
  'a table in a field': inClass("keys = { a: 'k' };", 'this.keys.a'),
  'a static field': inClass("static flag = 'k';", 'A.flag'),
  'a static field through this': `${HEAD}export class A {\nstatic readonly flag: string = 'k';\nstatic use(x: any) { x(${read('this.flag')}); }\n}`,
  'a static field under options': inClass(
    "static readonly flag = 'k';\nstatic set(o: object) { Object.assign(this, o); }",
    'A.flag',
  ),
  'a static field set by an instance': inClass(
    "static readonly flag = 'k';\nset(o: object) { Object.assign(this.constructor, o); }",
    'A.flag',
  ),
  'a class that is a parameter': `${HEAD}class A { static readonly flag: string = 'k'; }\nexport const use = (C: typeof A, x: any) => x(${read('C.flag')});`,
  'Object.assign': ofTable('Object.assign(KEYS, more);'),
  'Object.defineProperty': ofTable("Object.defineProperty(KEYS, 'a', more);"),
  'a computed write': ofTable('for (const name in more) (KEYS as any)[name] = more[name];'),
  'an alias': ofTable("const alias: any = KEYS;\nalias.a = 'b';"),
  'a holder': ofTable('const all = { KEYS };\nObject.assign(all.KEYS, more);'),
  'an unknown function': ofTable('more.register(KEYS);'),
  'a function of the project': ofTable("function set(table: any) { table.a = 'b'; }\nset(KEYS);"),
  'a return': ofTable('export const keys = () => KEYS;'),
  'a method': ofTable('', "{ a: 'k', set(o: object) { Object.assign(this, o); } }"),
  'a table within a frozen one': ofTable(
    'const { inner } = KEYS;\nObject.assign(inner, more);',
    "Object.freeze({ inner: { a: 'k' } })",
    'KEYS.inner.a',
  ),
  'a list': ofTable("KEYS.unshift('b');", "['k']", 'KEYS[0]'),
  'a computed member': ofTable('', "{ a: 'k', [more.name]: 'b' }"),
  'a conditional spread': ofTable('', "{ a: 'k', ...(more ? { a: 'b' } : {}) }"),
  'a spread of a changed table': reading(
    "declare const more: any;\nconst extra = {};\nObject.assign(extra, more);\nconst KEYS = { a: 'k', ...extra };",
    'KEYS.a',
  ),
  eval: ofTable('eval(more);'),
  'an enum': reading("declare const more: any;\nenum KEYS { a = 'k' }\nObject.assign(KEYS, more);", 'KEYS.a'),
};
const CERTAIN = {
  'a table that is only read': ofTable(
    "console.log(KEYS, Object.keys(KEYS), { ...KEYS }, KEYS[more as 'a']);\nexport type Name = keyof typeof KEYS;",
  ),
  'a frozen table': ofTable('more.register(KEYS);', "Object.freeze({ a: 'k' })"),
  'a table given to a function that reads it': ofTable(
    'const show = (table: any) => more(table.a);\nshow(KEYS);',
  ),
  'a #private field': inClass("#flag = 'k';", 'this.#flag'),
  'a static readonly field': inClass("static readonly flag = 'k';", 'A.flag', 'new A();'),
};
/** The module of the table, how the read imports it, and how a third file changes it. */
const MODULES = {
  'a named export': [
    'keys.ts',
    "export const KEYS = { a: 'k' };",
    '{ KEYS }',
    "import { KEYS as K } from './keys';\nObject.assign(K, {});",
  ],
  'a namespace': [
    'keys.ts',
    "const KEYS = { a: 'k' };\nexport { KEYS };",
    '{ KEYS }',
    "import * as all from './keys';\nregister(all);",
  ],
  'a default export': [
    'keys.ts',
    "export default { a: 'k' };",
    'KEYS',
    "const { default: K } = await import('./keys');\nregister(K);",
  ],
  JSON: ['keys.json', '{ "a": "k" }', 'KEYS', "import K from './keys.json';\nregister(K);"],
  CommonJS: ['keys.js', "module.exports = { a: 'k' };", 'KEYS', "Object.assign(require('./keys'), {});"],
  'exports of CommonJS': ['keys.js', "exports.a = 'k';", '* as KEYS', "require('./keys').a = 'b';"],
};

const SHARED = `declare const log: any;
function* numbers() { log('ran'); yield 1; }
const lazy = { get size() { return log('ran'); }, plain: 1 };
interface Sized { area: number }
class Square implements Sized { get area() { return log('ran'); } }
declare const sized: Sized, iterable: Iterable<number>, list: number[];
const named = { toString() { return log('ran'); }, toJSON() { return log('ran'); } };
const proxy = new Proxy({ id: 1 }, { get: () => log('ran') });
const defined = { later: 1 };
Object.defineProperty(defined, 'later', { get: () => log('ran') });
export { numbers, lazy, Square, named, proxy };`;
/** Each declares `unused`. The part between the bars must still be there. */
const EFFECTS = [
  'const unused = |[...numbers()]|;',
  'const unused = |[...iterable]|;',
  'const unused = |new Set(numbers())|;',
  'const unused = |Math.max(...numbers())|;',
  'const |[unused] = numbers()|;',
  'const |[first, unused] = iterable|; log(first);',
  'const unused = |lazy.size|;',
  "const unused = |lazy['size']|;",
  'const |{ size: unused } = lazy|;',
  'const { plain, |size: unused } = lazy|; log(plain);',
  'const unused = |{ ...lazy }|;',
  'const unused = |Object.values(lazy)|;',
  'const unused = |sized.area|;',
  'const unused = |proxy.id|;',
  'const unused = |defined.later|;',
  'const unused = |`${named}`|;',
  "const unused = |'' + named|;",
  'const unused = |String(named)|;',
  'const unused = |JSON.stringify([named])|;',
  "const unused = { |[log('ran')]|() {} };",
  "class unused extends |log('ran')| {}",
  "const |unused = 1|; eval('log(unused)');",
  'try { const |{ id: unused } = log|; if (on) log(1); else log(unused); } catch { log(2); } const unused = 1;',
];
const IDLE = [
  'const unused = [...list];',
  'const [unused] = list;',
  'const { plain: unused } = lazy;',
  'const unused = `${list.length + 1}`;',
];
const withUnused = (code) =>
  `${HEAD}${SHARED}\nexport function main() {\nconst on = ${read("'k'")};\n${code.replaceAll('|', '')}\nif (!on) log(unused);\n}\n`;

const FILES = {
  ...Object.fromEntries(
    Object.entries({ ...OVERRIDABLE, ...CERTAIN }).map(([name, code]) => [`${name}.ts`, code]),
  ),
  ...Object.fromEntries(
    Object.entries(MODULES).flatMap(([name, [file, table, clause, change]]) =>
      ['changed', 'kept'].flatMap((kind) => [
        [`${name}/${kind}/${file}`, table],
        [
          `${name}/${kind}/read.ts`,
          reading(`import ${clause} from './${file.replace('.ts', '')}';`, 'KEYS.a'),
        ],
        [`${name}/${kind}/${kind === 'kept' ? 'change.test.js' : 'change.js'}`, change],
      ]),
    ),
  ),
  ...Object.fromEntries([...EFFECTS, ...IDLE].map((code, i) => [`unused${i}.ts`, withUnused(code)])),
  'loaded.ts': `${HEAD}import { Widget } from './widget';\nexport const use = (x: any) => x(${read("'k'")} ? 1 : Widget);\n`,
  'widget.ts': 'export class Widget { static { Widget.register(); } static register() { console.log(1); } }',
  'member.ts': `${HEAD}export class A {\nprivate old() {}\nrun(name: 'old') { this[name](); if (!${read("'k'")}) this.old(); }\n}\n`,
};

const cleanUps = [];
let folder, report, stdout;
beforeAll(async () => {
  const cleanUp = (step) => cleanUps.push(step);
  folder = projectOf(FILES, cleanUp);
  report = await reportOn(folder, [], { cleanUp });
  ({ stdout } = await flagscope(['remove', 'k', '--value', 'true', folder, '--write'], { cleanUp }));
}, 120_000);
afterAll(() => cleanUps.forEach((step) => step()));

test.each([
  ...Object.keys(OVERRIDABLE).map((name) => `${name}.ts`),
  ...Object.keys(MODULES).map((name) => `${name}/changed/read.ts`),
])('a key that can be overridden is left, and listed by both commands: %s', (name) => {
  const place = `${name}:${FILES[name].split('\n').findIndex((line) => line.includes('getBooleanValue')) + 1}`;
  expect(textIn(folder, name)).toBe(FILES[name]);
  expect(stdout).toContain(`  ${place}  this key can be overridden`);
  expect(located(report.unresolved)).toContain(place);
  expect(located(report.flags.find(({ key }) => key === 'k').references)).toContain(place);
});

test.each([
  ...Object.keys(CERTAIN).map((name) => `${name}.ts`),
  ...Object.keys(MODULES).map((name) => `${name}/kept/read.ts`),
])('a key that nothing can override is removed: %s', (name) => {
  expect(textIn(folder, name)).toContain('x(true)');
});

const mainAfter = (code) =>
  textIn(folder, `unused${[...EFFECTS, ...IDLE].indexOf(code)}.ts`).split('main()')[1];

test.each(EFFECTS)('what has effects stays when it becomes unused: %s', (code) => {
  expect(mainAfter(code)).toContain(code.split('|')[1]);
  expect(mainAfter(code)).not.toContain('getBooleanValue');
});

test.each(IDLE)('what has none goes: %s', (code) => expect(mainAfter(code)).toBe(' {\n}\n'));

test('an unused name that stays is listed', () => {
  expect(stdout).toMatch(/unused4\.ts:\d+ {2}nothing uses "unused" now/);
  expect(stdout).toMatch(/member\.ts:2 {2}only eval or a computed name may use "old"/);
});

test('a module with a static block is still loaded, and a method that is called by a computed name stays', () => {
  expect([textIn(folder, 'loaded.ts'), textIn(folder, 'member.ts')]).toEqual([
    "import './widget';\nexport const use = (x: any) => x(1);\n",
    expect.stringMatching(/private old\(\) \{\}\n.*this\[name\]\(\); *\}/),
  ]);
});
