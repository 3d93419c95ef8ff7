import { expect, test } from 'vitest';
import { Random } from '../../bench/random.js';
import { SimulatedInstance, START } from '../../bench/simulation/instance.js';
import { Contrast, sideBySide } from '../../src/statistics/contrast.js';
import { requestColumns, RequestSample, Status } from '../../src/statistics/request-sample.js';

const HOUR = 3_600_000;

/** `make(i)` says what the i-th request is served and how it goes. */
function service() {
  const instance = new SimulatedInstance();
  const clock = { now: 0 };
  let users = 0;
  return {
    clock,
    judge: instance.judge,
    send(count, gapMs, make) {
      for (let i = 0; i < count; i++) {
        const { on = i % 2, user = `u${users++}`, fails, ...rest } = make(i);
        const request = {
          at: (clock.now += gapMs),
          durationMs: 10,
          route: 'home',
          context: { targetingKey: user },
        };
        instance.begin({
          ...request,
          variants: { k: on ? 'on' : 'off' },
          outcome: fails ? 'failed' : 'ok',
          ...rest,
        });
        if (i % 500 === 499) instance.look(clock.now);
      }
      instance.look((clock.now += 100));
    },
    look: () => (instance.look(clock.now), instance.judge.regressions()),
    status: () => instance.judge.comparisons(START + clock.now).find(({ variant }) => variant === 'on'),
  };
}

test('a finding says when its harm began, and not when it was found', () => {
  const app = service();
  app.send(2000, 1000, () => ({}));
  const began = START + app.clock.now;
  app.send(400, 1000, (i) => ({ fails: i % 6 === 1 }));
  const [{ since }] = app.look();
  expect(since - began).toBe(2000);
  app.send(400, 1000, (i) => ({ fails: i % 6 === 1 }));
  expect(app.look()).toMatchObject([{ since }]);
});

test('a finding on a quiet service outlasts the night, and is announced once', () => {
  const app = service();
  const announced = [];
  for (let day = 0; day < 3; day++) {
    app.send(300, 120_000, (i) => ({ fails: i % 4 === 1 }));
    announced.push(...app.judge.takeNewRegressions(START + app.clock.now));
    app.clock.now += 14 * HOUR;
    expect(app.look()).toHaveLength(1);
  }
  expect(announced).toHaveLength(1);
});

test('a variant that is served a few times an hour, also in bursts, is served', () => {
  const [app, random] = [service(), new Random(1)];
  const reasons = new Set();
  for (let session = 0; session < 30; session++) {
    app.send(4, 1000, () => ({ on: 1, user: `rare-${session}` }));
    app.send(Math.ceil(-1000 * Math.log(random.uniform())), 1200, () => ({ on: 0 }));
    reasons.add(app.status().reason);
  }
  expect([...reasons].filter((reason) => reason.includes('no longer'))).toEqual([]);
});

test('a bot pushes no one out, and a finding counts the requests that were judged', () => {
  const app = service();
  app.send(200, 10, (i) => ({ fails: i % 2 }));
  app.send(30_000, 1, (i) => (i % 1000 ? { user: 'bot', on: 0 } : { on: 1, fails: true }));
  expect(app.look()).toMatchObject([{ value: 1, requests: 130 }]);
});

test('a rare variant keeps its evidence while the other fills the log many times', () => {
  const app = service();
  app.send(60_000, 10, (i) => ({ on: i % 1000 === 0, fails: i % 10_000 === 0 }));
  expect(app.look()).toMatchObject([{ variant: 'on', signal: 'errors' }]);
});

test('where no request has a duration, there is no claim of no harm', () => {
  const app = service();
  app.send(1000, 10, () => ({ outcome: 'streamed' }));
  expect(app.status()).toMatchObject({
    status: 'not-comparable',
    reason: expect.stringContaining('a duration'),
  });
});

test('the bound holds on bursts from ten subjects, at shares that differ between blocks', () => {
  const random = new Random(7);
  const evidences = Array.from({ length: 1500 }, () => {
    const [columns, sides] = [requestColumns(900), new Uint8Array(900)];
    const places = Array.from({ length: 10 }, () => random.uniform());
    for (let i = 0, burst = 0; i < 900; i++) {
      if (i % 30 === 0) burst = random.below(10);
      const isOfBurst = random.chance(0.7);
      columns.startedAt[i] = i;
      columns.subjects[i] = isOfBurst ? burst : 100 + i;
      columns.statuses[i] = isOfBurst && random.chance(0.8) ? Status.failed : Status.ok;
      sides[i] =
        (isOfBurst ? places[burst] : random.uniform()) < [0.05, 0.25, 0.5][Math.floor(i / 300)] ? 2 : 1;
    }
    const sample = new RequestSample(columns, [{ key: {}, from: 0, to: 900 }]);
    return new Contrast(sample, sides, 2, sideBySide(sample, [300, 600])).find('errors', 2, 1)?.evidence ?? 0;
  });
  for (const level of [2, 4, 6])
    expect(evidences.filter((evidence) => evidence > level).length / 1500).toBeLessThanOrEqual(
      Math.exp(-level),
    );
});
