// The memory of `requests()` when every name is new, and some requests never end. It needs `--expose-gc`.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { TelemetryHook } from 'flagscope/hooks';
import { requests } from 'flagscope/requests';
import { megabytes } from './memory.js';
import { evaluateDirectly } from './workload.js';

const before = megabytes();
const traffic = requests({ http: false });
const telemetry = new TelemetryHook({ insights: [traffic], attribution: false, logger: { warn() {} } });
const heaps: number[] = [];

for (let i = 1; i <= 3_000_000; i++) {
  const context = { targetingKey: `user-${i}`, [`field-${i >> 4}`]: `value-${i}` };
  const variant = i % 2 ? 'on' : 'off';
  void traffic.run(
    () => {
      for (const flag of ['steady', `flag-${i >> 6}`])
        evaluateDirectly(telemetry, flag, context, { value: variant === 'on', variant });
      return i % 100 ? undefined : new Promise(() => {});
    },
    { route: `route-${i % 3 ? i >> 8 : i}` },
  );
  if (i % 1000 === 0) await nextTurn();
  if (i % 300_000 === 0) heaps.push(Math.round(megabytes() - before));
}
console.log(JSON.stringify(heaps));
