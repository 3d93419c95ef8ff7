import { Writable } from 'node:stream';
import fc from 'fast-check';
import * as ours from 'flagscope';
import { experiments } from 'flagscope/experiments';
import { TelemetryHook } from 'flagscope/hooks';
import { inspector } from 'flagscope/inspector';
import { jsonl } from 'flagscope/jsonl';
import { otel } from 'flagscope/otel';
import { prometheus } from 'flagscope/prometheus';
import { requests } from 'flagscope/requests';
import { Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { scrape } from '../support/exposition.js';
import { broken, propertyRuns, record, text, value } from '../support/hostile.js';
import { otelSdk } from '../support/otel-sdk.js';
import { startScript } from '../support/processes.js';
import { providerOf, recordingLogger } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

const SUBJECT = 'pat@example.com';
const limits = {
  series: 6,
  unresolvedFlags: 2,
  variants: 2,
  reasons: 1,
  domains: 1,
  trackingNames: 2,
  subjects: 1,
  assignments: 3,
  queue: 8,
  shutdownMs: 5,
};
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });

const step = fc.record({
  kind: fc.constantFrom('Boolean', 'String', 'Object', 'Object', 'throw', 'track', 'event'),
  name: fc.oneof({ weight: 5, arbitrary: text.map((made) => () => made) }, value),
  domain: maybe(text),
  context: record('targetingKey', 'plan'),
  fields: record('value', 'flagSetId', 'version', 'contextId', 'team', 'message', 'code', 'flagsChanged'),
  answer: fc.record({ value, variant: value, reason: value }),
});

const setUp = fc.record({
  steps: fc.array(step, { minLength: 5, maxLength: 25 }),
  exporter: fc.record(
    {
      onBefore: broken,
      onEvaluation: broken,
      onExposure: broken,
      onTracking: broken,
      currentTrace: broken,
      exemplar: broken,
      flush: broken,
    },
    { requiredKeys: ['onEvaluation'] },
  ),
  callbacks: fc.record(
    {
      attributeMapper: broken,
      eventMutator: broken,
      subjectId: broken,
      variantName: fc.oneof(broken, fc.constant('value')),
    },
    { requiredKeys: [] },
  ),
  requestOptions: fc.record({ flags: broken, onRegression: broken }, { requiredKeys: [] }),
  planCallbacks: fc.record({ enrolls: broken, subject: broken, value: broken }, { requiredKeys: [] }),
  contentType: fc.constantFrom(Registry.PROMETHEUS_CONTENT_TYPE, Registry.OPENMETRICS_CONTENT_TYPE),
  order: fc.shuffledSubarray(['hook', 'bridge', 'provider'], { minLength: 3 }),
});

function scripted() {
  const script = {};
  script.provider = providerOf(() => {
    const { kind, answer, fields } = script.step;
    if (kind === 'throw') throw Object.setPrototypeOf(fields(), new Error(`failed for ${SUBJECT}`));
    return {
      value: answer.value(),
      variant: answer.variant(),
      reason: answer.reason(),
      flagMetadata: fields(),
    };
  });
  return script;
}

/** Gives what the application saw of each step, in a form that can be compared. */
async function play(api, script, steps, traffic) {
  const seen = [];
  const playStep = async () => {
    const { kind, name, domain, context, fields } = script.step;
    const client = api.getClient(domain ?? '', { targetingKey: SUBJECT, email: SUBJECT });
    try {
      if (kind === 'track') client.track(name(), context(), fields());
      else if (kind === 'event')
        script.provider.events.emit(domain ? 'PROVIDER_ERROR' : 'PROVIDER_CONFIGURATION_CHANGED', {
          ...fields(),
        });
      else {
        const { value, errorCode } = await client[`get${kind === 'throw' ? 'String' : kind}Details`](
          name(),
          'default',
          context(),
        );
        seen.push([
          Object(value) === value ? typeof value : value,
          typeof errorCode === 'string' && errorCode.slice(0, 30),
        ]);
      }
    } catch (error) {
      // The official SDK itself rejects on some of this input.
      seen.push(`threw ${error?.message}`);
    }
    if (kind === 'throw') traffic?.fail(script.step.answer.value());
    traffic?.variants();
  };
  for (script.step of steps) await (traffic ? traffic.run(playStep) : playStep());
  return seen;
}

onBothSdks('the four promises', ({ OpenFeature: api }) => {
  test('hold for hostile input, exporters and callbacks', async () => {
    const property = fc.asyncProperty(
      setUp,
      async ({ steps, exporter, callbacks, requestOptions, planCallbacks, contentType, order }) => {
        let [unfinished, evaluations] = [0, 0];
        const quiet = { error() {}, warn() {}, info() {}, debug() {} };
        const plain = scripted();
        api
          .setLogger(quiet)
          .clearHooks()
          .addHooks({
            before: ({ hookData }) => hookData.set('began', ++unfinished),
            finally: ({ hookData }) => void (evaluations++, hookData.has('began') && unfinished--),
          })
          .setProvider(plain.provider);
        const expected = await play(api, plain, steps);

        let written = '';
        const stream = new Writable({ write: (chunk, _, done) => ((written += chunk), done()) });
        const [registry, sdk, logger, live, script] = [
          new Registry(contentType),
          otelSdk(),
          recordingLogger(),
          inspector(),
          scripted(),
        ];
        const signals = { ...sdk.providers, traces: ['events', 'spans', 'attributes'], logs: 'all' };
        const traffic = requests(requestOptions);
        const trials = experiments(
          ['a', 'b'].map((flag) => ({
            name: flag,
            flag,
            control: 'a',
            split: { a: 1, b: 1 },
            goals: ['a', 'b'],
            ...planCallbacks,
          })),
        );
        const telemetry = new TelemetryHook({
          insights: [traffic, trials],
          exporters: [exporter, prometheus({ registry }), otel(signals), live],
          metadataLabels: ['team'],
          includeValue: true,
          limits,
          logger,
          ...callbacks,
        });
        // A second hook, so that its losses are its own.
        const archive = new Registry();
        const archiver = new TelemetryHook({
          exporters: [jsonl({ stream, evaluations: true }), prometheus({ registry: archive })],
          limits: { queue: 8 },
          logger,
        });
        const actions = {
          hook: () => api.clearHooks().addHooks(telemetry, archiver),
          bridge: () => [telemetry, archiver].forEach((hook) => hook.bridge(api)),
          provider: () => api.setProvider(script.provider),
        };
        // 3: in any order.
        for (const name of order) actions[name]();

        // 1: the application sees no difference.
        let seen;
        await sdk.request(async () => (seen = await play(api, script, steps, traffic)));
        await Promise.all([telemetry.shutdown(), archiver.shutdown()]);
        expect(seen).toEqual(expected);
        expect({}.polluted).toBeUndefined();

        // 2: bounded, exact, and always readable.
        const metrics = await scrape(registry);
        const tracked = steps.filter(({ kind }) => kind === 'track').length;
        expect([metrics.sum('evaluations_total'), await sdk.sum('feature_flag.evaluations')]).toEqual([
          evaluations,
          evaluations,
        ]);
        // The official SDK skips `finally` when it cannot read an error. Our core never does.
        if (api === ours.OpenFeature) expect(unfinished).toBe(0);
        expect([metrics.sum('tracking_events_total'), metrics.sum('evaluation_active')]).toEqual([
          tracked,
          unfinished,
        ]);
        expect(JSON.stringify(await trials.results())).not.toContain('null');
        const succeeded = metrics.sum('evaluations_total', { error: undefined });
        expect(metrics.sum('requests_total')).toSatisfy((total) =>
          requestOptions.flags ? total <= succeeded : total === succeeded,
        );
        expect([
          traffic.regressions(),
          metrics.sum('flagscope_dropped_total', { reason: 'insight_failed' }),
        ]).toEqual([[], 0]);
        expect(metrics.series('evaluations_total', { overflow: undefined }).length).toBeLessThanOrEqual(
          limits.series,
        );
        expect(
          Math.max(
            ...metrics.samples.flatMap(({ labels }) => Object.values(labels).map(({ length }) => length)),
          ),
        ).toBeLessThanOrEqual(256);
        live.handler(
          { method: 'GET', url: '/?data' },
          {
            writeHead: () => ({
              end: (body) => expect(JSON.parse(body).totals.evaluations).toBe(evaluations),
            }),
          },
        );

        // 4: each record is delivered or counted, and a broken exporter cost the others nothing.
        const lines = written
          .split('\n')
          .slice(0, -1)
          .map((line) => JSON.parse(line));
        const lost = await scrape(archive);
        // A broken eventMutator fails for every event or for none.
        const unredacted = metrics.sum('flagscope_dropped_total', { signal: 'event' });
        if (unredacted)
          expect(callbacks.eventMutator && unredacted).toBeGreaterThanOrEqual(evaluations + tracked);
        for (const [signal, made] of [
          ['evaluation', evaluations],
          ['tracking', tracked],
        ]) {
          expect(
            lines.filter(({ event }) => event === `feature_flag.${signal}`).length +
              lost.sum('flagscope_dropped_total', { signal }),
          ).toBe(made);
          expect(sdk.logs(`feature_flag.${signal}`)).toHaveLength(unredacted ? 0 : made);
        }
        expect(sdk.spans()).toHaveLength(unredacted ? 1 : evaluations + 1);
        expect(written.length).toBeLessThan(20_000 * (lines.length + 1));
        expect(
          written +
            metrics.text +
            JSON.stringify(sdk.logs().map(({ attributes }) => attributes)) +
            logger.lines,
        ).not.toContain(SUBJECT);
      },
    );
    await fc.assert(property, {
      ...propertyRuns(60),
      endOnFailure: true,
      reporter: ({ failed, errorInstance, numRuns }) => {
        // The counterexample is megabytes of text, and the run's number finds it again.
        if (failed)
          throw Object.assign(errorInstance, { message: `In run ${numRuns}: ${errorInstance.message}` });
      },
    });
  });
});

test('telemetry with everything pending does not keep the process alive', async () => {
  const script = `
    import { InMemoryProvider, OpenFeature } from 'flagscope';
    import { TelemetryHook } from 'flagscope/hooks';
    import { inspector } from 'flagscope/inspector';
    import { otel } from 'flagscope/otel';
    import { prometheus } from 'flagscope/prometheus';
    const hang = () => new Promise(() => {});
    const store = { expose: () => Promise.reject(new Error()), credit: hang };
    const telemetry = new TelemetryHook({ exporters: [prometheus(), otel(), inspector(), { onEvaluation: hang }], attribution: { store } });
    telemetry.bridge(OpenFeature.addHooks(telemetry));
    OpenFeature.setProvider(new InMemoryProvider({ k: { variants: { on: true }, defaultVariant: 'on' } }));
    await OpenFeature.getClient({ targetingKey: 'u' }).getBooleanValue('k', false);`;
  expect(await startScript(script).ended).toEqual({ code: 0, stdout: '', stderr: '' });
});
