import { TelemetryHook } from 'flagscope/hooks';
import { prometheus } from 'flagscope/prometheus';
import { memoryRequestLog, requests } from 'flagscope/requests';
import { Registry } from 'prom-client';
import { onTestFinished, vi } from 'vitest';
import { Random } from '../../bench/random.js';
import { evaluateDirectly } from '../../bench/workload.js';
import { scrape } from './exposition.js';

function instance(store) {
  const [traffic, registry] = [requests({ http: false, service: 'shop', store }), new Registry()];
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
 * Routes requests at random over a fleet. Gives a scrape of each instance for each minute, as
 * `promtool` takes them. Some instances restart at `restartAt`, under new names. With `hasLog` they share a request log.
 */
export async function fleetTraffic(
  { instances, minutes, perMinute, restartAt = minutes >> 1, restarts = 1, hasLog = false },
  make,
) {
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const random = new Random(1);
  const store = hasLog ? memoryRequestLog() : undefined;
  const fleet = Array.from({ length: instances }, () => instance(store));
  const all = [...fleet];
  onTestFinished(() => Promise.all(all.map(({ hook }) => hook.shutdown())));
  const series = {};
  for (let minute = 1; minute <= minutes; minute++) {
    if (minute === restartAt)
      for (let i = 0; i < restarts; i++) all.push((fleet[i] = { ...instance(store), restarted: true }));
    for (let i = 0; i < perMinute; i++) {
      const { variant, fails, ms = 10, subject = `u${minute}-${i}`, route, plan } = make({ minute, random });
      const { traffic, hook } = fleet[random.below(instances)];
      now = (minute - 1 + i / perMinute) * 60_000;
      traffic.run(
        () => {
          evaluateDirectly(hook, 'k', { targetingKey: subject, plan }, { value: '', variant });
          now += ms;
          if (fails) traffic.fail();
        },
        { route },
      );
    }
    // The first round sends, and the second fetches what was made of it.
    if (store) for (const { traffic } of [...fleet, ...fleet]) await traffic.refresh();
    for (const [i, { hook, registry, restarted }] of fleet.entries()) {
      await hook.flush();
      for (const { name, labels, value } of (await scrape(registry)).samples.filter(({ name }) =>
        /cohort_requests|regression|comparison/.test(name),
      )) {
        const pairs = Object.entries({ ...labels, job: 'shop', instance: `${restarted ? 'new-' : ''}${i}` });
        (series[`${name}{${pairs.map(([label, text]) => `${label}="${text}"`)}}`] ??=
          Array(minute).fill('_')).push(value);
      }
    }
  }
  return {
    series: Object.fromEntries(Object.entries(series).map(([name, values]) => [name, values.join(' ')])),
    alone: fleet.flatMap(({ traffic }) => traffic.regressions()),
  };
}
