import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { HookContext } from '../src/core/hook-types.js';
import { officialCatalogue } from '../src/telemetry/catalogue.js';
import type { Metric, Series } from '../src/telemetry/metric.js';
import type { Outcome } from '../src/telemetry/outcomes.js';
import type { Pipeline } from './pipeline.js';
import type { Extension } from './telemetry-hook.js';

const ACTIVE = 'flagscope.officialActive';

/** The four metrics of the official hook, under our limits. */
export class OfficialMetrics implements Extension {
  private readonly metrics: Record<keyof typeof officialCatalogue, Metric>;

  constructor(private readonly pipeline: Pipeline) {
    this.metrics = pipeline.table.define(officialCatalogue);
  }

  before(hook: HookContext): void {
    const { table, outcomes } = this.pipeline;
    // Whether a new key is admitted depends on its result, so its first evaluation is in flight without one.
    const key = outcomes.flags.get(hook.flagKey)?.key ?? '';
    const active = this.metrics.active.series([key, table.label(hook.providerMetadata.name)]);
    hook.hookData.set(ACTIVE, active);
    active.add(1);
  }

  finally(
    hook: HookContext,
    details: EvaluationDetails<FlagValue>,
    { labels, provider, errorType }: Outcome,
  ): void {
    const { requests, successes, errors, active } = this.metrics;
    (hook.hookData.get(ACTIVE) as Series | undefined)?.add(-1);
    active.series([labels.key, provider]);
    requests.series([labels.key, provider]).add(1);
    if (errorType) return errors.series([labels.key, provider, labels.errorType]).add(1);

    const { table, shaper } = this.pipeline;
    const path = [labels.key, provider, labels.variant, labels.reason && labels.reason.toUpperCase()];
    const mapped = shaper.mapped(hook, details);
    for (const name of Object.keys(mapped).sort()) {
      const value = table.label(mapped[name]);
      if (value && !(successes.definition.labels as string[]).includes(name)) path.push(name, value);
    }
    successes.series(path).add(1);
  }
}
