import { inspector } from 'flagscope/inspector';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { expect, test, vi } from 'vitest';
import { Announcer } from '../../hooks/requests/judging/announcer.js';
import { Monitor } from '../../hooks/requests/judging/monitor.js';
import { requestCatalogue } from '../../hooks/requests/metrics.js';
import { requests } from '../../hooks/requests/requests.js';
import { observed } from '../support/observed.js';

const OWN = { flag: 'k', variant: 'on', signal: 'errors', value: 0.5, baseline: 0, requests: 9, since: 5500 };
const traceOf = (number) => number.toString(16).padStart(32, '0');

/** An announcer on a real hook, whose findings the test sets. */
async function announcing(options) {
  const live = inspector();
  let announcer;
  let current = [];
  function start(host) {
    announcer = new Announcer(host, undefined);
    return { regressions: () => current };
  }
  const insights = [{ name: 'findings', metrics: requestCatalogue, start }];
  const app = await observed(createIsolatedOpenFeatureAPI(), { insights, exporters: [live], ...options });
  function rows() {
    let body;
    live.handler({ method: 'GET', url: '/?data' }, { writeHead: () => ({ end: (text) => (body = text) }) });
    return JSON.parse(body).regressions;
  }
  return { ...app, announcer, rows, show: (...found) => announcer.show((current = found)) };
}

test("the judge's findings for two hosts, a first byte and a status reach the gauges and events", async () => {
  const { add } = Monitor.prototype;
  let extra;
  vi.spyOn(Monitor.prototype, 'add').mockImplementation(function (record) {
    add.call(this, { ...record, ...extra });
  });
  const traffic = requests({ http: false });
  const app = await observed(createIsolatedOpenFeatureAPI(), {
    insights: [traffic],
    answer: (_, { targetingKey }) => ({ value: '', variant: ['off', 'on', 'strict'][targetingKey % 3] }),
  });
  for (let i = 0; i < 900; i++) {
    const isOn = i % 3 === 1;
    extra = {
      outcome: 'streamed',
      firstByteMs: (isOn ? 900 : 20) + (i % 7),
      calls: ['tax', 'stock'].map((host) => ({ host, failed: isOn })),
      status: i % 3 === 2 ? 403 : undefined,
      traceId: traceOf(i),
    };
    await traffic.run(() => app.client.getStringValue('k', 'none', { targetingKey: String(i) }), {
      route: 'chat',
    });
  }
  await app.telemetry.flush();

  const scraped = await app.scrape();
  expect(scraped.by('regression_value', 'variant', 'signal', 'call', 'statistic')).toEqual({
    'on errors tax -': 1,
    'on errors stock -': 1,
    'on latency - first-byte': expect.closeTo(0.9, 1),
  });
  expect(scraped.by('comparison', 'variant', 'status')).toMatchObject({ 'strict differs': 1 });
  const { since, traceId } = traffic.regressions().find(({ call }) => call === 'tax');
  expect(scraped.sum('regression_since_seconds', { call: 'tax' })).toBe(Math.floor(since / 1000));
  expect(scraped.series('regression_trace', { call: 'tax' })).toMatchObject([{ value: 1 }]);
  const events = app.logs('feature_flag.regression').map(({ attributes }) => attributes);
  expect(events).toHaveLength(3);
  expect(events.find((one) => one['feature_flag.regression.call'] === 'tax')).toMatchObject({
    'feature_flag.regression.since': since,
    'feature_flag.regression.trace_id': traceId,
  });
});

test('no series is added as the crashes, the onset and the trace change, and all end with the regression', async () => {
  const app = await announcing();
  const gauges = async () =>
    (await app.scrape()).samples
      .filter(({ name }) => name.startsWith('feature_flag_regression_'))
      .map(({ name, labels, value }) =>
        [name.slice(24), labels.trace_id, value].filter((x) => x !== undefined),
      );
  for (let i = 1; i <= 50; i++) app.show({ ...OWN, crashes: i, since: 1000 * i + 500, traceId: traceOf(i) });
  expect(await gauges()).toEqual([
    ['value', 0.5],
    ['baseline', 0],
    ['since_seconds', 50],
    ['crashes', 50],
    ['trace', traceOf(1), 1],
  ]);
  app.announcer.announce({ ...OWN, crashes: 3 });
  expect(app.logs('feature_flag.regression')[0].attributes['feature_flag.regression.crashes']).toBe(3);
  app.show();
  expect((await gauges()).map((sample) => sample.at(-1))).toEqual([0, 0, 0, 0, 0]);
});

test('a regression that keeps returning leaves few traces in a scrape, and a warning at the limit', async () => {
  const app = await announcing();
  const traces = async () => (await app.scrape()).series('regression_trace');
  for (let i = 0; i < 1000; i++) {
    app.show();
    app.show({ ...OWN, traceId: traceOf(i) });
  }
  expect(await traces()).toHaveLength(11);
  expect((await app.scrape()).by('regression_trace', 'trace_id')).toEqual({ [traceOf(999)]: 1 });
  expect(app.warnings).toEqual([]);
  app.show();
  app.show({ ...OWN, traceId: traceOf(1000) });
  expect((await app.scrape()).sum('regression_trace')).toBe(0);
  expect(String(app.warnings)).toContain('has named 1000 traces');
});

test.each([
  ['as it is', {}],
  ['without the host', { excludeAttributes: ['feature_flag.regression.call'] }],
])(
  "the inspector keeps a call's regression apart from the variant's own, with its event %s",
  async (_, options) => {
    const app = await announcing(options);
    const ofCall = { ...OWN, call: 'tax' };
    app.show(OWN, ofCall);
    for (const regression of [OWN, ofCall]) app.announcer.announce(regression);
    app.show(OWN);
    expect(app.rows()).toEqual([
      { regression: OWN, announcedAt: expect.any(Number), over: false },
      { regression: ofCall, announcedAt: expect.any(Number), over: true },
    ]);
  },
);
