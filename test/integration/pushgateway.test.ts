import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { experiments } from 'flagscope/experiments';
import { Pushgateway } from 'prom-client';
import { expect, test } from 'vitest';
import { interpolate, panelQuery } from '../support/dashboards.js';
import { guardedApp } from '../support/guard.js';
import { freePort, start } from '../support/processes.js';
import { startPrometheus } from '../support/prometheus-server.js';
import { expectFromRules, ofShop } from '../support/promtool.js';
import { providerOf } from '../support/providers.js';

const count = (query) => `count(${query}) or vector(0)`;
const firing = (labels = '') => count(`ALERTS{alertstate="firing", ${labels}}`);
const CRITICAL = firing('alertname="FlagVariantRegression", severity="critical"');
const panel = (...args) => interpolate(panelQuery(...args), { flag: 'bad', experiment: 'trial' });

async function startGateway() {
  const address = `127.0.0.1:${await freePort()}`;
  // Debian's build keeps what is pushed in /var/lib, unless it is told not to.
  const gateway = start('prometheus-pushgateway', [`--web.listen-address=${address}`, '--persistence.file=']);
  const url = `http://${address}`;
  await gateway.until(async () => (await fetch(`${url}/-/ready`)).ok);
  const prometheus = await startPrometheus({ gateway: { url, honor_labels: true } });
  return {
    /** Pushes, and gives what Prometheus then scrapes, held for 30 minutes from the time of the push. */
    async push(registry, method, groupings) {
      const pushedAt = Date.now() / 1000;
      await new Pushgateway(url, {}, registry)[method]({ jobName: 'shop', groupings });
      await expect.poll(() => prometheus.query(`push_time_seconds >= ${pushedAt}`)).toHaveLength(1);
      return Object.fromEntries(
        (await prometheus.query('{job="shop"}')).map(({ labels: { __name__, ...labels }, value }) => [
          `${__name__}{${Object.entries(labels).map(([name, text]) => `${name}=${JSON.stringify(text)}`)}}`,
          `${/^(push|flagscope_start)_time/.test(__name__) ? 0 : value}+0x30`,
        ]),
      );
    },
  };
}

/** A job with a regression of the flag `bad`, a rollout that is under way, and an experiment. */
async function job() {
  const provider = providerOf((key, { targetingKey }) => {
    const variant = key === 'k' ? 'new' : Number(targetingKey.slice(1)) % 2 ? 'on' : 'off';
    return { value: variant, variant };
  });
  const trial = experiments([
    { name: 'trial', flag: 'bad', control: 'off', split: { off: 50, on: 50 }, goals: ['buy'] },
  ]);
  const app = await guardedApp(createIsolatedOpenFeatureAPI(), provider, { insights: [trial] });
  for (let i = 0; i < 200; i++)
    await app.traffic.run(async () => {
      if ((await app.details(`u${i}`, {}, 'bad')).value === 'on') app.traffic.fail();
    });
  expect(app.traffic.regressions()).toMatchObject([{ flag: 'bad', variant: 'on' }]);
  return app;
}

test.each([
  ['push', { instance: 'a' }],
  ['pushAdd', {}],
])(
  'field case: a job finds a regression and shuts down, and its last %s clears the alert',
  async (method, groupings) => {
    const [gateway, app] = [await startGateway(), await job()];
    const running = await gateway.push(app.registry, method, groupings);
    await app.telemetry.shutdown();
    const ended = await gateway.push(app.registry, method, groupings);

    await expectFromRules(ended, [
      [count('last_over_time(ALERTS[1h])'), 0, '30m'],
      [count('{__name__=~"feature_flag_(regression_.*|comparison|provider_status)"} > 0'), 0, '1m'],
      ['sum(feature_flag_requests_total)', 200, '1m'],
    ]);

    // As if it had crashed after its first push.
    const panels = [
      panel('impact', 'Guarded rollouts'),
      panel('impact', 'Guarded rollouts', 1),
      panel('impact', 'Verdicts on'),
      panel('providers', 'Status'),
      panel('providers', 'Providers not ready'),
      panel('experiments', 'Totals of'),
      panel('experiments', 'Split check'),
      panel('experiments', 'More subjects'),
    ];
    await expectFromRules(running, [
      [CRITICAL, 1, '4m'],
      [firing(), 0, '7m'],
      // The dashboards show only what has an instance.
      ...(groupings.instance ? panels : []).flatMap((query) => [
        [`sgn(${count(query)})`, 1, '4m'],
        [count(query), 0, '7m'],
      ]),
    ]);
  },
);

test.each([
  ['FlagProviderFatal', 'fatal'],
  ['FlagProviderNeverReady', 'not_ready'],
  ['FlagProviderError', 'error'],
  ['FlagProviderStale', 'stale'],
])('%s fires while a job keeps pushing, and clears when it stops', async (alert, status) => {
  const series = ofShop({
    [`feature_flag_provider_status{feature_flag_provider_status="${status}"}`]: '1+0x40',
    'push_time_seconds{}': '0+60x20 1200+0x19',
    // An older group, which differs by a label of the user's own.
    'push_time_seconds{shard="old"}': '0+0x40',
  });
  await expectFromRules(series, [
    [firing(`alertname="${alert}"`), 1, '20m'],
    [firing(), 0, '27m'],
  ]);
});

test('a rollout shows the state and share of the jobs that still push, and not those of one that has gone', async () => {
  const state = (instance, name) => `feature_flag_rollout_state{instance="${instance}",state="${name}"}`;
  const series = ofShop({
    'push_time_seconds{instance="gone"}': '0+0x10',
    [state('gone', 'running')]: '1+0x10',
    'feature_flag_rollout_share{instance="gone"}': '0.05+0x10',
    'push_time_seconds{instance="a"}': '0+60x10',
    [state('a', 'waiting')]: '1+0x10',
    [state('a', 'rolled-back')]: '0+0x10',
    'feature_flag_rollout_share{instance="a"}': '0.25+0x10',
  });
  const [share, states] = [0, 1].map((index) => panel('impact', 'Guarded rollouts', index));
  const shows = (name) =>
    count(`(${states}) and on (state) label_replace(vector(1), "state", "${name}", "", "")`);
  await expectFromRules(series, [
    [count(states), 1, '4m'],
    [shows('running'), 1, '4m'],
    [shows('waiting'), 1, '7m'],
    [`sum(${share})`, 0.25, '7m'],
  ]);
});
