import { OpenFeature } from 'flagscope';
import { Registry } from 'prom-client';
import { expect, onTestFinished, test } from 'vitest';
import { prometheus } from 'flagscope/prometheus';
import { observed } from '../support/observed.js';
import { serve, start, startDemo } from '../support/processes.js';
import { startPrometheus } from '../support/prometheus-server.js';

test('PromQL gives exactly the evaluations that the demo made, and promtool finds no fault', async () => {
  const demo = startDemo(['--visits', '2300']);
  const url = await demo.url();
  const server = await startPrometheus({ shop: url });
  await demo.printed(/traffic has ended/);

  const tally = await (await fetch(`${url}/tally`)).json();
  expect(
    ['classic', 'one-page', ''].reduce((sum, variant) => sum + tally[`["new-checkout","${variant}"]`], 0),
  ).toBe(2300);
  const scraped = async () => {
    const rows = await server.query(
      'sum by (feature_flag_key, feature_flag_result_variant) (feature_flag_evaluations_total)',
    );
    return Object.fromEntries(
      rows.map(({ labels, value }) => [
        JSON.stringify([labels.feature_flag_key, labels.feature_flag_result_variant ?? '']),
        value,
      ]),
    );
  };
  await expect.poll(scraped).toEqual(tally);

  const promtool = start('promtool', ['check', 'metrics']);
  promtool.child.stdin.end(await (await fetch(`${url}/metrics`)).text());
  expect(await promtool.ended).toEqual({ code: 0, stdout: '', stderr: '' });
});

test.each([Registry.PROMETHEUS_CONTENT_TYPE, Registry.OPENMETRICS_CONTENT_TYPE])(
  'Prometheus takes odd keys and exemplars in %s',
  async (contentType) => {
    onTestFinished(() => OpenFeature.close());
    const seen = await observed(OpenFeature, { contentType });
    const keys = ['a"b', 'c\\d', 'e\nf', 'g\r\0h', '😀', '} 1 # {', '\ufffd'];
    const request = await seen.request(() =>
      Promise.all(keys.map((key) => seen.client.getBooleanValue(key, false))),
    );
    const server = await startPrometheus({
      app: (await serve(prometheus({ registry: seen.registry }).handler)).url,
    });

    const scrapedKeys = async () =>
      (await server.query('feature_flag_evaluations_total'))
        .map(({ labels }) => labels.feature_flag_key)
        .sort();
    await expect.poll(scrapedKeys).toEqual(keys.toSorted());
    const found = await server.api('query_exemplars', {
      query: 'feature_flag_evaluation_duration_seconds_bucket',
    });
    const traces = new Set(found.flatMap(({ exemplars }) => exemplars.map(({ labels }) => labels.trace_id)));
    expect([...traces]).toEqual(
      contentType === Registry.PROMETHEUS_CONTENT_TYPE ? [] : [request.spanContext().traceId],
    );
  },
);
