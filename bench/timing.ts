import { once } from 'node:events';
import { GCProfiler, getHeapStatistics } from 'node:v8';
import { type Request, type Workload } from './workload.js';

const TURN_MS = 50;
const WARM_UP_TURNS = 12;
const TURNS = 20;

/** Waits while the other sides run, if there are any, and gives whether every side is warm. */
async function myTurn(isWarm = true): Promise<boolean> {
  if (!process.send) return isWarm;
  process.send(isWarm);
  return ((await once(process, 'message')) as [boolean])[0];
}

/** Prints the time and the allocation of one evaluation, as JSON. */
export async function printTiming(work: Workload, request: Request, warmUpRequests = 0): Promise<void> {
  /** Gives the number of evaluations made. */
  async function runFor(milliseconds: number): Promise<number> {
    let requests = 0;
    for (const end = performance.now() + milliseconds; performance.now() < end;) {
      for (let i = 0; i < 50; i++, requests++) await work.next(request);
    }
    return requests * work.perRequest;
  }

  let owed = warmUpRequests * work.perRequest;
  for (let turn = 0; !(await myTurn(turn >= WARM_UP_TURNS && owed <= 0)); turn++)
    owed -= await runFor(TURN_MS);

  let [milliseconds, timed] = [0, 0];
  for (let turn = 0; turn < TURNS; turn++) {
    await myTurn();
    const started = performance.now();
    timed += await runFor(TURN_MS);
    milliseconds += performance.now() - started;
  }
  const nanoseconds = (milliseconds * 1e6) / timed;

  await myTurn();
  const profiler = new GCProfiler();
  profiler.start();
  const before = getHeapStatistics().used_heap_size;
  const profiled = await runFor(150);
  const grown = getHeapStatistics().used_heap_size - before;
  const freed = profiler
    .stop()
    .statistics.reduce(
      (sum, gc) => sum + gc.beforeGC.heapStatistics.usedHeapSize - gc.afterGC.heapStatistics.usedHeapSize,
      0,
    );
  console.log(JSON.stringify({ nanoseconds, bytes: (grown + freed) / profiled }));
}
