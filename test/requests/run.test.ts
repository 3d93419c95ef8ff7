import { setTimeout as sleep } from 'node:timers/promises';
import { TelemetryHook } from 'flagscope/hooks';
import { prometheus } from 'flagscope/prometheus';
import { requests } from 'flagscope/requests';
import { Registry } from 'prom-client';
import { expect, test, vi } from 'vitest';
import { startScript } from '../support/processes.js';
import { watched } from '../support/requests.js';
import { onBothSdks } from '../support/sdks.js';

onBothSdks('requests().run()', ({ OpenFeature: api }) => {
  test('gives what its work gives, and passes on a failure under its class', async () => {
    const { traffic, ask, counts } = await watched(api, { http: false });
    class OutOfStock extends Error {}
    const after = (step) => traffic.run(() => ask('a').then(step));
    expect([
      traffic.run(() => 7),
      await after(() => 8),
      (await after(() => new Response('', { status: 502 }))).status,
    ]).toEqual([7, 8, 502]);
    expect(() => traffic.run(() => JSON.parse('{'))).toThrow(SyntaxError);
    await expect(after(() => Promise.reject(new OutOfStock()))).rejects.toThrow(OutOfStock);
    await expect(after(() => Promise.reject('text'))).rejects.toBe('text');
    await after(() => traffic.fail());
    expect(await counts()).toEqual({ 'a -': 1, 'a 502': 1, 'a OutOfStock': 1, 'a _OTHER': 2 });
  });

  test('counts once for each flag and variant, also among overlapping and nested work', async () => {
    const { traffic, ask, scrape } = await watched(api, { http: false });
    const work = async (_, i) =>
      traffic.run(async () => {
        for (const variant of 'aaba') await sleep((i * 7) % 5).then(() => ask(variant));
        await traffic.run(() => ask('inner', 'other'));
        return traffic.variants();
      });
    expect(await Promise.all(Array.from({ length: 20 }, work))).toEqual(Array(20).fill({ k: 'b' }));
    expect((await scrape()).by('requests_total', 'key', 'variant')).toEqual({
      'k a': 20,
      'k b': 20,
      'other inner': 20,
    });
    expect([traffic.variants(), traffic.fail()]).toEqual([{}, undefined]);
  });

  test('a result with no variant counts; a failed evaluation, a prefetch and a flag that is left out do not', async () => {
    const { traffic, ask, counts } = await watched(api, { http: false, flags: (key) => key === 'k' });
    await traffic.run(() =>
      Promise.all([
        ask(undefined),
        ask('error'),
        ask('a', 'other'),
        ask('b', 'k', 'u', { hookHints: { 'flagscope.exposure': false } }),
      ]),
    );
    expect(await counts()).toEqual({ '- -': 1 });
  });

  test.each([
    [false, 'addHooks'],
    [true, 'AsyncResource.bind'],
  ])(
    '1,000 requests that ask for no flag give one warning with the likely cause',
    async (evaluates, advice) => {
      const { traffic, ask, warnings } = await watched(api, { http: false });
      if (evaluates) await ask('a');
      for (let i = 0; i < 2500; i++) traffic.run(() => {});
      expect(warnings).toEqual([expect.stringContaining(advice)]);
    },
  );

  test('error types and variants are bounded, and the total stays exact', async () => {
    const { traffic, ask, scrape } = await watched(
      api,
      { http: false },
      { limits: { reasons: 2, variants: 3 } },
    );
    for (let i = 0; i < 50; i++)
      await traffic.run(() => ask(`v${i}`).then(() => traffic.fail({ name: `E${i}` })));
    expect((await scrape()).by('requests_total', 'variant', 'error')).toEqual({
      'v0 E0': 1,
      'v1 E1': 1,
      'v2 _OTHER': 1,
      '- _OTHER': 47,
    });
  });

  test('a flag gets durations and cohorts at its second variant, and 2,000 rollouts get a bounded number', async () => {
    const { traffic, ask, scrape, warnings } = await watched(
      api,
      { http: false },
      { signals: { metrics: false } },
    );
    const extra = async () =>
      (await scrape()).samples.filter(({ name }) => /request_duration|cohort/.test(name)).length;
    const serve = (variant, flags) =>
      traffic.run(() => Promise.all(Array.from({ length: flags }, (_, i) => ask(variant, `k${i}`))));
    await serve('a', 2000);
    expect(await extra()).toBe(0);
    await serve('b', 1);
    expect(await extra()).toBe(2 * (17 + 32));
    await serve('b', 2000);
    expect([await extra(), (await scrape()).sum('requests_total')]).toEqual([200 * (17 + 32), 4001]);
    expect(warnings).toEqual([expect.stringContaining('maxComparedVariants')]);
  });

  test("failures and durations carry exemplars, and the SDK's histogram has HTTP's buckets", async () => {
    const seen = await watched(api, { http: false }, { contentType: Registry.OPENMETRICS_CONTENT_TYPE });
    await seen.traffic.run(() => seen.ask('a'));
    const span = await seen.request(() =>
      seen.traffic.run(() => seen.ask('b').then(() => seen.traffic.fail())),
    );
    const exemplars = (await seen.scrape()).samples.filter(
      ({ name, exemplar }) => exemplar && name.includes('request'),
    );
    expect(exemplars.map(({ name, exemplar }) => [name, exemplar.trace_id])).toEqual(
      ['feature_flag_requests_total', 'feature_flag_request_duration_seconds_bucket'].map((name) => [
        name,
        span.spanContext().traceId,
      ]),
    );
    expect(await seen.points('feature_flag.request.duration')).toMatchObject([
      { value: { count: 1, buckets: { boundaries: expect.arrayContaining([0.005, 0.075, 7.5]) } } },
    ]);
  });

  test("with traces: 'attributes', the span around run() names a variant that a child span evaluated", async () => {
    const seen = await watched(api, { http: false }, { signals: { traces: 'attributes' } });
    const job = await seen.request(() => seen.traffic.run(() => seen.request(() => seen.ask('a'))));
    expect(seen.spans().map(({ attributes }) => attributes)).toEqual(
      Array(2).fill({ 'feature_flag.variant.k': 'a' }),
    );
    expect(seen.spans()[1]).toBe(job);
  });
});

test("with OpenTelemetry's HTTP instrumentation, the server span names a variant that a child span evaluated", async () => {
  const script = `
    import { createRequire } from 'node:module';
    import { context, trace } from '@opentelemetry/api';
    import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
    import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
    import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
    import { InMemoryProvider, OpenFeature } from 'flagscope';
    import { TelemetryHook } from 'flagscope/hooks';
    import { otel } from 'flagscope/otel';
    import { requests } from 'flagscope/requests';
    const spans = new InMemorySpanExporter();
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }));
    new HttpInstrumentation();
    const traffic = requests();
    OpenFeature.addHooks(new TelemetryHook({ exporters: [otel({ traces: 'attributes' })], insights: [traffic] }));
    const client = OpenFeature.setProvider(new InMemoryProvider({ k: { variants: { on: true }, defaultVariant: 'on' } })).getClient();
    const server = createRequire(import.meta.url)('http').createServer(async (_, response) => {
      await trace.getTracer('app').startActiveSpan('child', (span) => client.getBooleanValue('k', false).then(() => span.end()));
      response.writeHead(500).end(JSON.stringify(traffic.variants()));
    });
    server.listen(0, '127.0.0.1', async () => {
      console.log(await (await fetch('http://127.0.0.1:' + server.address().port)).text());
      server.close(() => console.log(spans.getFinishedSpans().map((span) => [span.name, span.status.code, span.attributes['feature_flag.variant.k']]).join(' ')));
    });`;
  expect(await startScript(script).ended).toEqual({
    code: 0,
    stdout: '{"k":"on"}\nchild,0,on GET,2,on\n',
    stderr: '',
  });
});

test('a rejection that the caller leaves unhandled stays so', async () => {
  const script = `
    import { TelemetryHook } from 'flagscope/hooks';
    import { requests } from 'flagscope/requests';
    const traffic = requests();
    new TelemetryHook({ insights: [traffic] });
    traffic.run(() => Promise.reject(new Error('lost job')));`;
  expect(await startScript(script).ended).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('lost job'),
  });
});

test('requests that have ended hold no memory, on one kept-alive socket or an endless stream', async () => {
  const script = `
    import { Agent, createServer, get } from 'node:http';
    import { once } from 'node:events';
    import { setTimeout as sleep } from 'node:timers/promises';
    import { InMemoryProvider, OpenFeature } from 'flagscope';
    import { TelemetryHook } from 'flagscope/hooks';
    import { requests } from 'flagscope/requests';
    OpenFeature.addHooks(new TelemetryHook({ insights: [requests()] }));
    const client = OpenFeature.setProvider(new InMemoryProvider({ k: { variants: { on: true }, defaultVariant: 'on' } })).getClient();
    const responses = [];
    const server = createServer(async ({ url }, response) => {
      responses.push(new WeakRef(response));
      await client.getBooleanValue('k', false);
      response[url === '/stream' ? 'write' : 'end']('part');
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    for (let i = 0; i < 200; i++) {
      const path = i < 100 ? '/stream' : '/';
      const [answer] = await once(get({ host: '127.0.0.1', port: server.address().port, path, agent }), 'response');
      await (path === '/' ? once(answer.resume(), 'end') : answer.destroy());
    }
    for (let i = 0; i < 50 && responses.filter((one) => one.deref()).length > 2; i++) await sleep(20).then(() => gc());
    console.log(responses.filter((one) => one.deref()).length);
    process.exit();`;
  expect((await startScript(script, { flags: ['--expose-gc'] }).ended).stdout).toMatch(/^[012]\n$/);
});

test('a wrong option or use names itself', async () => {
  expect(() => requests({ windowMs: 30 })).toThrow('requests: option "windowMs" must be');
  expect(() => new TelemetryHook({ exporters: [requests()] })).toThrow('go in "insights"');
  expect(() => new TelemetryHook({ insights: [prometheus()] })).toThrow('go in "exporters"');
  const traffic = requests({ http: false });
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  expect([traffic.run(() => 1), traffic.regressions()]).toEqual([1, []]);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('"insights"')]]);

  const first = new TelemetryHook({ insights: [traffic] });
  expect(() => new TelemetryHook({ insights: [traffic] })).toThrow('one hook at a time');
  await first.shutdown();
  expect(() => new TelemetryHook({ insights: [traffic] })).not.toThrow();
});
