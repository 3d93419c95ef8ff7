import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

// The developer's own OpenTelemetry settings must not send a test's telemetry anywhere.
const cleanEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(OTEL_|npm_|INIT_CWD)/.test(name)),
);

/** Each of these takes `cleanUp`, for use outside a test. */
export function scratchFolder(cleanUp = onTestFinished) {
  const folder = mkdtempSync(join(tmpdir(), 'flagscope-test-'));
  cleanUp(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function start(command, args, { env, cleanUp = onTestFinished, ...options } = {}) {
  // Reading these takes Node longer than the rest of its start, and only package managers need them.
  const certificates = command === process.execPath && { NODE_EXTRA_CA_CERTS: undefined };
  const child = spawn(command, args, {
    cwd: ROOT,
    env: { ...cleanEnv, ...certificates, ...env },
    ...options,
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  let result;
  const ended = new Promise((resolve) => {
    child.on('error', (error) =>
      resolve({ ...output, stderr: `Cannot run ${command}: ${error.message}`, code: -1 }),
    );
    child.on('close', (code, signal) => resolve({ ...output, code: code ?? signal }));
  }).then((outcome) => (result = outcome));
  const stop = (signal = 'SIGKILL') => {
    if (!result && child.pid) child.kill(signal);
    return ended;
  };
  cleanUp(() => stop());

  /** Waits until `check` gives something. It fails at once if the process has ended. */
  async function until(check) {
    for (const deadline = Date.now() + 90_000; Date.now() < deadline; await sleep(25)) {
      const ended = result;
      const found = await Promise.resolve()
        .then(check)
        .catch(() => undefined);
      if (found) return found;
      if (ended) break;
    }
    throw new Error(
      `Gave up on ${command} (exit ${result?.code}):\n${output.stdout}\n${(result ?? output).stderr}`,
    );
  }
  return {
    child,
    output,
    ended,
    stop,
    until,
    printed: (pattern) => until(() => pattern.exec(output.stdout)),
  };
}

/** Runs a command to its end, and throws unless it succeeds. */
export async function run(command, args, options) {
  const { code, stdout, stderr } = await start(command, args, options).ended;
  if (code !== 0)
    throw new Error(`${command} ${args.join(' ').slice(0, 200)} exited with ${code}:\n${stdout}\n${stderr}`);
  return stdout;
}

/** Starts an ES module that imports the package by name. */
export function startScript(code, { flags = [], ...options } = {}) {
  return start(process.execPath, [...flags, '--input-type=module', '-e', code], options);
}

export function startDemo(args, options) {
  const demo = start(
    process.execPath,
    ['--import', 'tsx', 'examples/shop/main.ts', '--port', '0', ...args],
    options,
  );
  return { ...demo, url: async () => (await demo.printed(/(http:\S+)\/metrics/))[1] };
}

/** Serves `handler` on loopback. */
export async function serve(
  handler,
  { port = 0, server = createServer(handler), cleanUp = onTestFinished } = {},
) {
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const close = () => {
    server.closeAllConnections();
    return new Promise((resolve) => server.close(resolve));
  };
  cleanUp(close);
  return { port: server.address().port, url: `http://127.0.0.1:${server.address().port}`, close };
}

const handedOut = new Set();

/** From below the range that the system gives to connections, so that none takes it before its server does. */
export async function freePort() {
  for (;;) {
    const port = 20_000 + Math.floor(Math.random() * 12_000);
    if (handedOut.has(port)) continue;
    handedOut.add(port);
    const server = await serve(() => {}, { port, cleanUp: () => {} }).catch(() => undefined);
    if (server) return server.close().then(() => port);
  }
}
