import { spawn } from 'node:child_process';
import { once } from 'node:events';
import autocannon from 'autocannon';
import { heading, medians, node, OUT, row, verdict, whole, type Figures } from './harness.js';

/**
 * Code that runs once a request is optimized only after many thousands. The warm-up is in turns too:
 * on Node 24, a shop that waits out the others' whole warm-up stays slower.
 */
const WARM_UP_TURNS = 20;
const TURNS = 30;
const REQUESTS_A_TURN = 1000;
const PAGES = Array.from({ length: 1000 }, (_, i) => ({ path: `/?user=user-${i}` }));

/** Gives the seconds from the first response to the last, which leaves out the load generator's own start and end. */
function load(url: string, amount: number): Promise<number> {
  let first: number | undefined;
  let last = 0;
  return new Promise((resolve, reject) => {
    const options = { url, requests: PAGES, connections: 10, amount, sampleInt: 20 };
    autocannon(options, (error: Error | null, result) => {
      if (error || result['2xx'] !== amount) reject(error ?? new Error('The shop failed a request'));
      else resolve((last - first!) / 1000);
    }).on('response', () => {
      last = performance.now();
      first ??= last;
    });
  });
}

/** Loads a shop for each mode, in short turns. */
async function shopRates(modes: string[]): Promise<Partial<Figures>[]> {
  const shops = modes.map((mode) =>
    spawn(node, [`${OUT}/shop-case.js`, mode], { stdio: ['ignore', 'pipe', 'inherit'] }),
  );
  try {
    const urls = await Promise.all(
      shops.map(async ({ stdout }) => String((await once(stdout, 'data'))[0]).trim()),
    );
    for (let turn = 0; turn < WARM_UP_TURNS; turn++) for (const url of urls) await load(url, REQUESTS_A_TURN);
    const seconds = urls.map(() => 0);
    const order = [...urls.entries()];
    // To and fro, so that no shop always runs beside the garbage collection of the same other.
    for (let turn = 0; turn < TURNS; turn++)
      for (const [i, url] of order.reverse()) seconds[i]! += await load(url, REQUESTS_A_TURN);
    return seconds.map((total) => ({ rate: (TURNS * REQUESTS_A_TURN) / total, ratio: seconds[0]! / total }));
  } finally {
    for (const shop of shops) shop.kill();
  }
}

export async function http(): Promise<void> {
  const modes = [
    ['off', 'No telemetry', 0],
    ['bare', "A hook that only calls OpenTelemetry's SDK", 0],
    ['on', '`prometheus()` and `otel()`', 0.9],
    ['insights', 'With `requests()` and an experiment too', 0.85],
  ] as const;
  const results = await medians(() => shopRates(modes.map(([mode]) => mode)));
  heading("The demo's shop", 'Requests a second', 'Ratio', 'Target');
  for (const [i, [, title, target]] of modes.entries()) {
    const { rate, ratio } = results[i]!;
    row(title, whole(rate), ratio.toFixed(2), target ? verdict(`${target}`, ratio >= target) : '');
  }
}
