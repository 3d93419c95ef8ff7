import { once } from 'node:events';
import { GCProfiler, getHeapStatistics } from 'node:v8';
import { type Request, type Workload } from './workload.js';

/** Waits while the other sides run, if there are any. */
async function myTurn(): Promise<void> {
  if (process.send?.('waiting')) await once(process, 'message');
}

/** Prints the time and the allocation of one evaluation, as JSON. */
export async function printTiming(work: Workload, request: Request, warmUpRequests = 0): Promise<void> {
  /** Gives the number of evaluations made. */
  async function runFor(milliseconds: number, atLeast = 0): Promise<number> {
    let requests = 0;
    for (const end = performance.now() + milliseconds; performance.now() < end || requests < atLeast;) {
      for (let i = 0; i < 50; i++, requests++) await work.next(request);
    }
    return requests * work.perRequest;
  }

  await runFor(600, warmUpRequests);
  let [milliseconds, timed] = [0, 0];
  for (let slice = 0; slice < 20; slice++) {
    await myTurn();
    const started = performance.now();
    timed += await runFor(50);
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
