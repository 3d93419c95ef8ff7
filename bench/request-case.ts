// Times requests with `prometheus()`: `plain`, inside a bare AsyncLocalStorage (`storage`), or through `run`. Each reads 20 flags of two variants.
import { AsyncLocalStorage } from 'node:async_hooks';
import * as ours from 'flagscope';
import { TelemetryHook } from 'flagscope/hooks';
import { prometheus } from 'flagscope/prometheus';
import { requests } from 'flagscope/requests';
import { server } from './cases.js';
import { printTiming } from './timing.js';
import { Workload, type Request } from './workload.js';

const mode = process.argv[2] as 'plain' | 'storage' | 'run';
const work = new Workload(20, 1000, 20);
const traffic = requests({ http: false });
const storage = new AsyncLocalStorage<object>();
const request = server(ours, work, [
  new TelemetryHook({ exporters: [prometheus()], insights: mode === 'run' ? [traffic] : [] }),
]);

const modes: Record<typeof mode, Request> = {
  plain: request,
  storage: (context, keys) => storage.run({}, request, context, keys),
  run: (context, keys) => traffic.run(() => request(context, keys)),
};
await printTiming(work, modes[mode]);
