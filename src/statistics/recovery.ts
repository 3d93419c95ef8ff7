import type { Finding, Sides } from './contrast.js';
import { divergence } from './evidence.js';
import { Status, type RequestSample } from './request-sample.js';

const MIN_EVIDENCE = 9;
/** A first finding tends to overstate its size (the winner's curse), so recovery is tested against this part of it. */
const LOWER_ESTIMATE = 0.6;
const RECOVERED_BELOW = 0.25;
/** With fewer votes than this, the control's rate at the finding stands in for its present one. */
const MIN_CONTROL_VOTES = 5;

/** What is kept of a finding, to follow it in later samples. */
export interface Harm extends Pick<Finding, 'test' | 'own' | 'control' | 'rate' | 'controlRate'> {
  /** By route, the logarithm of duration above which a request was bad. A later sample's own median moves with the harm. */
  readonly thresholds: ReadonlyMap<object, number>;
}

export function thresholdsOf({ routes }: RequestSample, { test }: Finding): Harm['thresholds'] {
  return new Map(test === 'errors' ? [] : routes.map((route) => [route.key, route[test]]));
}

/**
 * How a harm stands in a later sample. It has recovered if the variant's latest requests are about as
 * good as the control's, and too good for the harm to be going on. It persists if the whole sample shows half of it.
 * @param mendedAt When it ended on another route. It has then recovered here too, unless the requests since show half of it.
 */
export function followUp(
  sample: RequestSample,
  sides: Sides,
  harm: Harm,
  mendedAt = 0,
): { recoveredFrom?: number; persists: boolean } {
  const { order, weights, columns, routes } = sample;
  const limits = new Float64Array(sample.size);
  for (const { key, from, to } of routes) limits.fill(harm.thresholds.get(key) ?? NaN, from, to);
  /** Of the requests that the control would serve well, the share that the variant does not. */
  const excessRisk = (harm.rate - harm.controlRate) / (1 - harm.controlRate);
  const [own, control] = [
    { bad: 0, all: 0 },
    { bad: 0, all: 0 },
  ];
  const rateWith = (part: number): number => {
    const base = control.all < MIN_CONTROL_VOTES ? harm.controlRate : control.bad / control.all;
    return base + part * excessRisk * (1 - base);
  };

  for (let at = order.length - 1; at >= 0; at--) {
    const i = order[at]!;
    if (columns.startedAt[i]! < mendedAt) {
      if (own.bad <= own.all * rateWith(0.5)) return { recoveredFrom: mendedAt, persists: false };
      mendedAt = 0;
    }
    const side = sides[i] === harm.own ? own : sides[i] === harm.control ? control : undefined;
    const status = columns.statuses[i]!;
    const isBad = harm.test === 'errors' ? status === Status.failed : columns.logDurations[i]! > limits[i]!;
    const takesPart =
      harm.test === 'errors'
        ? status < Status.unanswered
        : limits[i]! >= 0 && (status === Status.ok || (status === Status.unanswered && isBad));
    if (!side || !takesPart) continue;
    side.all += weights[i]!;
    if (isBad) side.bad += weights[i]!;
    else if (side === own && own.bad <= own.all * rateWith(RECOVERED_BELOW)) {
      if (own.all * divergence(own.bad / own.all, rateWith(LOWER_ESTIMATE)) >= MIN_EVIDENCE)
        return { recoveredFrom: columns.startedAt[i]!, persists: false };
    }
  }
  return { persists: own.bad > own.all * rateWith(0.5) };
}
