import { channel, hasSubscribers } from 'node:diagnostics_channel';
import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { context } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { suppressTracing } from '@opentelemetry/core';
import axios from 'axios';
import { GuardedProvider, memoryRolloutStore } from 'flagscope/guard';
import { TelemetryHook } from 'flagscope/hooks';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { otlp } from 'flagscope/otlp';
import { requests } from 'flagscope/requests';
import { describe, expect, onTestFinished, test } from 'vitest';
import { observed } from '../support/observed.js';
import { freePort, ROOT, serve, start } from '../support/processes.js';
import { watched } from '../support/requests.js';

const OTHER = '(other hosts)';
const ignore = () => {};

/** Each gives the status once it has read the body. */
const CLIENTS = {
  async fetch(url, { timeout, signal = timeout && AbortSignal.timeout(timeout), ...options } = {}) {
    const response = await fetch(url, { signal, ...options });
    return (await response.text(), response.status);
  },
  'node:http': (url, options) =>
    new Promise((resolve, reject) => {
      const sent = request(url, { ...options }, (response) =>
        text(response).then(() => resolve(response.statusCode), reject),
      );
      sent.on('timeout', () => options?.timeout && reject(void sent.destroy()));
      sent.on('error', reject).end();
    }),
  axios: async (url, { agent, ...options } = {}) =>
    (await axios(url, { proxy: false, validateStatus: null, httpAgent: agent, ...options })).status,
};

/** Another service, which does what the query's `do` says. */
async function dependency() {
  const { url, port } = await serve((incoming, response) => {
    const action =
      new URL(incoming.url, 'http://test').searchParams.get('do') ?? incoming.headers.do ?? '200';
    if (action === 'reset') incoming.socket.destroy();
    else if (action === 'cut') response.write('half', () => incoming.socket.destroy());
    else if (action !== 'hang') response.writeHead(Number(action)).end('answer');
  });
  return { url, host: `127.0.0.1:${port}` };
}

/** Sends each user's request to a gateway, ten at a time. It always answers 200. */
async function visit(handle, users) {
  const { url } = await serve(({ headers }, response) =>
    handle(Number(headers.user))
      .catch(ignore)
      .then(() => response.end()),
  );
  let next = 0;
  const client = async () => {
    while (next < users)
      expect(await CLIENTS['node:http'](`${url}/checkout`, { headers: { user: next++ } })).toBe(200);
  };
  await Promise.all(Array.from({ length: 10 }, client));
}

/** Odd users get the variant, and then `work` runs. Gives the findings on errors, and all that were announced. */
async function judged(work, { users = 80, before = ignore, fields = ignore, hook, ...options } = {}) {
  const announced = [];
  const seen = await watched(
    createIsolatedOpenFeatureAPI(),
    { onRegression: (one) => announced.push(one), ...options },
    hook,
  );
  const errors = (list) => list.filter(({ signal }) => signal === 'errors');
  await visit(async (user) => {
    await before(user % 2 === 1);
    await seen.ask(user % 2 ? 'on' : 'off', 'k', `u${user}`, undefined, fields(user));
    await work(user % 2 === 1, user, seen);
  }, users);
  const found = errors(seen.traffic.regressions());
  await seen.telemetry.flush();
  return { ...seen, found, hosts: found.map(({ call }) => call), announced: errors(announced) };
}

/** An agent that takes every name to be this machine's. */
function loopbackAgent() {
  const lookup = (_, { all }, done) =>
    all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4);
  return new Agent({ lookup });
}

describe.each(Object.entries(CLIENTS))('with %s', (_, call) => {
  test("field case: a gateway swallows another service's 500, and the finding has the route and the host", async () => {
    const { url, host } = await dependency();
    const { found, everything, warnings } = await judged((on) =>
      call(`${url}/secret-path?do=${on ? 500 : 200}&token=secret`, { headers: { authorization: 'secret' } }),
    );
    expect(found).toMatchObject([{ variant: 'on', route: '/checkout', call: host, baseline: 0 }]);
    expect((await everything()) + JSON.stringify(found)).not.toMatch(/secret/);
    expect(warnings.join()).not.toMatch(/outgoing|undici/);
  });

  test('a call that fails after its request has been answered counts', async () => {
    const { port } = await serve(({ url }, response) =>
      setTimeout(() => response.writeHead(url === '/on' ? 500 : 200).end(), 50),
    );
    const calls = [];
    const { traffic } = await judged(
      (on) => void calls.push(call(`http://127.0.0.1:${port}/${on ? 'on' : 'off'}`)),
    );
    await Promise.all(calls);
    await expect
      .poll(traffic.regressions)
      .toMatchObject([{ variant: 'on', call: `127.0.0.1:${port}`, baseline: 0 }]);
  });

  test('a guard rolls that back', async () => {
    const { url, host } = await dependency();
    const [api, traffic] = [createIsolatedOpenFeatureAPI(), requests()];
    const provider = {
      metadata: { name: 'new' },
      resolveStringEvaluation: async () => ({ value: 'new', variant: 'new' }),
    };
    const rollouts = [{ name: 'k-1', flag: 'k', from: 'old', to: 'new', steps: [50] }];
    const guarded = new GuardedProvider(provider, {
      requests: traffic,
      store: memoryRolloutStore(),
      rollouts,
    });
    onTestFinished(() => api.close());
    const { client } = await observed(api, { provider: guarded, insights: [traffic], attribution: false });
    await visit(async (user) => {
      const value = await client.getStringValue('k', '', { targetingKey: `u${user}` });
      await call(`${url}/?do=${value === 'new' ? 500 : 200}`);
    }, 120);
    await expect
      .poll(() => guarded.status(), { timeout: 10_000 })
      .toMatchObject([{ state: 'rolled-back', reason: expect.stringContaining(host) }]);
  });

  test.each([
    ['a reset', 'reset'],
    ['a body that breaks off', 'cut'],
    ['its own timeout on a host that hangs', 'hang', { timeout: 60 }],
  ])('%s counts', async (_, action, options) => {
    const { url, host } = await dependency();
    const { hosts } = await judged((on) => (on ? call(`${url}/?do=${action}`, options) : call(url)));
    expect(hosts).toEqual([host]);
  });

  test('a plain abort counts after a long wait', async () => {
    const { url, host } = await dependency();
    const late = () => {
      const controller = new AbortController();
      setTimeout(() => controller.abort(), 1100);
      return call(`${url}/?do=hang`, { signal: controller.signal });
    };
    const seen = await watched(createIsolatedOpenFeatureAPI(), { http: false });
    const job = (user) =>
      seen
        .ask(user % 2 ? 'on' : 'off', 'k', `u${user}`)
        .then(() => (user % 2 ? late().catch(ignore) : sleep(1100)));
    await Promise.all(Array.from({ length: 80 }, (_, user) => seen.traffic.run(() => job(user))));
    expect(seen.traffic.regressions()).toContainEqual(expect.objectContaining({ call: host }));
  });

  test('a host that only the variant calls, and that refuses, is named from the first finding on', async () => {
    const host = `127.0.0.1:${await freePort()}`;
    const { announced } = await judged(
      (on, _, { traffic }) => (traffic.regressions(), on && call(`http://${host}`)),
    );
    expect(announced.map(({ call }) => call)).toEqual([host]);
  });

  test('a cancel, a hedge and a 404 do not count', async () => {
    const [first, second] = [await dependency(), await dependency()];
    const { found } = await judged(async (on) => {
      if (!on) return;
      const [cancel, hedge] = [new AbortController(), new AbortController()];
      const cancelled = call(`${first.url}/cancelled?do=hang`, { signal: cancel.signal }).catch(ignore);
      await sleep(2);
      cancel.abort(new Error('not needed'));
      const slow = call(`${first.url}/?do=hang`, { signal: hedge.signal }).catch(ignore);
      await call(`${second.url}/missing?do=404`);
      await call(second.url);
      hedge.abort();
      await Promise.all([cancelled, slow]);
    });
    expect(found).toEqual([]);
  });

  test.each([
    ['a retry of a 500 makes it good', '500', '/stock', false],
    ['a retry of a timeout makes it good', 'hang', '/stock', false],
    ['a success on another path does not', '500', '/fallback', true],
  ])('%s', async (_, action, path, isFound) => {
    const { url, host } = await dependency();
    const { hosts } = await judged(async (on) => {
      if (on)
        await call(`${url}/stock`, { method: 'POST', headers: { do: action }, timeout: 60 }).catch(ignore);
      await call(url + path, { method: 'POST' });
    });
    expect(hosts).toEqual(isFound ? [host] : []);
  });
});

test('a success before the failure is no retry', async () => {
  const { url, host } = await dependency();
  const { hosts } = await judged(async (on) => {
    await CLIENTS.fetch(url);
    await CLIENTS.fetch(url, { headers: { do: on ? '503' : '200' } });
  });
  expect(hosts).toEqual([host]);
});

test('field case: only the variant calls a host, and the 3% that fail are retried with success', async () => {
  const { url } = await dependency();
  const { found } = await judged(
    async (on, user) => {
      if (on && (await CLIENTS.axios(url, { headers: { do: user % 66 === 1 ? 500 : 200 } })) === 500)
        await CLIENTS.axios(url);
    },
    { users: 600 },
  );
  expect(found).toEqual([]);
});

test("calls that nobody waits for count as made, so that a new host's few quick failures are not most", async () => {
  const { url } = await dependency();
  const { found } = await judged(
    (on, user) =>
      on &&
      (user % 8 === 1
        ? CLIENTS.fetch(`${url}/?do=500`)
        : void CLIENTS.fetch(`${url}/?do=hang`).catch(ignore)),
    { users: 200 },
  );
  expect(found).toEqual([]);
});

test('a dependency that is down for both is no regression', async () => {
  const { url } = await dependency();
  expect((await judged(() => CLIENTS.fetch(`${url}/?do=500`), { users: 200 })).found).toEqual([]);
});

test('a call before the first flag does not count', async () => {
  const { url } = await dependency();
  const before = (on) =>
    Promise.all(Object.values(CLIENTS).map((call) => call(`${url}/?do=${on ? 500 : 200}`)));
  expect((await judged(ignore, { before })).found).toEqual([]);
});

test('with calls: false nothing subscribes, and nothing does after shutdown', async () => {
  const { url } = await dependency();
  const subscribed = () =>
    ['undici:request:create', 'http.client.request.start'].filter((name) => hasSubscribers(name));
  const { found } = await judged((on) => on && CLIENTS.fetch(`${url}/?do=500`), { calls: false });
  expect([found, subscribed()]).toEqual([[], []]);
  const telemetry = new TelemetryHook({ insights: [requests({ http: false })] });
  expect(subscribed()).toHaveLength(2);
  await telemetry.shutdown();
  expect(subscribed()).toEqual([]);
});

describe('calls that share two sockets', () => {
  /** Node's own undici, by the class of its global dispatcher. */
  async function undiciAgent(url, options) {
    await CLIENTS.fetch(url);
    const agent = new (
      globalThis[Symbol.for('undici.globalDispatcher.2')] ??
      globalThis[Symbol.for('undici.globalDispatcher.1')]
    ).constructor(options);
    onTestFinished(() => agent.destroy());
    return agent;
  }

  test.each(['node:http', 'axios'])('each go to their own request, with %s', async (name) => {
    const { url, host } = await dependency();
    const agent = new Agent({ keepAlive: true, maxSockets: 2 });
    onTestFinished(() => agent.destroy());
    const actionOf = (on, user) => (!on ? 200 : user % 4 === 1 ? 500 : 'reset');
    const { found } = await judged(
      (on, user) => CLIENTS[name](`${url}/?do=${actionOf(on, user)}`, { agent }),
      { users: 400 },
    );
    expect(found).toMatchObject([{ call: host, baseline: 0 }]);
    expect(found[0].value).toBeGreaterThan(0.94);
  });

  test("are never another request's in an undici pool, and a warning says that those which wait are left out", async () => {
    const { url } = await dependency();
    const dispatcher = await undiciAgent(url, { connections: 2 });
    const seen = await watched(createIsolatedOpenFeatureAPI(), { http: false });
    const job = async (variant, user, work) =>
      seen.traffic.run(() => seen.ask(variant, 'k', `${variant}${user}`).then(work));
    // The variant's requests open the connections, and are still open while the control's failing calls use them.
    for (let user = 0; user < 40; user++) {
      const calls = [];
      const send = (action) =>
        calls[calls.push(CLIENTS.fetch(`${url}/${calls.length}?do=${action}`, { dispatcher })) - 1];
      await Promise.all([
        job('on', user, () => Promise.all([send(200), send(200)]).then(() => Promise.all(calls))),
        job('off', user, () => send(500)),
      ]);
    }
    expect(seen.traffic.regressions().filter(({ call, variant }) => call && variant === 'on')).toEqual([]);
    expect(seen.warnings).toContainEqual(expect.stringContaining('undici pool'));
  });
});

describe('hosts that users chose', () => {
  const hookAt = (host, name, action) =>
    CLIENTS['node:http'](`http://${host.replace('127.0.0.1', `${name}.test`)}/?do=${action}`, {
      agent: loopbackAgent(),
    });

  test.each([
    ['one for each user', (user) => `zelda${user}`],
    ['one for each of 30 tenants', (user) => `zelda${(user >> 1) % 30}`],
    ['one that the context names', () => 'hooks.zelda', () => ({ tenant: 'Zelda' })],
  ])('are judged under a placeholder: %s', async (_, nameOf, fields) => {
    const { host } = await dependency();
    const { hosts, everything, traffic } = await judged(
      (on, user) => hookAt(host, nameOf(user), on ? 500 : 200),
      { users: 400, fields },
    );
    expect(hosts).toEqual([OTHER]);
    expect((await everything()) + JSON.stringify(traffic.comparisons())).not.toMatch(/zelda\d*\.test/);
  });

  test("do not hide a dependency's name", async () => {
    const { url, host } = await dependency();
    const { announced } = await judged(async (on, user, { traffic }) => {
      traffic.regressions();
      await hookAt(host, `zelda${user}`, 200);
      if (on) await CLIENTS.fetch(`${url}/?do=500`);
    });
    expect(announced.map(({ call }) => call)).toEqual([host]);
  });
});

test('a default port and credentials are left out of the name', async () => {
  const { host } = await dependency();
  const agent = new Agent();
  agent.createConnection = () =>
    Agent.prototype.createConnection({ host: '127.0.0.1', port: host.split(':')[1] });
  const { hosts } = await judged((on) =>
    CLIENTS['node:http'](`http://me:secret@Stock.test:80/?do=${on ? 500 : 200}`, { agent }),
  );
  expect(hosts).toEqual(['stock.test']);
});

test('calls that suppress tracing do not count', async () => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  onTestFinished(() => context.disable());
  const { url } = await dependency();
  const all = () => Promise.all(Object.values(CLIENTS).map((call) => call(`${url}/?do=500`)));
  expect((await judged((on) => on && context.with(suppressTracing(context.active()), all))).found).toEqual(
    [],
  );
});

test('our own exports do not count, also with no context manager', async () => {
  let exports = 0;
  const collector = await serve((_, response) => (exports++, response.writeHead(500).end()));
  const exporter = otlp({ endpoint: collector.url, traces: false, logs: false });
  const seen = await watched(createIsolatedOpenFeatureAPI(), { http: false }, { exporters: [exporter] });
  for (let user = 0; user < 60; user++)
    await seen.traffic.run(async () => {
      await seen.ask(user % 2 ? 'on' : 'off', 'k', `u${user}`);
      if (user % 2) await seen.telemetry.flush();
    });
  expect(exports).toBeGreaterThanOrEqual(30);
  expect(seen.traffic.regressions().filter(({ call }) => call)).toEqual([]);
});

test('a message that makes no sense gives a warning, and no exception', async () => {
  const seen = await watched(createIsolatedOpenFeatureAPI());
  channel('undici:request:create').publish(null);
  await sleep(1);
  expect(seen.warnings).toEqual([expect.stringContaining('could not follow an outgoing call')]);
});

test('an error that the application does not handle still ends the process, and a watched call does not hold it', async () => {
  const { url } = await dependency();
  const run = (action) =>
    start(
      process.execPath,
      [
        '--input-type=module',
        '-e',
        `import { get } from 'node:http'; import { InMemoryProvider, OpenFeature } from 'flagscope';
        import { TelemetryHook } from 'flagscope/hooks'; import { requests } from 'flagscope/requests';
        const traffic = requests({ http: false });
        OpenFeature.addHooks(new TelemetryHook({ insights: [traffic] }));
        await OpenFeature.setProviderAndWait(new InMemoryProvider({ k: { variants: { on: true }, defaultVariant: 'on' } }));
        await traffic.run(async () => {
          await OpenFeature.getClient().getBooleanValue('k', false);
          await new Promise((resolve) => get('${url}/?do=${action}').on('close', resolve));
        });`,
      ],
      { cwd: ROOT },
    ).ended;
  expect(await run('reset')).toMatchObject({ code: 1, stderr: expect.stringContaining('socket hang up') });
  expect(await run('200')).toMatchObject({ code: 0 });
});
