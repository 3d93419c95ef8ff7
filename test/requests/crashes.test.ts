import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder, startScript } from '../support/processes.js';

/** A server that sends itself requests of ever new users. `onNew` is what the new value does. */
const service = (onNew, { before = '', options = '' } = {}) => `
  import { createServer } from 'node:http';
  import { InMemoryProvider, OpenFeature } from 'flagscope';
  import { GuardedProvider, memoryRolloutStore } from 'flagscope/guard';
  import { TelemetryHook } from 'flagscope/hooks';
  import { requests } from 'flagscope/requests';
  ${before}
  const traffic = requests({ ${options} });
  OpenFeature.addHooks(new TelemetryHook({ insights: [traffic] }));
  const guarded = new GuardedProvider(new InMemoryProvider({ k: { variants: { on: true, off: false }, defaultVariant: 'on' } }), {
    requests: traffic,
    store: memoryRolloutStore(),
    rollouts: [{ name: 'k-1', flag: 'k', from: false, to: true }],
  });
  await OpenFeature.setProviderAndWait(guarded);
  const server = createServer(async (request, response) => {
    if (await OpenFeature.getClient().getBooleanValue('k', false, { targetingKey: request.headers.user })) ${onNew};
    response.end();
  }).listen(0, '127.0.0.1', async () => {
    for (let i = 0; i < 100; i++)
      await fetch('http://127.0.0.1:' + server.address().port + '/cart', { headers: { user: 'person-' + process.env.LIFE + '-' + i } });
    console.log(JSON.stringify((await guarded.status())[0]));
    process.exit();
  });`;
const CRASH = "await new Promise(() => setTimeout(() => { throw new Error('boom'); }))";
const live = (script, TMPDIR, LIFE = 0, more = {}) =>
  startScript(script, { env: { TMPDIR, LIFE, ...more } }).ended;
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true }).filter((name) => name.includes('crash-'));

test('a value that ends the process is rolled back, across the restarts of a supervisor', async () => {
  const folder = scratchFolder();
  let lives = 0;
  let ended;
  do ended = await live(service(CRASH), folder, lives);
  while (ended.code === 1 && ++lives < 12);
  expect(JSON.parse(ended.stdout)).toMatchObject({
    state: 'rolled-back',
    reason: expect.stringContaining(`It ended the process ${lives} times`),
    regression: { variant: 'on', route: '/cart', signal: 'errors', crashes: lives, baseline: 0 },
  });
  expect([lives <= 9, filesIn(folder)]).toEqual([true, []]);
});

test("the file is private to its user and service, and holds no one's id", async () => {
  const folder = scratchFolder();
  await live(service(CRASH), folder);
  const [file] = filesIn(folder);
  expect(file).toMatch(/^flagscope-\d+-flagscope-\w+\/crash-/);
  expect([join(folder, file, '..'), join(folder, file)].map((path) => statSync(path).mode & 0o777)).toEqual([
    0o700, 0o600,
  ]);
  expect(readFileSync(join(folder, file), 'utf8')).not.toContain('person');
  await live(service(''), folder, 1, { OTEL_SERVICE_NAME: 'other' });
  expect(filesIn(folder)).toEqual([file]);

  chmodSync(join(folder, file, '..'), 0o777);
  expect((await live(service(''), folder)).stderr).toContain("is not this user's alone");
  expect(filesIn(folder)).toEqual([file]);
});

test.each([
  ['exits for it', 'setTimeout(() => process.exit(1), 10)', 1],
  ['goes on', '{}', 0],
])(
  "with a handler of the application's that %s, the crash is kept or not to match",
  async (_, handler, files) => {
    const folder = scratchFolder();
    const before = `process.on('uncaughtException', () => ${handler});`;
    const options = `crashDirectory: ${JSON.stringify(join(folder, 'own'))}`;
    await live(service("setTimeout(() => { throw new Error('boom'); })", { before, options }), folder);
    expect([existsSync(join(folder, 'own')), filesIn(folder).length]).toEqual([!!files, files]);
  },
);

test('a file that is broken or of a later version is skipped with a warning, and a folder that cannot be written leaves the crash as it was', async () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'own'));
  writeFileSync(join(folder, 'own/crash-1-1.json'), '{"version":1,"records":[{"route":7}]}');
  writeFileSync(join(folder, 'own/crash-1-2.json'), '{"version":2}');
  const inFolder = (name) => ({ options: `crashDirectory: ${JSON.stringify(join(folder, name))}` });
  const skipped = await live(service('', inFolder('own')), folder);
  expect([skipped.code, skipped.stderr.match(/skipped/g).length]).toEqual([0, 1]);

  writeFileSync(join(folder, 'file'), '');
  expect(await live(service(CRASH, inFolder('file/below')), folder)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(
      /could not keep this crash(.|\n)*Error: boom|Error: boom(.|\n)*could not keep this crash/,
    ),
  });
});
