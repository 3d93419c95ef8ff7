import { TelemetryHook } from 'flagscope/hooks';
import { prometheus } from 'flagscope/prometheus';
import { requests } from 'flagscope/requests';
import { Registry } from 'prom-client';
import { vi } from 'vitest';
import { Random } from '../../bench/random.js';
import { evaluateDirectly } from '../../bench/workload.js';
import { scrape } from './exposition.js';

function instance() {
  const [traffic, registry] = [requests({ http: false }), new Registry()];
  return {
    traffic,
    registry,
    hook: new TelemetryHook({
      exporters: [prometheus({ registry })],
      insights: [traffic],
      attribution: false,
    }),
  };
}

/**
 * Routes requests at random over a fleet, and all of them through one more process. Gives a scrape
 * of each instance for each minute, as `promtool` takes them. One instance restarts half-way.
 */
export async function fleetTraffic({ instances, minutes, perMinute }, make) {
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const random = new Random(1);
  const [single, ...fleet] = Array.from({ length: instances + 1 }, instance);
  const series = {};
  for (let minute = 1; minute <= minutes; minute++) {
    if (minute === minutes >> 1) fleet[0] = { ...instance(), restarted: true };
    for (let i = 0; i < perMinute; i++) {
      const { variant, fails, ms = 10, subject = `u${minute}-${i}` } = make({ minute, random });
      for (const { traffic, hook } of [single, fleet[random.below(instances)]]) {
        now = (minute - 1 + i / perMinute) * 60_000;
        traffic.run(() => {
          evaluateDirectly(hook, 'k', { targetingKey: subject }, { value: '', variant });
          now += ms;
          if (fails) traffic.fail();
        });
      }
    }
    for (const [i, { registry, restarted }] of fleet.entries()) {
      for (const { name, labels, value } of (await scrape(registry)).samples.filter(({ name }) =>
        /cohort|requests_total/.test(name),
      )) {
        const all = Object.entries({ ...labels, job: 'shop', instance: `${restarted ? 'new-' : ''}${i}` });
        (series[`${name}{${all.map(([label, text]) => `${label}="${text}"`)}}`] ??=
          Array(minute).fill('_')).push(value);
      }
    }
  }
  return {
    series: Object.fromEntries(Object.entries(series).map(([name, values]) => [name, values.join(' ')])),
    whole: single.traffic.regressions(),
    alone: fleet.flatMap(({ traffic }) => traffic.regressions()),
  };
}
