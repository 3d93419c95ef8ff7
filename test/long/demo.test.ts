import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scrapeOf } from '../support/exposition.js';
import { scratchFolder, serve, startDemo } from '../support/processes.js';

function flagFile(content, name = 'flags.json') {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

test('the shop prints its URL, its flags and a trace, serves metrics, and stops on Ctrl-C', async () => {
  const demo = startDemo(['--visits', '300']);
  await demo.printed(/traffic has ended after 300 visits/);
  const metrics = scrapeOf(await (await fetch(`${await demo.url()}/metrics`)).text());
  expect(metrics.sum('evaluations_total', { key: 'new-checkout' })).toBe(300);

  const { code, stdout, stderr } = await demo.stop('SIGINT');
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(
    new RegExp(`new-checkout +one-page +${metrics.sum('evaluations_total', { variant: 'one-page' })}\n`),
  );
  expect(stdout).toMatch(/free-shiping +false +flag_not_found +\d+/);
  expect(stdout).toMatch(/GET \/cart +trace [\da-f]{32}\n[^]*feature_flag.evaluation +new-checkout/);
});

const mine = JSON.stringify({
  flags: { thème: { state: 'ENABLED', variants: { dark: { bg: 0 } }, defaultVariant: 'dark' } },
});

test.each([
  ['plain', mine],
  ['with a byte-order mark', `\ufeff${mine}`],
  ['in UTF-16', Buffer.from(`\ufeff${mine}`, 'utf16le')],
])("it evaluates the user's own file, %s, and stops after --seconds", async (_, content) => {
  const { code, stdout } = await startDemo(['--flags', flagFile(content), '--seconds', '1']).ended;
  expect([code, stdout]).toEqual([0, expect.stringMatching(/thème +dark +static +\d+/)]);
});

test("on the user's YAML, visitors meet each rule both ways, and nothing staged shows", async () => {
  const rules = {
    equal: '{ "==": [{ var: account.tier }, gold] }',
    listed: '{ in: [{ var: country }, [DE, FR]] }',
    member: '{ in: [beta, { var: groups }] }',
    some: '{ some: [{ var: roles }, { "==": [{ var: "" }, qa] }] }',
    older: '{ ">": [{ var: [age, 0] }, 17] }',
    version: '{ sem_ver: [{ var: app }, ">", 2.1.0] }',
    shared: '{ $ref: staff }',
    truthy: '{ var: optedIn }',
  };
  const flag = (key, targeting) =>
    `  ${key}:\n    state: ENABLED\n    variants: { "on": true, "off": false }\n    defaultVariant: "off"\n    targeting: ${targeting}\n`;
  const yaml = [
    '$evaluators:\n  staff: { ends_with: [{ var: email }, "@example.com"] }\nflags:\n',
    ...Object.entries(rules).map(([key, rule]) => flag(key, `{ if: [${rule}, "on", null] }`)),
    flag('by-org', '{ fractional: [{ var: org }, ["on", 50], ["off", 50]] }'),
  ].join('');
  const demo = startDemo(['--flags', flagFile(yaml, 'flags.flagd.yaml'), '--visits', '1200']);
  await demo.printed(/traffic has ended/);
  const { stdout } = demo.output;
  for (const key of Object.keys(rules))
    expect(stdout).toMatch(new RegExp(`${key} +off +default +\\d+\n +${key} +on +targeting_match +\\d+`));
  expect(stdout).toMatch(/by-org +off +targeting_match +[56]\d\d\n/);
  expect(stdout).not.toMatch(/free-shiping|SEEDED|general/);
});

test.each([
  [
    'broken YAML',
    async () => ['--flags', flagFile('flags: {\n a: [', 'f.yml')],
    /f\.yml: it is not YAML: .*line 2/,
  ],
  ['a missing file', async () => ['--flags', 'nowhere.json'], /nowhere\.json: there is no such file/],
  ['broken JSON', async () => ['--flags', flagFile('{\n"flags":\n}')], /flags\.json: it is not JSON/],
  ['a file with no flags', async () => ['--flags', flagFile('null')], /has no "flags"/],
  [
    'a flag with no variants',
    async () => ['--flags', flagFile('{"flags":{"a":{}}}')],
    /flag "a" has no "variants"/,
  ],
  [
    'a default that is no variant',
    async () => ['--flags', flagFile(mine.replace('"dark"}', '"light"}'))],
    /flags\.json: .*light/,
  ],
  ['a busy port', async () => ['--port', String((await serve(() => {})).port)], /the port is in use/],
  ['a wrong number', async () => ['--seconds', 'ten'], /--seconds takes a number/],
])('%s gets one clear line and a non-zero exit', async (_, args, message) => {
  const { code, stderr } = await startDemo(await args()).ended;
  expect([code, stderr.trimEnd().split('\n')]).toEqual([1, [expect.stringMatching(message)]]);
});
