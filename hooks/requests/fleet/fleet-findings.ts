// What a fleet's judge stores for every instance, format v1. The field `findings` is small and read each second.
// The field `details` grows with the flags, and is read only when it has changed.
import {
  announcedOf,
  type Announced,
  type Regression,
  type RolloutFindings,
  type SplitFacts,
  type TargetedComparison,
} from '../../../src/analysis/findings.js';
import { NO_SAMPLING, type Sampling } from '../../../src/analysis/sampling.js';
import { areTexts, FORMAT_VERSION, parseVersioned } from './batch-format.js';

/** A regression that has begun. The instance that claims its id announces it. */
export interface Announcement {
  readonly id: string;
  readonly at: number;
  readonly regression: Regression;
}

export interface FleetFindings {
  readonly version: number;
  /** When they were stored, by the log's clock. */
  readonly at: number;
  readonly regressions: readonly Regression[];
  /** By name, with the totals of the step at `share`. */
  readonly rollouts: readonly [name: string, share: number, RolloutFindings][];
  readonly announcements: readonly Announcement[];
  readonly announced: readonly Announced[];
  readonly sampling: Sampling;
  /** It changes with the details. */
  readonly detailsId: string;
}

export interface FleetDetails {
  readonly version: number;
  readonly comparisons: readonly TargetedComparison[];
  readonly splits: readonly SplitFacts[];
  /** The routes that instances have learnt, so that a new one need not learn them again. */
  readonly routes: readonly string[];
}

export const NO_FINDINGS: FleetFindings = {
  version: FORMAT_VERSION,
  at: 0,
  regressions: [],
  rollouts: [],
  announcements: [],
  announced: [],
  sampling: NO_SAMPLING,
  detailsId: '',
};

export const NO_DETAILS: FleetDetails = { version: FORMAT_VERSION, comparisons: [], splits: [], routes: [] };

export function isAnnounced({ announced }: FleetFindings, regression: Regression): boolean {
  const { flag, variant, topic } = announcedOf(regression);
  return announced.some((one) => one.flag === flag && one.variant === variant && one.topic === topic);
}

const areNumbers = (...values: unknown[]): boolean => values.every(Number.isFinite);

function isRegression({ flag, variant, signal, value, baseline, alongside = [] }: Regression): boolean {
  return (
    areTexts(flag, variant, signal) && areNumbers(value, baseline) && alongside.every((one) => areTexts(one))
  );
}

function isRollout([name, share, { subjects, heldMs, regression }]: FleetFindings['rollouts'][0]): boolean {
  return (
    areTexts(name) &&
    areNumbers(share, subjects.to, subjects.from, heldMs) &&
    (!regression || isRegression(regression))
  );
}

function isSampling({ routes, rareVariants, rareRollouts, instances }: Sampling): boolean {
  return (
    routes.every(([, subjects, requests]) => areNumbers(subjects, requests)) &&
    rareVariants.every(([flag, variant]) => areTexts(flag, variant)) &&
    rareRollouts.every((name) => areTexts(name)) &&
    areNumbers(instances)
  );
}

/** These two throw, and say why, for a text that cannot be used. */
export function parseFindings(text: string): FleetFindings {
  return parseVersioned(
    text,
    (findings: FleetFindings) =>
      areNumbers(findings.at) &&
      areTexts(findings.detailsId) &&
      findings.regressions.every(isRegression) &&
      findings.rollouts.every(isRollout) &&
      findings.announcements.every(({ id, regression }) => areTexts(id) && isRegression(regression)) &&
      findings.announced.every(({ flag, variant, topic }) => areTexts(flag, variant, topic)) &&
      isSampling(findings.sampling) &&
      findings,
  );
}

export function parseDetails(text: string): FleetDetails {
  return parseVersioned(
    text,
    (details: FleetDetails) =>
      details.comparisons.every(({ flag, variant, status, reason }) =>
        areTexts(flag, variant, status, reason),
      ) &&
      details.splits.every(({ flag, targeting }) =>
        targeting.every(([variant]) => areTexts(flag, variant)),
      ) &&
      details.routes.every((name) => areTexts(name)) &&
      details,
  );
}
