import { spawn } from 'node:child_process';
import { once } from 'node:events';
import autocannon from 'autocannon';
import { heading, medians, node, OUT, row, whole, type Figures } from './harness.js';

/**
 * Code that runs once a request is optimized only after many thousands. The warm-up is in turns too:
 * on Node 24, a shop that waits out the others' whole warm-up stays slower.
 */
const WARM_UP_TURNS = 20;
const TURNS = 30;
const REQUESTS_A_TURN = 1000;
const SET_UPS = {
  none: 'Our core, no telemetry',
  recommended: 'Our core and the recommended set-up',
  official: 'The official SDK, `MetricsHook` and `SpanEventHook`',
};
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

/** Loads a shop for each mode, in short turns. `ratio`, and the `nanoseconds` added to a request, are against the first. */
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
    const requests = TURNS * REQUESTS_A_TURN;
    return seconds.map((total) => ({
      rate: requests / total,
      ratio: seconds[0]! / total,
      nanoseconds: (1e9 * (total - seconds[0]!)) / requests,
    }));
  } finally {
    for (const shop of shops) shop.kill();
  }
}

export async function http(): Promise<void> {
  const results = await medians(() => shopRates(Object.keys(SET_UPS)));
  heading("The demo's shop", 'Requests a second', 'Ratio', 'Added to a request, µs');
  for (const [i, title] of Object.values(SET_UPS).entries()) {
    const { rate, ratio, nanoseconds } = results[i]!;
    row(title, whole(rate), ...(i ? [ratio.toFixed(2), whole(nanoseconds / 1000)] : ['', '']));
  }
}
