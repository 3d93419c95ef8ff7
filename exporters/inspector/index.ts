import { createHash } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { checkOptions } from '../../src/telemetry/check-options.js';
import type { Exporter, TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import { messageOf } from '../../src/telemetry/text.js';
import { body, script, style } from './assets.js';
import { checkNodeResponse } from '../node-response.js';
import { History } from './history.js';
import { MetricReader } from './metric-reader.js';
import { RegressionHistory } from './regression-history.js';
import { RequestHistory } from './request-history.js';
import { requestGroups } from './request-summary.js';
import type { Snapshot } from './snapshot-types.js';
import { summarize } from './summary.js';

export interface InspectorExporter extends Exporter {
  /** Serves the page at whatever path it is mounted on. It checks no one's identity. */
  readonly handler: (request: IncomingMessage, response: ServerResponse) => void;
}

const PAGE = `<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><title>flagscope</title><link rel="icon" href="data:,"><style>${style}</style></head><body>${body}<script>${script}</script></body></html>`;

const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

const HEADERS = {
  'content-security-policy': `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(style)}; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`,
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};

/** A live, read-only page of this process's flags. It opens no port: mount `handler` in your server. */
export function inspector(options: Record<string, never> = {}): InspectorExporter {
  checkOptions('inspector', options, {});
  const history = new History();
  let regressionHistory = new RegressionHistory();
  let metrics = new MetricReader([]);
  let hook: TelemetrySource | undefined;
  let requests = new RequestHistory(metrics);

  function snapshot(query: URLSearchParams): Snapshot {
    const now = Date.now();
    const filter = (name: string): string => query.get(name)?.trim().toLowerCase() ?? '';
    const traffic = history.traffic(now);
    const hasRequests = metrics.find('feature_flag.requests');
    const regressions = hasRequests && regressionHistory.rows(hook?.regressions?.() ?? []);
    const groups = requestGroups(metrics, regressions ?? [], filter('flags'));
    return {
      now,
      regressions,
      comparisons: hook?.comparisons?.() ?? [],
      rollouts: hook?.rollouts?.() ?? [],
      requests: groups,
      experiments: hook?.experimentReports?.() ?? [],
      failures: groups[0] && requests.failures(groups[0].key, traffic[0]),
      ...summarize(metrics, filter('flags')),
      traffic,
      providers: history.providers(),
      events: history.events(filter('events')),
    };
  }

  function answer({ method, url = '' }: IncomingMessage): [status: number, type: string, content: string] {
    if (method !== 'GET' && method !== 'HEAD') return [405, 'text/plain', 'The inspector is read-only.\n'];
    // The data is at the page's own path, so no prefix needs to be known.
    const query = new URLSearchParams(url.split('?')[1]);
    try {
      return query.has('data')
        ? [200, 'application/json', JSON.stringify(snapshot(query))]
        : [200, 'text/html', PAGE];
    } catch (error) {
      return [500, 'text/plain', `The inspector failed: ${messageOf(error)}\n`];
    }
  }

  return {
    name: 'inspector',
    start(source) {
      metrics = new MetricReader(source.metrics);
      requests = new RequestHistory(metrics);
      regressionHistory = new RegressionHistory();
      hook = source;
    },
    onEvaluation: (record) => history.evaluation(record),
    onExposure: (record) => history.event('exposure', record),
    onTracking: (record) => history.event('tracking', record),
    onProviderStatus: (record) => history.providerStatus(record),
    onConfigurationChange: (record) => history.event('change', record),
    onRegression(record) {
      history.event('regression', record);
      regressionHistory.onAnnounced(record, hook?.regressions?.() ?? []);
    },
    onVerdict: (record) => history.event('verdict', record),
    onRollout: (record) => history.event('rollout', record),
    handler(request, response) {
      checkNodeResponse('inspector', response);
      const [status, type, content] = answer(request);
      response
        .writeHead(status, { ...HEADERS, allow: 'GET, HEAD', 'content-type': `${type}; charset=utf-8` })
        .end(content);
    },
  };
}
