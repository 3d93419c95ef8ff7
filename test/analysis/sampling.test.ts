import { TelemetryHook } from 'flagscope/hooks';
import { memoryRequestLog, requests } from 'flagscope/requests';
import { expect, onTestFinished, test } from 'vitest';
import { Random } from '../../bench/random.js';
import { evaluateDirectly } from '../../bench/workload.js';
import { decodeBatch } from '../../hooks/requests/fleet/batch-format.js';
import { manualClock } from '../support/guard.js';

/** Two instances, which by the end of the warm-up follow their judge's sampling. */
async function sampledFleet(perSecond, busyRoutes = 2) {
  const [clock, log, random] = [manualClock(), memoryRequestLog(), new Random(1)];
  let sent = [];
  const append = (service, batch) => (sent.push(...decodeBatch(batch).records), log.append(service, batch));
  const fleet = [0, 1].map(() => {
    const traffic = requests({ http: false, service: 'shop', store: { ...log, append } });
    const hook = new TelemetryHook({ insights: [traffic], attribution: false });
    onTestFinished(() => hook.shutdown());
    return { traffic, hook };
  });

  /** Ten requests a second are on `checkout`, and ten others get the variant `beta`. Gives the records that were sent. */
  async function play(seconds, fails = () => false) {
    sent = [];
    for (let second = 0; second < seconds; second++) {
      for (let i = 0; i < perSecond; i++, clock.now += 1000 / perSecond) {
        const { traffic, hook } = fleet[random.below(2)];
        const [user, turn] = [random.below(1e6), i % (perSecond / 10)];
        const request = {
          route: turn === 0 ? 'checkout' : `busy-${random.below(busyRoutes)}`,
          k: user % 2 ? 'on' : 'off',
          rare: turn === 1 ? 'beta' : 'off',
        };
        traffic.run(
          () => {
            for (const flag of ['k', 'rare'])
              evaluateDirectly(
                hook,
                flag,
                { targetingKey: `u${user}` },
                { value: '', variant: request[flag] },
              );
            if (fails(request)) traffic.fail();
          },
          { route: request.route },
        );
      }
      for (const { traffic } of fleet) await traffic.refresh();
    }
    return sent;
  }
  await play(3);
  return { play, regressions: fleet[1].traffic.regressions };
}

test.each([1000, 10_000])(
  'of %i requests a second under 700 are sent, with all of a rare route and a rare variant',
  async (perSecond) => {
    const sent = await (await sampledFleet(perSecond)).play(5);
    expect(sent.length / 5).toSatisfy((rate) => rate > 250 && rate < 700);
    expect(sent.filter(({ route }) => route === 'checkout')).toHaveLength(50);
    expect(sent.filter(({ variants }) => variants.some(({ variant }) => variant === 'beta'))).toHaveLength(
      50,
    );
  },
);

test.each([
  ['route', ({ route, k }) => route === 'checkout' && k === 'on', { flag: 'k', route: 'checkout' }],
  ['variant', ({ rare }) => rare === 'beta', { flag: 'rare', variant: 'beta' }],
])('harm on a rare %s is named while the rest is sampled', async (_, fails, expected) => {
  const { play, regressions } = await sampledFleet(2000);
  expect((await play(25, fails)).length).toBeLessThan(25 * 700);
  expect(regressions()).toMatchObject([{ ...expected, signal: 'errors' }]);
});

test('many busy routes together send no more than 1,000 requests a second', async () => {
  const sent = await (await sampledFleet(6000, 20)).play(3);
  expect(sent.length / 3).toSatisfy((rate) => rate > 400 && rate < 1100);
});
