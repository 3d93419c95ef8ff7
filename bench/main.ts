// npm run bench -- [PART ...] [--node PATH] [--rounds N]
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { buildSync } from 'esbuild';
import { RELEASE } from '../scripts/release.js';
import {
  heading,
  inTurns,
  node,
  OUT,
  positionals,
  RELEASE_OUT,
  rounds,
  row,
  run,
  timed,
  timeInSlices,
  timedOnRelease,
  verdict,
  whole,
  type Figures,
} from './harness.js';
import { callCost } from './calls.js';
import { coldStart } from './cold-start.js';
import { command } from './command.js';
import { verdicts } from './experiments.js';
import { fleetCost } from './fleet.js';
import { guardCost, harmfulRollouts, soundRollouts } from './guard.js';
import { http } from './http.js';
import { pooled } from './pooled.js';
import { redis } from './redis.js';
import { sticky } from './sticky.js';
import { rules } from './rules.js';
import {
  fieldCases,
  judgeCost,
  pauses,
  realTraffic,
  regressions,
  requestCost,
  variedRegressions,
} from './requests.js';

/** No case may run at less than this share of the release's speed. */
const LEAST_SHARE_OF_RELEASE = 0.8;

async function speed(): Promise<void> {
  heading(
    'Case',
    'Ours, ns',
    'Peer, ns',
    'Times faster',
    'Ours, bytes',
    'Peer, bytes',
    `Times as fast as ${RELEASE}`,
    'Target',
  );
  for (const [title, ours, peer] of [
    ['Core, no hooks', 'core', 'officialCore'],
    ['Core and `prometheus()`', 'prometheus', 'officialMetrics'],
    ['Core and `otel()`, in recorded spans', 'otel', 'officialOtel'],
    ['Stages called directly', 'stages', 'officialStages'],
    ['The provider returns an error code', 'errorCode', 'officialErrorCode'],
    ['The provider throws', 'failing', 'officialFailing'],
    ['`prometheus()` on the official SDK', 'prometheusOnOfficial', 'officialMetrics'],
    ['`otel()` on the official SDK', 'otelOnOfficial', 'officialOtel'],
    ['Browser core, no hooks', 'web', 'officialWeb'],
  ] as const) {
    const [a, b, released] = (await timeInSlices(timed(ours), timed(peer), timedOnRelease(ours))) as [
      Figures,
      Figures,
      Figures,
    ];
    row(
      title,
      whole(a.nanoseconds),
      whole(b.nanoseconds),
      b.ratio.toFixed(1),
      whole(a.bytes),
      whole(b.bytes),
      released.ratio.toFixed(2),
      verdict(`${LEAST_SHARE_OF_RELEASE}`, released.ratio >= LEAST_SHARE_OF_RELEASE),
    );
  }
  const [floor] = await timeInSlices(timed('floor'));
  row('The provider called directly', whole(floor!.nanoseconds), '', '', whole(floor!.bytes), '', '', '');
}

async function visitors(): Promise<void> {
  heading('A new visitor for each 20 flags', 'Now, ns', `${RELEASE}, ns`, 'Times as fast');
  for (const [title, name] of [
    ['`prometheus()`', 'prometheus'],
    ['`otel()` with a logger and `hashedSubjects`', 'logged'],
  ] as const) {
    const [now, released] = (await timeInSlices(timed(name, 20, 0), timedOnRelease(name, 20, 0))) as [
      Figures,
      Figures,
    ];
    row(title, whole(now.nanoseconds), whole(released.nanoseconds), released.ratio.toFixed(2));
  }
}

async function scale(): Promise<void> {
  heading('Measure', 'Result', 'Target');
  for (const [title, from, to] of [
    ['From 200 to 2,000 flags', [200, 1000], [2000, 1000]],
    ['From 100,000 to 1,000,000 subjects', [50, 100_000], [50, 1_000_000]],
  ] as const) {
    const [a, b] = (await timeInSlices(timed('prometheus', ...from), timed('prometheus', ...to))) as [
      Figures,
      Figures,
    ];
    row(
      title,
      `${whole(a.nanoseconds)} to ${whole(b.nanoseconds)} ns, ${b.ratio.toFixed(2)} times`,
      verdict('under 2', b.ratio < 2),
    );
  }
  const sized = <T = Figures>(args: (string | number)[], ...flags: string[]): T =>
    run<T>('scale-case', args, ['--expose-gc', ...flags]);
  const scrapes = await inTurns(
    ...[5000, 10_000, 20_000].map((series) => (): Figures => sized(['scrape', series])),
    () => run('scale-case', ['scrape', 20_000], ['--expose-gc'], RELEASE_OUT),
  );
  row(
    'A scrape of 5,000, 10,000 and 20,000 series',
    `${scrapes
      .slice(0, 3)
      .map(({ milliseconds }) => whole(milliseconds))
      .join(', ')} ms`,
    'linear',
  );
  const [{ pause }, released] = scrapes.slice(2) as [Figures, Figures];
  row(
    'The longest event-loop pause at 20,000',
    `${whole(pause)} ms, ${(pause / released.pause).toFixed(2)} times as long as ${RELEASE}`,
    '',
  );
  const { megabytes, series } = sized(['full']);
  row(
    `Heap with every limit full (${whole(series)} series)`,
    `${whole(megabytes)} MB`,
    verdict('under 150', megabytes < 150),
  );
  const { heaps, exact } = sized<{ heaps: number[]; exact: boolean }>(
    ['soak', 10_000_000],
    '--max-old-space-size=256',
  );
  const isFlat = heaps.at(-1)! <= 1.1 * Math.max(...heaps.slice(0, 3));
  row(
    'Heap after each million of ten, all names ever new',
    `${heaps.join(', ')} MB`,
    verdict('flat, totals exact', isFlat && exact),
  );
}

const parts: Record<string, () => Promise<void>> = {
  speed,
  visitors,
  scale,
  http,
  start: coldStart,
  requests: requestCost,
  calls: callCost,
  judge: judgeCost,
  pauses,
  regressions,
  varied: variedRegressions,
  field: fieldCases,
  replay: realTraffic,
  verdicts,
  redis,
  fleet: fleetCost,
  pooled,
  sticky,
  guard: guardCost,
  sound: soundRollouts,
  harmful: harmfulRollouts,
  rules,
  command,
};
const unknown = positionals.find((name) => !Object.hasOwn(parts, name));
if (unknown || !(rounds >= 1))
  throw new Error(`Usage: npm run bench -- [${Object.keys(parts).join('] [')}] [--node PATH] [--rounds N]`);

// Compiled beforehand, so that no loader runs in the processes that are timed.
const entryPoints = [
  'time',
  'scale',
  'shop',
  'request',
  'request-soak',
  'call',
  'judge',
  'pause',
  'redis',
  'fleet',
  'sticky',
  'guard',
].map((name) => `bench/${name}-case.ts`);
for (const outdir of [OUT, RELEASE_OUT])
  buildSync({ entryPoints, outdir, bundle: true, packages: 'external', platform: 'node', format: 'esm' });
console.log(
  `Node ${execFileSync(node, ['--version'], { encoding: 'utf8' }).trim()}, ${cpus().length} cores of ${cpus()[0]?.model}, medians of ${rounds}`,
);
for (const name of positionals.length ? positionals : Object.keys(parts)) await parts[name]!();
