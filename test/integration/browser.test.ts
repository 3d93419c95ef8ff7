import { expect, test } from 'vitest';
import { newPage } from '../support/browser.js';
import { startCollector } from '../support/collector.js';
import { start } from '../support/processes.js';

test.each([
  ['our web core', []],
  ['the official web SDK', ['--official']],
])('in Chromium on %s, a login and a click reach the collector when the page is left', async (_, flags) => {
  const collector = await startCollector();
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: collector.endpoint() };
  const [url] = await start(process.execPath, ['--import', 'tsx', 'examples/browser/serve.ts', ...flags], {
    env,
  }).printed(/http\S+/);
  const { page, errors, requests } = await newPage();
  await page.goto(url);
  await expect.poll(() => page.innerText('h1')).toBe('Welcome');
  await page.click('#login');
  await expect.poll(() => page.innerText('h1')).toBe('Welcome back');
  await page.click('#buy');
  expect([errors, requests.filter((request) => /v1\/(logs|metrics)/.test(request))]).toEqual([[], []]);

  await page.goto('about:blank');
  await expect.poll(() => collector.written().total('feature_flag.conversion.value')).toBe(25);
  await expect
    .poll(() => collector.written().logs('feature_flag.tracking'))
    .toMatchObject([{ attributes: { 'feature_flag.tracking.value': 25 } }]);
  const { logs, points } = await collector.output();
  const values = (event, name) =>
    logs(`feature_flag.${event}`).map(({ attributes }) => attributes[`feature_flag.${name}`]);
  expect(values('exposure', 'result.variant')).toEqual(['guest', 'member']);
  expect(values('provider.status', 'provider.status')).toEqual([
    'not_ready',
    'ready',
    'reconciling',
    'ready',
  ]);
  expect(points('feature_flag.conversions').at(-1)).toMatchObject({
    value: 1,
    attributes: { 'feature_flag.result.variant': 'member' },
  });
  expect(JSON.stringify(logs())).not.toMatch(/guest-1|member-1/);
});
