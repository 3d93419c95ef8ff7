// Times one case in this process. Arguments: its name, and the numbers of flags and subjects.
import { GCProfiler, getHeapStatistics } from 'node:v8';
import { cases } from './cases.js';
import { EVALUATIONS_A_REQUEST, Workload } from './workload.js';

const [name, flags = '50', subjects = '1000'] = process.argv.slice(2);
const work = new Workload(Number(flags), Number(subjects));
const request = cases[name as keyof typeof cases](work);

/** Gives the number of evaluations made. */
async function runFor(milliseconds: number, atLeast = 0): Promise<number> {
  let requests = 0;
  for (const end = performance.now() + milliseconds; performance.now() < end || requests < atLeast;) {
    for (let i = 0; i < 50; i++, requests++) await work.next(request);
  }
  return requests * EVALUATIONS_A_REQUEST;
}

// A larger workload is first run until attribution has reached its steady state, at its limits if it has to.
await runFor(600, process.argv.length > 3 ? 300_000 : 0);
const started = performance.now();
const timed = await runFor(1000);
const nanoseconds = ((performance.now() - started) * 1e6) / timed;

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
