import type { InsightListener } from '../../src/telemetry/delivery/insight.js';
import { CrashFiles } from './capture/crash-files.js';
import { HttpClients } from './calls/http-clients.js';
import { CrashReport } from './capture/crash-report.js';
import { RequestTracker } from './capture/request-tracker.js';
import { Targeting } from './capture/targeting.js';
import { VariantTable } from './capture/variant-table.js';
import { Monitor } from './judging/monitor.js';
import type { RolloutRegistry } from './judging/rollout-registry.js';
import type { RequestsHost } from './metrics.js';
import type { RequestsOptions } from './options.js';
import { HttpServers } from './servers/http-servers.js';
import { defaultServiceName, UNKNOWN_SERVICE } from './service-name.js';

/** The parts of a `requests()` that is in a hook: servers feed the tracker, whose records go to the monitor. */
export interface RequestPipeline {
  readonly tracker: RequestTracker;
  readonly monitor: Monitor;
  readonly crashes: CrashReport;
  readonly host: RequestsHost;
  readonly listener: InsightListener;
}

export function startPipeline(
  options: RequestsOptions,
  rollouts: RolloutRegistry,
  host: RequestsHost,
): RequestPipeline {
  const service = host.label(options.service ?? defaultServiceName());
  if (options.store && service === UNKNOWN_SERVICE)
    host.diagnostics.warn(
      'service',
      'requests() has no name for this service, so it is judged together with every other that has none. Set "service" or OTEL_SERVICE_NAME',
    );
  const targeting = new Targeting((flag) =>
    host.diagnostics.warn(
      'few subjects',
      `requests() cannot judge flag ${JSON.stringify(flag)}: its requests come from too few targeting keys to tell a bad variant from a bad account. Give each user or job a key of its own, or name one with attribution.subject`,
    ),
  );
  const crashFiles = new CrashFiles(options.crashDirectory, service, (message) =>
    host.diagnostics.warn('crash files', `requests() ${message}`),
  );
  const tracker: RequestTracker = new RequestTracker(
    new VariantTable(targeting, host, options),
    {
      onEvaluation: (evaluation, request) => rollouts.onEvaluation(evaluation, request),
      onRecord(record) {
        monitor.add(record);
        crashFiles.note(record);
      },
      onActivity: () => monitor.wake(),
    },
    host,
  );
  const crashes = new CrashReport(
    () => tracker.storage.getStore(),
    (request) => {
      const record = tracker.crashRecordOf(request);
      if (record) crashFiles.write(record);
    },
    host,
  );
  const servers = options.http === false ? undefined : new HttpServers(tracker, crashes, options, host);
  const monitor = new Monitor(
    {
      targeting,
      now: () => tracker.now(),
      sweep: () => tracker.sweep(),
      nameOf: (routeId) => servers?.nameOf(routeId),
      learnRoutes: (names) => servers?.learnRoutes(names),
      // Running in a storage that has been disabled would enable it again.
      outsideRequests: (work) => (tracker.closed ? work() : tracker.storage.run(undefined, work)),
    },
    host,
    { ...options, service },
  );
  monitor.addEarlier(crashFiles.takeUp(tracker.now()));
  rollouts.attach({ host, monitor });
  const clients = options.calls === false ? undefined : new HttpClients(tracker.storage, host.diagnostics);

  const listener: InsightListener = {
    onEvaluation: (evaluation) => tracker.onEvaluation(evaluation),
    requestTrace: () => tracker.storage.getStore()?.trace,
    regressions: () => monitor.currentRegressions(),
    comparisons: () => monitor.comparisons(),
    rollouts: () => rollouts.progress(),
    isOutsideRollout: (evaluation) => rollouts.isOutside(evaluation),
    flush: () => monitor.flush(),
    shutdown(deadline) {
      const abandon = (): void => monitor.fleet?.member.outbox.abandon();
      deadline.addEventListener('abort', abandon, { once: true });
      clients?.close();
      servers?.close();
      crashes.close();
      tracker.close();
      monitor.close();
      rollouts.attach(undefined);
      return monitor.flush()?.then(abandon);
    },
  };
  return { tracker, monitor, crashes, host, listener };
}
