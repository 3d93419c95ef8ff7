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
import { coldStart } from './cold-start.js';
import { verdicts } from './experiments.js';
import { http } from './http.js';
import { redis } from './redis.js';
import { sticky } from './sticky.js';
import { rules } from './rules.js';
import { regressions, requestCost } from './requests.js';

async function speed(): Promise<void> {
  heading(
    'Case',
    'Ours, ns',
    'Peer, ns',
    'Times faster',
    'Target',
    'Ours, bytes',
    'Peer, bytes',
    `Times as fast as ${RELEASE}`,
  );
  for (const [title, ours, peer, target] of [
    ['Core, no hooks', 'core', 'officialCore', 50],
    ['Core and `prometheus()`', 'prometheus', 'officialMetrics', 35],
    ['Core and `otel()`, in recorded spans', 'otel', 'officialOtel', 11],
    ["Core and a hook that only makes those calls of OpenTelemetry's SDK", 'bareSdkCalls', 'officialOtel', 0],
    ['Stages called directly', 'stages', 'officialStages', 5],
    ['The provider returns an error code', 'errorCode', 'officialErrorCode', 20],
    ['The provider throws', 'failing', 'officialFailing', 0],
    ['`prometheus()` on the official SDK', 'prometheusOnOfficial', 'officialMetrics', 0],
    ['`otel()` on the official SDK', 'otelOnOfficial', 'officialOtel', 0],
    ['Browser core, no hooks', 'web', 'officialWeb', 0],
  ] as const) {
    const [a, b, released] = (await timeInSlices(timed(ours), timed(peer), timedOnRelease(ours))) as [
      Figures,
      Figures,
      Figures,
    ];
    const { ratio } = b;
    row(
      title,
      whole(a.nanoseconds),
      whole(b.nanoseconds),
      ratio.toFixed(1),
      target ? verdict(`${target}`, ratio >= target) : '',
      whole(a.bytes),
      whole(b.bytes),
      released.ratio.toFixed(2),
    );
  }
  const [floor] = await timeInSlices(timed('floor'));
  row('The provider called directly', whole(floor!.nanoseconds), '', '', '', whole(floor!.bytes), '', '');
}

async function visitors(): Promise<void> {
  heading('A new visitor for each 20 flags', 'Now, ns', `${RELEASE}, ns`, 'Times as fast', 'Target');
  for (const [title, name, target] of [
    ['`prometheus()`', 'prometheus', 1.2],
    ['`otel()` with a logger and `hashedSubjects`', 'logged', 1.5],
  ] as const) {
    const [now, released] = (await timeInSlices(timed(name, 20, 0), timedOnRelease(name, 20, 0))) as [
      Figures,
      Figures,
    ];
    row(
      title,
      whole(now.nanoseconds),
      whole(released.nanoseconds),
      released.ratio.toFixed(2),
      verdict(`${target}`, released.ratio >= target),
    );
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
  const shorter = scrapes[3]!.pause / scrapes[2]!.pause;
  row(
    'The longest event-loop pause at 20,000',
    `${whole(scrapes[2]!.pause)} ms, ${shorter.toFixed(1)} times shorter than ${RELEASE}`,
    verdict('4 times', shorter >= 4),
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
  regressions,
  verdicts,
  redis,
  sticky,
  rules,
};
const unknown = positionals.find((name) => !Object.hasOwn(parts, name));
if (unknown || !(rounds >= 1))
  throw new Error(`Usage: npm run bench -- [${Object.keys(parts).join('] [')}] [--node PATH] [--rounds N]`);

// Compiled beforehand, so that no loader runs in the processes that are timed.
const entryPoints = ['time-case', 'scale-case', 'shop-case', 'request-case', 'redis-case', 'sticky-case'].map(
  (name) => `bench/${name}.ts`,
);
for (const outdir of [OUT, RELEASE_OUT])
  buildSync({ entryPoints, outdir, bundle: true, packages: 'external', platform: 'node', format: 'esm' });
console.log(
  `Node ${execFileSync(node, ['--version'], { encoding: 'utf8' }).trim()}, ${cpus().length} cores of ${cpus()[0]?.model}, medians of ${rounds}`,
);
for (const name of positionals.length ? positionals : Object.keys(parts)) await parts[name]!();
