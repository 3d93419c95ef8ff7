import { heading, medians, row, run, whole, type Figures } from './harness.js';

export async function callCost(): Promise<void> {
  heading('Calls on loopback, with their server', 'Unwatched, µs', 'Watched, µs', 'Ratio');
  for (const [title, client, calls] of [
    ['`fetch`, one a request', 'fetch', 1],
    ['`fetch`, five a request', 'fetch', 5],
    ['`node:http`, one a request', 'http', 1],
  ] as const) {
    const [unwatched, watched] = (await medians(() =>
      Promise.resolve(run<Partial<Figures>[]>('call-case', [client, calls])),
    )) as [Figures, Figures];
    row(
      title,
      whole(unwatched.nanoseconds / 1000),
      whole(watched.nanoseconds / 1000),
      watched.ratio.toFixed(2),
    );
  }
}
