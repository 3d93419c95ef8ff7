// A user's program, typed against 60da765. It must compile there and here, so it only ever grows.
import * as official from '@openfeature/server-sdk';
import { InMemoryProvider, OpenFeature, ProviderEvents, type Provider } from 'flagscope';
import * as trial from 'flagscope/experiments';
import * as guard from 'flagscope/guard';
import { prometheusName, TelemetryHook } from 'flagscope/hooks';
import { redisExperiments, redisRolloutStore } from 'flagscope/redis';
import { requests, type Comparison, type Regression, type RunOptions } from 'flagscope/requests';
import * as sticky from 'flagscope/sticky';
import { Cluster } from 'ioredis';
import { createClient } from 'redis';

const traffic = requests({ route: ({ url }) => url?.split('/')[1] });
const job: RunOptions = { route: 'nightly' };
export const done: Promise<number> = traffic.run(async () => (traffic.route('export'), 1), job);
const comparison: Comparison = { flag: 'k', variant: 'on', status: 'no-difference', reason: '' };
export const reasons: string[] = [comparison, ...traffic.comparisons()].map(({ reason }) => reason);
function describe({ route, control, comparison, statistic, targetedOn, alongside }: Regression): string {
  return [
    route,
    control,
    comparison === 'side-by-side',
    statistic === 'tail',
    targetedOn,
    alongside?.[0],
  ].join();
}

// A store with only the two methods, and a handler that covers every state.
class OwnRolloutStore implements guard.RolloutStore {
  readonly #states = new Map<string, guard.StoredRollout>();
  async read(name: string): Promise<guard.StoredRollout | undefined> {
    return this.#states.get(name);
  }
  async write(name: string, state: guard.StoredRollout): Promise<guard.StoredRollout> {
    const stored = this.#states.get(name);
    if (stored && stored.rank >= state.rank) return stored;
    this.#states.set(name, state);
    return state;
  }
}
const RANKS: Record<guard.StoredRollout['stage'], number> = {
  running: 5,
  complete: 101,
  'rolled-back': 1000,
};
await new OwnRolloutStore().write('r', {
  stage: 'running',
  share: 5,
  rank: RANKS.running,
  plan: '',
  reason: '',
});
const COLOURS: Record<guard.RolloutStatus['state'], string> = {
  waiting: 'grey',
  running: 'blue',
  complete: 'green',
  'rolled-back': 'red',
};
function onChange({ name, flag, state, share, reason, regression, unsaved }: guard.RolloutStatus): string {
  return [
    name,
    flag,
    COLOURS[state],
    share.toFixed(),
    reason,
    regression && describe(regression),
    unsaved,
  ].join();
}
onChange({ name: 'r', flag: 'k', state: 'running', share: 5, reason: '' });

const rollouts: guard.Rollout[] = [
  { name: 'checkout-1', flag: 'checkout', from: false, to: true },
  {
    name: 'limits-1',
    flag: 'limits',
    from: { a: 1 },
    to: { a: 2 },
    steps: [10, 50],
    holdMs: 1,
    minSubjects: 1,
  },
];
const stores: guard.RolloutStore[] = [
  new OwnRolloutStore(),
  guard.memoryRolloutStore(),
  redisRolloutStore({ client: createClient(), prefix: 'p' }),
  redisRolloutStore({ client: new Cluster([]) }),
];
const kept: sticky.StickyFlagOptions = { name: 'layout-1', variants: ['a', 'b'] };
const inner = new sticky.StickyProvider(new InMemoryProvider({}), {
  store: sticky.memoryStickyStore(),
  flags: { layout: kept, search: 'search-1' },
  subject: ({ account }) => account,
  latestValues: true,
});
for (const store of stores) {
  const options: guard.GuardOptions = {
    requests: traffic,
    store,
    rollouts,
    subject: ({ account }) => account,
    onChange,
  };
  const guarded = new guard.GuardedProvider(inner, options);
  await OpenFeature.setProviderAndWait(guarded satisfies Provider);
  official.OpenFeature.setProvider(new guard.GuardedProvider(new official.InMemoryProvider({}), options));
  guarded.events?.addHandler(ProviderEvents.Stale, () => guarded.guardedFlags.join());
  const statuses = [
    ...(await guarded.status()),
    await guarded.complete('limits-1'),
    await guarded.rollBack('limits-1'),
  ];
  statuses.map(onChange);
  await store.check?.();
}

const revenue: trial.Goal = {
  event: 'buy',
  name: 'revenue',
  measure: 'value',
  better: 'higher',
  cap: 500,
  windowMs: 1,
};
const checkout: trial.Experiment = {
  name: 'checkout-2',
  flag: 'checkout',
  control: 'classic',
  split: { classic: 1, short: 1 },
  goals: [
    'buy',
    revenue,
    { event: 'refund', measure: 'count', better: 'lower' },
    { event: 'visit', measure: 'rate' },
  ],
  aliases: ({ deviceId }) => deviceId,
  endsAt: new Date(),
  minLift: 0.02,
};

class OwnExperimentStore implements trial.ExperimentStore {
  readonly log: unknown[] = [];
  #imbalance: trial.Imbalance = { field: 'plan', isForced: false };
  async enroll(enrollments: readonly trial.StoredEnrollment[]): Promise<boolean[]> {
    return enrollments.map(({ aliases = [], plan }) => !!plan.hasAliases && aliases.length > 0);
  }
  async convert(goals: readonly trial.StoredGoal[]): Promise<void> {
    for (const { plan, goal, eventId } of goals) {
      const rule: trial.GoalRule | undefined = plan.rules?.[goal];
      this.log.push(eventId, plan.endsAt, rule?.cap, rule?.windowMs, rule?.sharesEvent);
    }
  }
  async totals(): Promise<trial.ExperimentTotals & { planChanged: boolean }> {
    const variants = [{ subjects: 0, goals: [{ subjects: 0, converted: 0, sum: 0, sumOfSquares: 0 }] }];
    const notes = { unmatched: 0, refusedLinks: 0, superseded: 0, endedAt: 0, latestAt: 0 };
    return { excluded: 0, variants, ...notes, imbalance: this.#imbalance, planChanged: false };
  }
  async end(plan: trial.StoredPlan, time: number): Promise<void> {
    this.log.push(plan.name, time);
  }
  async noteImbalance(_: trial.StoredPlan, imbalance: trial.Imbalance): Promise<void> {
    this.#imbalance = imbalance;
  }
}
const ACTIONS: Record<trial.Decision, string> = {
  control: 'none',
  undecided: 'wait',
  better: 'ship',
  worse: 'stop',
  invalid: 'look',
  mixed: 'look',
};
const trials = trial.experiments(
  [checkout, { ...checkout, name: 'b', endsAt: '2030-01-01T00:00Z' }, { ...checkout, name: 'c', endsAt: 1 }],
  { store: new OwnExperimentStore(), onVerdict: ({ decision }) => decision && ACTIONS[decision] },
);
trial.experiments([checkout], { store: redisExperiments({ client: createClient() }) });
const results: trial.JudgedResult[] = [...(await trials.results()), await trials.end('checkout-2')];
export const summaries: string[] = results.map((result) => {
  const { decisions, enrolled, unmatched, moreSubjects, unbalancedOn, endedAt, rows } = result;
  const verdicts: trial.Verdict[] = rows.map((row: trial.JudgedRow) => row.valueVerdict);
  const actions = Object.values(decisions).map((decision) => ACTIONS[decision]);
  return [
    actions,
    enrolled.short,
    unmatched.toFixed(),
    moreSubjects,
    unbalancedOn,
    endedAt,
    verdicts,
    rows[0]?.subjectsNeeded,
  ].join();
});

new TelemetryHook({ insights: [traffic, trials] });
OpenFeature.getClient().track('buy', { deviceId: 'd' }, { value: 1, eventId: 'order-1' });
export const names: string[] = [guard.rolloutCatalogue.rolloutShare, guard.rolloutCatalogue.rolloutState].map(
  prometheusName,
);
