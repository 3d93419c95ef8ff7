import { OpenFeature } from 'flagscope';
import { inspector } from 'flagscope/inspector';
import { afterEach, expect, test, vi } from 'vitest';
import { PLAN, trial } from '../support/experiment-suite.js';
import { watched } from '../support/requests.js';

afterEach(() => OpenFeature.close());

function dataOf({ handler }) {
  let body;
  handler({ method: 'GET', url: '/?data' }, { writeHead: () => ({ end: (text) => (body = text) }) });
  return JSON.parse(body);
}

test.each([
  ['as it is', {}],
  ['without its key', { excludeAttributes: ['feature_flag.key'] }],
])(
  'a regression keeps its fields and time, and ends with no traffic, with its event %s',
  async (_, options) => {
    const live = inspector();
    const app = await watched(OpenFeature, { http: false }, { exporters: [live], ...options });
    for (let i = 0; i < 400; i++)
      await app.traffic.run(async () => {
        await app.ask(i % 2 ? 'on' : 'off', 'k', `u${i}`);
        if (i % 2) app.traffic.fail();
      });
    await app.telemetry.flush();
    const [regression] = app.traffic.regressions();
    const announcedAt = dataOf(live).events.find(({ kind }) => kind === 'regression')?.time;
    expect(dataOf(live).regressions).toEqual([{ regression, announcedAt, over: false }]);
    expect(announcedAt).toBeGreaterThan(0);

    vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 30 * 86_400_000);
    expect(dataOf(live).regressions).toEqual([{ regression, announcedAt, over: true }]);
  },
);

test("an experiment's report is its result, with no flush, plus its goals and minLift", async () => {
  const live = inspector();
  const plan = { ...PLAN, goals: [{ event: 'buy', measure: 'value' }] };
  const app = await trial(OpenFeature, [plan], {}, { exporters: [live] });
  await app.serve('u', 'on');
  app.buy('u', 5);
  const { experiments, regressions } = dataOf(live);
  const [result] = await app.trials.results();
  expect(experiments).toEqual([{ ...result, minLift: 0.1, goals: [{ name: 'buy', measure: 'value' }] }]);
  expect([result.enrolled, regressions]).toEqual([{ off: 0, on: 1 }, undefined]);
});
