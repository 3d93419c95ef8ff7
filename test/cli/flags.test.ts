import { createRequire } from 'node:module';
import { join } from 'node:path';
import Ajv from 'ajv-draft-04';
import { expect, test } from 'vitest';
import { flagscope, projectOf, reportOn } from '../support/command.js';
import { freePort, serve } from '../support/processes.js';

const reading = (...keys) =>
  [
    "import { OpenFeature } from 'flagscope';",
    ...keys.map((key) => `OpenFeature.getClient().getBooleanValue(${key}, false);`),
  ].join('\n');
const flag = { state: 'ENABLED', variants: { on: true, off: false }, defaultVariant: 'on' };
const DEFINED = {
  flags: {
    thème: flag,
    split: { ...flag, targeting: { fractional: [] } },
    kill: { ...flag, metadata: { permanent: true } },
    noted: flag,
    spare: { ...flag, targeting: {} },
  },
};
const YAML = `flags:
  thème: &flag { state: ENABLED, variants: { on: true, off: false }, defaultVariant: on }
  split: { <<: *flag, targeting: { fractional: [] } }
  kill: { <<: *flag, metadata: { permanent: true } }
  noted: *flag
  spare: *flag
`;
const CODE = `${reading("'thème'", "'split'", "'kill'", "'typo'")}\n// flagscope: permanent\nOpenFeature.getClient().getBooleanValue('noted', false);`;
const statuses = ({ flags }) => Object.fromEntries(flags.map(({ key, status }) => [key, status]));

test.each([
  ['flags.json', JSON.stringify(DEFINED)],
  ['with a mark.json', `\ufeff${JSON.stringify(DEFINED)}`],
  ['in UTF-16.yaml', Buffer.from(`\ufeff${YAML.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['operator.yml', `kind: FeatureFlag\nspec:\n  flagSpec:\n${YAML.replace(/^/gm, '    ')}`],
])(
  'the definitions in %s say what is missing, live or permanent, and never what can go',
  async (name, content) => {
    const folder = projectOf({ 'app.ts': CODE, [name]: content });
    expect(statuses(await reportOn(folder, ['--definitions', join(folder, name)]))).toEqual({
      thème: 'unknown',
      split: 'live',
      kill: 'permanent',
      noted: 'permanent',
      spare: 'unknown',
      typo: 'missing',
    });
  },
);

test('the table has file:line, and --check fails on a missing flag alone', async () => {
  const manifest = { flags: { a: { flagType: 'boolean', defaultValue: false } } };
  const cwd = projectOf({
    'good/app.ts': reading("'a'"),
    'bad/app.ts': reading("'a'", "'b'", 'process.env.KEY'),
    'flags.json': JSON.stringify(manifest),
  });
  const check = (folder) => flagscope(['flags', folder, '--definitions', 'flags.json', '--check'], { cwd });
  expect([(await check('good')).code, await check('bad')]).toEqual([
    0,
    {
      code: 1,
      stderr: '',
      stdout: `STATUS     FLAG  WHY, AND WHERE IT IS READ
missing    b     In the code, and not in the definitions.
                 app.ts:3
unknown    a     app.ts:2

Reads whose key is computed:
  app.ts:4

2 flags: 1 missing, 1 unknown.
Give --prometheus, to learn what a flag serves.
`,
    },
  ]);
});

test('a key stays text in the terminal and in Markdown, and SARIF passes its schema', async () => {
  const key = '\u001b[2J|<b>[x](http://a)`\n@all{0}';
  const cwd = projectOf({
    'my app#1.ts': reading(JSON.stringify(key), 'process.env.KEY'),
    'flags.json': '{ "flags": {} }',
  });
  const output = async (format) =>
    (await flagscope(['flags', '--definitions', 'flags.json', '--format', format], { cwd })).stdout;
  expect(await output('table')).toContain(
    'missing    \\u001b[2J|<b>[x](http://a)`\\u000a@all{0}  In the code',
  );
  const [, cell] = (await output('markdown')).split('\n')[4].split('|');
  expect([
    cell.match(/[<[`@\\]|:\/\//),
    cell.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code)),
  ]).toEqual([null, ' \\u001b[2J|<b>[x](http://a)`\\u000a@all{0} ']);

  const sarif = JSON.parse(await output('sarif'));
  const schema = createRequire(import.meta.url)('@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json');
  const ajv = new Ajv({ strict: false, validateFormats: false, unicodeRegExp: false });
  expect([ajv.validate(schema, sarif), ajv.errors]).toEqual([true, null]);
  expect(sarif.runs[0].results).toMatchObject([
    {
      ruleId: 'missing',
      level: 'error',
      locations: [
        { physicalLocation: { artifactLocation: { uri: 'my%20app%231.ts' }, region: { startLine: 2 } } },
      ],
    },
    { ruleId: 'unresolved' },
  ]);
});

test('a chain of 3,000 imports is read', async () => {
  const chain = Array.from({ length: 3000 }, (_, i) => [`f${i}.js`, `import './f${i + 1}.js';`]);
  const folder = projectOf({ ...Object.fromEntries(chain), 'f3000.js': reading("'last'") });
  expect(statuses(await reportOn(folder))).toEqual({ last: 'unknown' });
});

test('code that may not fit in the heap gets a warning that says what to set', async () => {
  const folder = projectOf({ 'large.ts': `// ${'x'.repeat(10_000_000)}` });
  const { stderr } = await flagscope(['flags', folder], {
    env: { NODE_OPTIONS: '--max-old-space-size=500' },
  });
  expect(stderr).toContain('--max-old-space-size=1500');
});

test('--help needs no project', async () => {
  expect(await flagscope(['remove', '--help'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('flagscope remove KEY --value JSON'),
  });
});

const answering = (status, body) => async () => [
  'flags',
  '--prometheus',
  (await serve((_, response) => response.writeHead(status).end(body))).url,
];
const defined = (name) => () => ['flags', '--definitions', name];

test.each([
  ['there is no command list', () => ['list']],
  ["Unknown option '--formt'", () => ['flags', '--formt', 'json']],
  ['--format takes table', () => ['flags', '--format', 'xml']],
  ['nowhere does not exist', () => ['flags', 'nowhere']],
  ['--check needs', () => ['flags', '--check']],
  ['starts with http', () => ['flags', '--prometheus', 'localhost:9090']],
  ['nowhere.json: there is no such file', defined('nowhere.json')],
  ['broken.json: it is not JSON', defined('broken.json')],
  ['broken.yaml: it is not YAML', defined('broken.yaml')],
  ['other.json: it has no "flags"', defined('other.json')],
  ['Save it as UTF-8', defined('latin.json')],
  [
    'cannot be reached: connect ECONNREFUSED',
    async () => ['flags', '--prometheus', `http://127.0.0.1:${await freePort()}`],
  ],
  [
    'did not answer in 1 s',
    async () => ['flags', '--timeout', '1', '--prometheus', (await serve(() => {})).url],
  ],
  ['Check the URL and its path', answering(200, '<html>')],
  [
    'answered in part: a store is down',
    answering(200, '{ "status": "success", "warnings": ["a store is down"], "data": { "result": [] } }'),
  ],
  [
    'answered in part: some of its storage nodes',
    answering(200, '{ "status": "success", "isPartial": true, "data": { "result": [] } }'),
  ],
  [
    'a series that has no number',
    answering(200, '{ "status": "success", "data": { "result": [{ "metric": {}, "value": [1, "NaN"] }] } }'),
  ],
  [`as in: --value '"on"'`, () => ['remove', 'k', '--value', 'on']],
  ["remove takes a flag's key and --value", () => ['remove', 'k']],
  ['app.ts:2 reads the flag as a boolean, and --value is -1', () => ['remove', 'k', '--value', '-1']],
])('one line says: %s', async (message, args) => {
  const cwd = projectOf({
    'app.ts': reading("'k'"),
    'broken.json': '{ "flags": ',
    'broken.yaml': 'flags: {\n a: [',
    'other.json': '[]',
    'latin.json': Buffer.from('{ "flags": { "é": {} } }', 'latin1'),
  });
  const { code, stdout, stderr } = await flagscope(await args(), { cwd });
  expect([code, stdout, stderr.trimEnd().split('\n')]).toEqual([2, '', [expect.stringContaining(message)]]);
});
