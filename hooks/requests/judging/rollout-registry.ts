import { Attribute, ROLLOUT_EVENT, RolloutAttribute } from '../../../src/telemetry/attributes.js';
import { ROLLOUT_STATES, type RolloutProgress } from '../../../src/telemetry/delivery/rollout-progress.js';
import type { RolloutWatch, WatchedRollout } from '../../../src/telemetry/delivery/rollout-watch.js';
import type { FinishedEvaluation } from '../../../src/telemetry/events/finished.js';
import { DEFAULT_LIMITS } from '../../../src/telemetry/limits.js';
import type { Series } from '../../../src/telemetry/metrics/series.js';
import { Warnings } from '../../../src/telemetry/warnings.js';
import type { RequestsHost } from '../metrics.js';
import type { OpenRequest } from '../capture/open-request.js';
import type { Monitor } from './monitor.js';
import { RolloutObserver } from './rollout-observer.js';

/** The parts of a `requests()` that is in a hook. */
interface Judging {
  readonly host: RequestsHost;
  readonly monitor: Monitor;
}

/** The rollouts that guards have asked `requests()` to judge and to show. A guard may come before the hook does. */
export class RolloutRegistry {
  /** Those that are shown. Guards in different domains may list one flag. */
  readonly #byFlag = new Map<string, RolloutObserver[]>();
  #judging: Judging | undefined;
  /** Those that have a value now. */
  #series: Series[] = [];

  /** @param judging Nothing, once the hook has shut down. */
  attach(judging: Judging | undefined): void {
    if (!judging) this.#setGauges();
    this.#judging = judging;
    for (const gauge of ['rolloutShare', 'rolloutState'] as const)
      judging?.host.metrics[gauge].onCollect(() => this.#setGauges());
  }

  watch(rollout: WatchedRollout): RolloutWatch {
    const observer = new RolloutObserver(rollout);
    return {
      refresh: () => this.#judging?.monitor.refresh(),
      evidence: (share) => this.#judging && observer.evidence(this.#judging.monitor, share),
      endSteps: (isOver) => this.#judging?.monitor.forgetRollout(rollout.name, isOver),
      show: (isShown) => {
        const others = this.#byFlag.get(rollout.flag)?.filter((other) => other !== observer) ?? [];
        this.#byFlag.set(rollout.flag, isShown ? [...others, observer] : others);
      },
      announce: (progress) => this.#judging && announce(this.#judging.host, progress),
      warn: (message) =>
        (this.#judging?.host.diagnostics ?? new Warnings(console, DEFAULT_LIMITS)).warn(undefined, message),
    };
  }

  /** @param request Unset outside an open request. */
  onEvaluation(evaluation: FinishedEvaluation, request: OpenRequest | undefined): void {
    const observers = this.#byFlag.size ? this.#byFlag.get(evaluation.hookContext.flagKey) : undefined;
    if (observers) for (const observer of observers) observer.onEvaluation(evaluation, request);
  }

  isOutside(evaluation: FinishedEvaluation): boolean {
    const observers = this.#byFlag.get(evaluation.hookContext.flagKey);
    return !!observers?.some(({ rollout }) => rollout.isOutside(evaluation));
  }

  progress(): RolloutProgress[] {
    return [...this.#byFlag.values()].flat().map(({ rollout }) => rollout.progress());
  }

  #setGauges(): void {
    if (!this.#judging) return;
    const { metrics, label } = this.#judging.host;
    for (const series of this.#series) series.value = NaN;
    this.#series = this.progress().flatMap(({ name, flag, state, share }) => {
      const path = [label(name), label(flag)];
      const set = (series: Series, value: number): Series => Object.assign(series, { value });
      return [
        set(metrics.rolloutShare.series(path), share / 100),
        ...ROLLOUT_STATES.map((one) =>
          set(metrics.rolloutState.series([...path, one]), Number(one === state)),
        ),
      ];
    });
  }
}

function announce({ exporters, events, label }: RequestsHost, progress: RolloutProgress): void {
  const attributes = {
    [RolloutAttribute.name]: label(progress.name),
    [Attribute.key]: label(progress.flag),
    [RolloutAttribute.state]: progress.state,
    [RolloutAttribute.share]: progress.share / 100,
    [RolloutAttribute.reason]: progress.reason,
  };
  exporters.emit('onRollout', () => events.other(ROLLOUT_EVENT, attributes, {}));
}
