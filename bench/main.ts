// npm run bench -- [PART ...] [--node PATH] [--rounds N]
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpus } from 'node:os';
import autocannon from 'autocannon';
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
  timedOnRelease,
  verdict,
  whole,
  type Figures,
} from './harness.js';
import { coldStart } from './cold-start.js';
import { verdicts } from './experiments.js';
import { redis } from './redis.js';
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
    ['Core, no hooks', 'core', 'officialCore', 40],
    ['Core and `prometheus()`', 'prometheus', 'officialMetrics', 25],
    ['Core and `otel()`, in recorded spans', 'otel', 'officialOtel', 8],
    ['Stages called directly', 'stages', 'officialStages', 5],
    ['Failing flag, core and `prometheus()`', 'failing', 'officialFailing', 0],
    ['Browser core, no hooks', 'web', 'officialWeb', 0],
  ] as const) {
    const [a, b, released] = (await inTurns(timed(ours), timed(peer), timedOnRelease(ours))) as [
      Figures,
      Figures,
      Figures,
    ];
    const ratio = b.nanoseconds / a.nanoseconds;
    row(
      title,
      whole(a.nanoseconds),
      whole(b.nanoseconds),
      ratio.toFixed(1),
      target ? verdict(`${target}`, ratio >= target) : '',
      whole(a.bytes),
      whole(b.bytes),
      (released.nanoseconds / a.nanoseconds).toFixed(2),
    );
  }
  const [floor] = await inTurns(timed('floor'));
  row('The provider called directly', whole(floor!.nanoseconds), '', '', '', whole(floor!.bytes), '', '');
}

async function scale(): Promise<void> {
  heading('Measure', 'Result', 'Target');
  for (const [title, from, to] of [
    ['From 200 to 2,000 flags', [200, 1000], [2000, 1000]],
    ['From 100,000 to 1,000,000 subjects', [50, 100_000], [50, 1_000_000]],
  ] as const) {
    const [a, b] = (await inTurns(timed('prometheus', ...from), timed('prometheus', ...to))).map(
      ({ nanoseconds }) => nanoseconds,
    ) as [number, number];
    row(title, `${whole(a)} to ${whole(b)} ns, ${(b / a).toFixed(2)} times`, verdict('under 2', b / a < 2));
  }
  const sized = <T = Figures>(args: (string | number)[], ...flags: string[]): T =>
    run<T>('scale-case', args, ['--expose-gc', ...flags]);
  const scrapes = await inTurns(
    ...[5000, 10_000, 20_000].map((series) => (): Figures => sized(['scrape', series])),
  );
  row(
    'A scrape of 5,000, 10,000 and 20,000 series',
    `${scrapes.map(({ milliseconds }) => whole(milliseconds)).join(', ')} ms`,
    'linear',
  );
  row('The longest event-loop pause at 20,000', `${whole(scrapes[2]!.pause)} ms`, '');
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

async function shopRate(mode: string): Promise<Partial<Figures>> {
  const shop = spawn(node, [`${OUT}/shop-case.js`, mode], { stdio: ['ignore', 'pipe', 'inherit'] });
  try {
    const url = String((await once(shop.stdout, 'data'))[0]).trim();
    const requests = Array.from({ length: 1000 }, (_, i) => ({ path: `/?user=user-${i}` }));
    const load = (duration: number): Promise<autocannon.Result> =>
      autocannon({ url, requests, duration, connections: 10 });
    await load(1);
    return { rate: (await load(2)).requests.average };
  } finally {
    shop.kill();
  }
}

async function http(): Promise<void> {
  const [off, on] = (await inTurns(
    () => shopRate('off'),
    () => shopRate('on'),
  )) as [Figures, Figures];
  heading("The demo's requests a second, without telemetry", 'With `prometheus()` and `otel()`', 'Ratio');
  row(whole(off.rate), whole(on.rate), (on.rate / off.rate).toFixed(2));
}

const parts: Record<string, () => Promise<void>> = {
  speed,
  scale,
  http,
  start: coldStart,
  requests: requestCost,
  regressions,
  verdicts,
  redis,
  rules,
};
const unknown = positionals.find((name) => !Object.hasOwn(parts, name));
if (unknown || !(rounds >= 1))
  throw new Error(`Usage: npm run bench -- [${Object.keys(parts).join('] [')}] [--node PATH] [--rounds N]`);

// Compiled beforehand, so that no loader runs in the processes that are timed.
const entryPoints = ['time-case', 'scale-case', 'shop-case', 'request-case', 'redis-case'].map(
  (name) => `bench/${name}.ts`,
);
for (const outdir of [OUT, RELEASE_OUT])
  buildSync({ entryPoints, outdir, bundle: true, packages: 'external', platform: 'node', format: 'esm' });
console.log(
  `Node ${execFileSync(node, ['--version'], { encoding: 'utf8' }).trim()}, ${cpus().length} cores of ${cpus()[0]?.model}, medians of ${rounds}`,
);
for (const name of positionals.length ? positionals : Object.keys(parts)) await parts[name]!();
