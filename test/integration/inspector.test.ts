import express from 'express';
import fastify from 'fastify';
import { OpenFeature } from 'flagscope';
import { inspector } from 'flagscope/inspector';
import { requestCatalogue } from 'flagscope/requests';
import { afterEach, expect, onTestFinished, test } from 'vitest';
import { experiment } from '../support/attribution-suite.js';
import { newPage } from '../support/browser.js';
import { PLAN, trial } from '../support/experiment-suite.js';
import { observed } from '../support/observed.js';
import { watched } from '../support/requests.js';
import { serve, startDemo } from '../support/processes.js';

afterEach(() => OpenFeature.close());

async function inspected(options) {
  const live = inspector();
  return { ...(await experiment(OpenFeature, { exporters: [live], ...options })), handler: live.handler };
}

const textOf = (page, selector) => expect.poll(() => page.locator(selector).innerText());

/** Checks each theme and width for overflow. The pictures are left in `reports/` to be looked at. */
async function look(page, name) {
  const backgrounds = new Set();
  for (const [colorScheme, width] of [
    ['light', 1200],
    ['dark', 1200],
    ['light', 375],
    ['dark', 375],
  ]) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 900 });
    await page.waitForResponse(/data/);
    await expect.poll(() => page.evaluate('document.documentElement.scrollWidth')).toBe(width);
    backgrounds.add(await page.evaluate('getComputedStyle(document.body).backgroundColor'));
    await page.screenshot({ path: `reports/inspector-${name}-${colorScheme}-${width}.png`, fullPage: true });
  }
  expect(backgrounds.size).toBe(2);
}

test('empty, it says what to do; then it follows live, and says when the server has gone', async () => {
  const app = await inspected({ provider: null });
  const { url, close } = await serve(app.handler);
  const { page, errors } = await newPage();
  await page.goto(url);
  await textOf(page, '#flags').toContain('No evaluations yet');
  await look(page, 'empty');
  await app.serve('u', 'a');
  await textOf(page, '#flags').toContain('provider_not_ready 1');
  expect(errors).toEqual([]);
  await close();
  await textOf(page, '#state').toContain('does not answer');
});

test('too little data does not look like health', async () => {
  const live = inspector();
  const app = await watched(OpenFeature, { http: false }, { exporters: [live] });
  for (let i = 0; i < 20; i++) await app.traffic.run(() => app.ask(i % 2 ? 'on' : 'off', 'k', `u${i}`));
  const { page } = await newPage();
  await page.goto((await serve(live.handler)).url);
  await textOf(page, '#regressions').toMatch(/no verdict on 1 of 1[^]*So far 10 of its subjects/);
  expect(await page.locator('#regressions .good').count()).toBe(0);
  await textOf(page, 'body').toMatch(/Failed evaluations/i);
});

test('with the demo it shows flags, traffic, providers, conversions and events', async () => {
  const demo = startDemo(['--unguarded']);
  const [, url] = await demo.printed(/Inspector: (\S+)\n[^]*Ctrl-C/);
  const { page, errors, requests } = await newPage();
  await page.goto(url);
  await textOf(page, '#flags').toMatch(
    /new-checkout\s+[\d,]+\s+classic 6\d\.\d%\s+one-page [23]\d\.\d%\s+general 80/,
  );
  await textOf(page, '#providers').toMatch(/flagd\s+ready/);
  await textOf(page, '#conversions').toMatch(
    /free-shipping[^]*on\s+\d+ of [\d,]+\s+1\d\.\d% \(\d+\.\d% to 1\d\.\d%/,
  );
  await textOf(page, '#conversions').not.toContain('new-checkout');
  expect(await page.locator('#providers [title^="error since"]').count()).toBe(1);
  await textOf(page, '#regressions').toMatch(
    /^Variant canary of search-ranker fails 100.0% of its requests on \/search, against 0.0% for stable, side by side[^]*No verdict on variant on of free-shipping. It is targeted on "plan"/,
  );
  await textOf(page, '#requests').toMatch(
    /search-ranker\s+canary\s+[\d,]+\s+[1-9]\d?\.\d%[^]*worse\s+stable\s+[\d,]+\s+0.0%[^]*control/,
  );
  await textOf(page, '#experiments').toMatch(
    /^checkout-1: one-page wins\. It is better in the rate of purchase \(\+[^]*The split check passes[^]*The control[^]*Better than the control \+\d+\.\d% \(\+[^]*purchase value per subject/,
  );
  const [zero, interval] = await Promise.all(
    ['.zero', '.span'].map((part) => page.locator(`#experiments ${part}`).first().boundingBox()),
  );
  expect(interval.x).toBeGreaterThan(zero.x);
  await look(page, 'demo');
  await page.fill('#event-filter', 'TRACKING');
  await expect
    .poll(async () => new Set(await page.locator('#events b').allInnerTexts()))
    .toEqual(new Set(['tracking']));
  expect([errors, requests.filter((request) => !request.startsWith(url))]).toEqual([[], []]);
});

test("with the demo it shows each rollout's progress, and why one was rolled back", async () => {
  const [, url] = await startDemo([]).printed(/Inspector: (\S+)\n[^]*Guarded rollouts/);
  const { page, errors } = await newPage();
  await page.goto(url);
  await textOf(page, '#rollouts').toMatch(/ranker-1 search-ranker 30%\s+(Running|Waiting)\. It began at 30%/);
  await textOf(page, '#rollouts').toMatch(
    /large-pages-1 page-size 100%\s+Complete[^]*ranker-1 search-ranker 0%\s+Rolled back.*fails 100% of its requests on \/search/,
  );
  await look(page, 'rollouts');
  await page.fill('#event-filter', 'rollout');
  await textOf(page, '#events').toContain('rolled-back');
  expect(errors).toEqual([]);
});

test('an experiment leads with its decision, shows revenue beside conversion, and says what an undecided one needs', async () => {
  const live = inspector();
  const plans = [PLAN, { ...PLAN, name: 'sharing-1', goals: ['share'], minLift: 0.05 }];
  const app = await trial(OpenFeature, plans, {}, { exporters: [live], attribution: true });
  for (let i = 0; i < 10_000; i++) {
    await app.serve(`u${i}`, i % 2 ? 'on' : 'off');
    if (i % 100 < (i % 2 ? 14 : 10)) app.buy(`u${i}`, i % 2 ? 20 : 50);
    if (i % 100 < 20) app.buy(`u${i}`, undefined, 'share');
  }
  const { page, errors } = await newPage();
  await page.goto((await serve(live.handler)).url);
  await textOf(page, '#experiments').toMatch(
    /^checkout-1: on is mixed\. It is better in the rate of buy \(\+40\.0%\), and worse in buy value per subject \(−44\.0%\)[^]*on 14\.0%[^]*on 2\.8 buy value[^]*sharing-1: on is undecided\. It takes about \d\d,000 more subjects to find a lift of 5%/,
  );
  await textOf(page, '#conversions').toMatch(/^None yet/);
  await look(page, 'experiments');
  expect(errors).toEqual([]);
});

test('a regression that has ended is shown as over', async () => {
  const live = inspector();
  const app = await watched(OpenFeature, { http: false }, { exporters: [live] });
  const { url } = await serve(live.handler);
  const { page } = await newPage();
  await page.goto(url);
  let visitors = 0;
  async function visit(isBroken) {
    for (let i = 0; i < 400; i++)
      await app.traffic.run(async () => {
        await app.ask(i % 2 ? 'on' : 'off', 'k', `u${visitors++}`);
        if (isBroken && i % 2) app.traffic.fail();
      });
    await app.telemetry.flush();
  }
  await visit(true);
  await textOf(page, '#regressions').toMatch(/^Variant on of k fails 100.0%/);
  const failures = async () => (await (await fetch(`${url}?data`)).json()).failures.percent;
  await expect.poll(async () => Math.max(...(await failures()))).toBeGreaterThan(0);
  await expect
    .poll(async () => (await visit(false), page.locator('#regressions').innerText()))
    .toMatch(/^No variant is found[^]*on of k failed.*That is over/);
  await expect
    .poll(async () => (await visit(false), await failures()).findLast((share) => share !== null))
    .toBe(0);
});

/** The page of a hook whose insight gives these findings. */
async function pageOf(findings) {
  const live = inspector();
  function start({ metrics }) {
    for (const variant of ['on', 'off']) metrics.requests.series(['k', variant, '']).add(10);
    return findings;
  }
  const insights = [{ name: 'findings', metrics: requestCatalogue, start }];
  await observed(OpenFeature, { exporters: [live], insights });
  const { page, errors } = await newPage({ timezoneId: 'Europe/Berlin' });
  await page.goto((await serve(live.handler)).url);
  return { page, errors };
}

test('it words calls, crashes and first bytes, and says when each began', async () => {
  const host = '<img src=x onerror=alert(1)>';
  const since = Date.UTC(2025, 0, 31, 23, 30);
  const base = {
    flag: 'k',
    variant: 'on',
    signal: 'errors',
    control: 'off',
    requests: 9,
    baseline: 0,
    since,
  };
  const regressions = [
    { ...base, value: 0.9, call: host, route: '/cart', traceId: 'ab'.repeat(16) },
    { ...base, value: 2, baseline: 0.1, signal: 'latency', statistic: 'first-byte' },
  ];
  const { page, errors } = await pageOf({ regressions: () => regressions });
  await textOf(page, '#requests').toContain('on');
  expect(await page.locator('#requests .figure.bad').count()).toBe(0);

  regressions.push({ ...base, value: 0.02, crashes: 3, targetedOn: '(unknown)' });
  const began = 'Since 1 Feb 2025, 00:30:00 CET.';
  await expect
    .poll(() => page.locator('#regressions p').allInnerTexts())
    .toEqual([
      `Variant on of k has failed calls to ${host} in 90.0% of its requests on /cart, against 0.0% for off, side by side. ${began} One of its traces is ${'ab'.repeat(16)}.`,
      `Variant on of k takes 2.0 s to its first byte, against 100 ms for off, side by side. ${began}`,
      `Variant on of k ended the process 3 times, in 2.0% of its requests, against 0.0% for off, side by side. It may be targeted, so its subjects may be the cause. ${began}`,
    ]);
  expect(await page.locator('#requests .figure.bad').count()).toBe(1);
  await look(page, 'calls');
  expect([await page.locator('img').count(), errors]).toEqual([0, []]);
});

test('a variant that differs looks neither harmful nor healthy', async () => {
  const reason = 'It answers 403 to 40% of its requests.';
  const { page } = await pageOf({
    comparisons: () => [
      { flag: 'k', variant: 'off', status: 'control', reason: '' },
      { flag: 'k', variant: 'on', status: 'differs', reason },
    ],
  });
  await expect
    .poll(() => page.locator('#regressions p.warn').allInnerTexts())
    .toEqual([
      'No variant is found to be hurting the service, but 1 differs in the statuses given.',
      `Variant on of k differs. ${reason}`,
    ]);
  await textOf(page, '#requests .status.warn').toBe('differs');
  expect(await page.locator('#regressions :is(.good, .bad)').count()).toBe(0);
});

test('with 2,000 flags it shows the failing and busiest, and the filter finds any', async () => {
  const app = await inspected();
  for (let i = 0; i < 6000; i++)
    await app.serve(`u${i % 90}`, `variant-${i % 7}`, `team-${i % 20}.checkout.flag-${i % 2000}`);
  await app.serve('u', undefined, 'long'.repeat(64));
  for (let i = 0; i < 30; i++) app.buy(`u${i}`, 1);
  const { page, errors } = await newPage();
  await page.goto((await serve(app.handler)).url);
  await textOf(page, '#shown').toContain('50 of 2,001');
  await textOf(page, '#flags .item >> nth=0').toContain('general 1');
  await look(page, 'many');
  await page.fill('#flag-filter', 'flag-1999');
  await expect
    .poll(() => page.locator('#flags .name').allInnerTexts())
    .toEqual(['team-19.checkout.flag-1999']);
  expect(errors).toEqual([]);
});

test('markup in a name stays text, and no subject shows', async () => {
  const markup = '<img src=x onerror=alert(1)>';
  const app = await inspected();
  await app.serve('pat@example.com', markup, markup);
  app.buy('pat@example.com', 1, markup);
  app.provider.events.emit('PROVIDER_ERROR', { message: markup });
  const { url } = await serve(app.handler);
  const { page, errors } = await newPage();
  await page.goto(url);
  for (const section of ['#flags', '#conversions', '#events']) await textOf(page, section).toContain(markup);
  expect([await page.locator('img').count(), errors]).toEqual([0, []]);
  expect(await (await fetch(`${url}?data`)).text()).not.toContain('pat@');
});

test('it is read-only, under a policy that allows only its own script', async () => {
  const { url } = await serve(inspector().handler);
  const policy = (await fetch(url)).headers.get('content-security-policy');
  expect(policy).toMatch(
    /^default-src 'none'; script-src 'sha256-[^ ]+'; style-src 'sha256-[^ ]+'; connect-src 'self'/,
  );
  expect((await fetch(url, { method: 'POST' })).status).toBe(405);
});

test.each([
  ['Express', async (handler) => (await serve(express().use('/admin/flags', handler))).url],
  [
    'Fastify',
    (handler) => {
      const app = fastify({ forceCloseConnections: true });
      onTestFinished(() => app.close());
      app.register(
        async (admin) => admin.get('/flags', (request, reply) => handler(request.raw, reply.hijack().raw)),
        { prefix: '/admin' },
      );
      return app.listen({ host: '127.0.0.1', port: 0 });
    },
  ],
])('it works under a path prefix in %s', async (_, mount) => {
  const app = await inspected();
  await app.serve('u', 'blue', 'colour');
  const { page, errors } = await newPage();
  await page.goto(`${await mount(app.handler)}/admin/flags`);
  await textOf(page, '#flags').toContain('blue 100.0%');
  expect(errors).toEqual([]);
});
