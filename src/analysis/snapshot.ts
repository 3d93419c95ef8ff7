// A judge's evidence as plain data and typed arrays, for the next judge of a fleet to go on from.
import type { RequestColumns } from '../statistics/request-sample.js';
import type { Evidence, Study } from './evidence.js';
import type { SavedFlag } from './flag-split.js';
import type { RouteKey } from './record.js';
import type { SavedRolloutSplit } from './rollout-split.js';
import { FIELDS } from './route-log.js';
import type { Scope } from './scope.js';
import type { Arm, HarmKind, NamedHarm, VariantStatus } from './split.js';

type ArmId = readonly [flag: string, number: number];
/** `null` for all routes together. */
type ScopeId = RouteKey | null;

interface SavedHarm extends Omit<NamedHarm, 'route' | 'thresholds'> {
  readonly route: ScopeId;
  /** `null` stands for a threshold of infinity. */
  readonly thresholds: readonly [ScopeId, number | null][];
}

/** What later judgements could not find again from the logs. */
interface SavedStudy {
  readonly statuses: readonly (Pick<
    VariantStatus,
    'subjects' | 'timedSubjects' | 'clearUntil' | 'freshFrom'
  > & {
    readonly arm: ArmId;
    readonly scope: ScopeId;
    readonly harms: readonly [HarmKind, SavedHarm][];
  })[];
  readonly causes: readonly {
    arm: ArmId;
    kind: HarmKind;
    until: number | null;
    explains: readonly ArmId[];
  }[];
}

export interface SavedState {
  readonly flags: readonly SavedFlag[];
  readonly traffic: SavedStudy;
  readonly rollouts: readonly { name: string; split: SavedRolloutSplit; study: SavedStudy }[];
}

export interface SavedRoute {
  /** Unset for the flags' log. */
  readonly rollout?: string;
  readonly key: RouteKey;
  readonly name: string;
  readonly usedAt: number;
  readonly columns: RequestColumns;
  readonly arms: readonly [flag: string, Uint8Array][];
  readonly extras: readonly [string, Uint16Array][];
}

const idOf = ({ split, number }: Arm): ArmId => [split.flag, number];
const finite = (value: number): number | null => (Number.isFinite(value) ? value : null);

function saveStudy({ population }: Study): SavedStudy {
  const keys = new Map<unknown, RouteKey>(Array.from(population.routesByKey, ([key, route]) => [route, key]));
  const scopeId = (scope: unknown): ScopeId => keys.get(scope) ?? null;
  const saveHarm = ({ route, thresholds, ...harm }: NamedHarm): SavedHarm => ({
    ...harm,
    route: scopeId(route),
    thresholds: Array.from(thresholds, ([scope, threshold]) => [scopeId(scope), finite(threshold)]),
  });
  const statuses = population.splits.flatMap((split) =>
    split.arms.flatMap((arm) =>
      [...arm.statuses]
        .filter(
          ([scope, { harms, freshFrom }]) =>
            harms.size || freshFrom || split.switch || scope === population.all,
        )
        .map(([scope, { subjects, timedSubjects, clearUntil, freshFrom, harms }]) => ({
          ...{ arm: idOf(arm), scope: scopeId(scope), subjects, timedSubjects, clearUntil, freshFrom },
          harms: Array.from(harms, ([kind, harm]): [HarmKind, SavedHarm] => [kind, saveHarm(harm)]),
        })),
    ),
  );
  const causes = population.causes.list.map(({ arm, kind, until, explains }) => ({
    arm: idOf(arm),
    kind,
    until: finite(until),
    explains: Array.from(explains, idOf),
  }));
  return { statuses, causes };
}

function restoreStudy({ population }: Study, { statuses, causes }: SavedStudy): void {
  const splits = new Map(population.splits.map((split) => [split.flag, split]));
  const armOf = ([flag, number]: ArmId): Arm | undefined => splits.get(flag)?.arms[number - 1];
  const routeOf = (id: ScopeId): Scope | undefined =>
    id === null ? undefined : population.routesByKey.get(id);
  for (const { arm: id, scope: scopeId, harms, ...status } of statuses) {
    const [arm, scope] = [armOf(id), scopeId === null ? population.all : routeOf(scopeId)];
    if (!arm || !scope) continue;
    Object.assign(arm.statusIn(scope), status);
    for (const [kind, { route, thresholds, ...harm }] of harms) {
      const restored = new Map(
        thresholds.map(([key, threshold]) => [routeOf(key) ?? {}, threshold ?? Infinity]),
      );
      arm.statusIn(scope).harms.set(kind, { ...harm, route: routeOf(route), thresholds: restored });
      population.harmed.add(arm);
    }
  }
  for (const { arm: id, kind, until, explains } of causes) {
    const [arm, explained] = [armOf(id), new Set(explains.flatMap((other) => armOf(other) ?? []))];
    if (arm) population.causes.list.push({ arm, kind, until: until ?? Infinity, explains: explained });
  }
}

/**
 * The routes are views of the logs, which stay valid. Where they have more than `maxBytes`, the longest lose their oldest requests.
 * @param oldest Flags and rollouts that have had no request since then are left out.
 */
export function saveEvidence(
  evidence: Evidence,
  oldest: number,
  maxBytes: number,
): { state: SavedState; routes: SavedRoute[] } {
  const rollouts = [...evidence.rollouts].filter(([, { population }]) => population.routesByKey.size);
  const logs = [[undefined, evidence.traffic] as const, ...rollouts].flatMap(([rollout, { population }]) =>
    Array.from(population.routesByKey, ([key, { name, usedAt, log }]) => ({
      rollout,
      key,
      name,
      usedAt,
      log,
    })),
  );
  const bytesUpTo = (most: number): number =>
    logs.reduce((sum, { log }) => sum + Math.min(log.size, most) * log.requestBytes, 0);
  let most = Math.max(0, ...logs.map(({ log }) => log.size));
  while (bytesUpTo(most) > maxBytes) most = Math.floor(0.8 * most);

  const routes = logs.map(({ log: { rows, size }, ...route }): SavedRoute => {
    const from = Math.max(size - most, 0);
    const columns = FIELDS.map((field) => [field, rows.columns[field].subarray(from, size)]);
    return {
      ...route,
      columns: Object.fromEntries(columns) as RequestColumns,
      arms: Array.from(rows.arms, ([{ flag }, column]) => [flag, column.subarray(from, size)]),
      extras: Array.from(rows.extras, ([name, column]) => [name, column.subarray(from, size)]),
    };
  });
  const flags = [...evidence.flags.values()].filter(({ arms }) => arms.some(({ lastAt }) => lastAt > oldest));
  const state = {
    flags: flags.map((split) => split.save()),
    traffic: saveStudy(evidence.traffic),
    rollouts: rollouts.map(([name, study]) => ({ name, split: study.split.save(), study: saveStudy(study) })),
  };
  return { state, routes };
}

/** Fills evidence that is empty. It yields after each route. */
export function* restoreEvidence(
  evidence: Evidence,
  state: SavedState,
  routes: Iterable<SavedRoute>,
): Generator<void> {
  for (const saved of state.flags) {
    for (const { name, isDefault } of saved.variants)
      evidence.variantOf({ flag: saved.flag, variant: name, isDefault });
    evidence.flags.get(saved.flag)!.restore(saved);
  }
  for (const { name, split } of state.rollouts) evidence.rolloutOf(name, split.flag).split.restore(split);
  for (const { rollout, key, name, usedAt, columns, arms, extras } of routes) {
    const study = rollout === undefined ? undefined : evidence.rollouts.get(rollout)!;
    const bySplit = arms.flatMap(([flag, column]) => {
      const split = study?.split ?? evidence.flags.get(flag);
      return split ? [[split, column] as const] : [];
    });
    const { log } = (study ?? evidence.traffic).population.restoreRoute(key, name, usedAt);
    yield log.restore({ columns, arms: new Map(bySplit), extras: new Map(extras) }, columns.statuses.length);
  }
  restoreStudy(evidence.traffic, state.traffic);
  for (const { name, study } of state.rollouts) restoreStudy(evidence.rollouts.get(name)!, study);
}
