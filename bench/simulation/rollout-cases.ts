// Guarded rollouts with the default plan, on the shop of the regression cases.
import { sentenceOf } from '../../src/analysis/sentences.js';
import { placeOf } from '../../src/guard/hold-back.js';
import { plansOf } from '../../src/guard/plan.js';
import { decide, started } from '../../src/guard/stages.js';
import type { StoredRollout } from '../../src/stores/rollout-store.js';
import { Random } from '../random.js';
import {
  bigPlansAreSlow,
  fail,
  forBigPlans,
  ifOn,
  outage,
  SHOP,
  slow,
  when,
  type Act,
  type Rule,
} from './regression-cases.js';
import { QUIET_SHOP } from './field-cases.js';
import { SimulatedInstance, START } from './instance.js';
import { LOOK_EVERY } from './run.js';
import { trafficOf, type Scenario, type Service, type Visit } from './traffic.js';

/** Two hours of the shop's traffic. */
const MOST_REQUESTS = 360_000;

export interface RolloutCase {
  readonly title: string;
  readonly act?: Act;
  /** Whom the provider gives the new value. By default everyone. */
  readonly rule?: Rule;
  readonly service?: Service;
  readonly steps?: number[];
  readonly minSubjects?: number;
}

const during = (from: number, to: number): Act =>
  when(({ seconds }) => seconds >= 60 * from && seconds < 60 * to, outage);

export const SOUND_ROLLOUTS: RolloutCase[] = [
  { title: 'Sound' },
  { title: 'Sound, with an outage from the 9th to the 15th minute', act: during(9, 15) },
  // A tenth of the subjects are 500, and 5% of those can never be 200.
  {
    title: 'Sound, for accounts that were always 3 times slower',
    rule: forBigPlans,
    act: bigPlansAreSlow,
    steps: [25, 50],
    minSubjects: 50,
  },
];

export const HARMFUL_ROLLOUTS: RolloutCase[] = [
  { title: 'Always fails checkout', act: ifOn(fail(1), 'checkout') },
  { title: 'Fails a fifth of cart', act: ifOn(fail(0.2), 'cart') },
  { title: 'Makes search 5 times slower', act: ifOn(slow(5), 'search') },
  { title: 'Makes 5% of requests 100 times slower', act: ifOn(slow(100, 0.05)) },
  { title: 'Never answers one busy route', act: ifOn(slow(Infinity), 'product') },
  { title: 'Fails 5%', act: ifOn(fail(0.05)) },
  { title: 'Fails 10%', act: ifOn(fail(0.1)) },
  { title: 'Fails 20%', act: ifOn(fail(0.2)) },
  { title: 'Fails 30%, at one request a minute', act: ifOn(fail(0.3)), service: QUIET_SHOP },
  { title: 'Fails 10%, beside a bot', act: ifOn(fail(0.1)), service: { ...SHOP, perSecond: 5, bot: 50 } },
  { title: 'Fails 1%', act: ifOn(fail(0.01)) },
];

export interface RolloutOutcome {
  readonly stage: StoredRollout['stage'];
  /** The last share before it ended. */
  readonly share: number;
  readonly minutes: number;
  /** The requests that the new value made fail or slower, and those that it would have if all had had it for that time. */
  readonly harmed: number;
  readonly harmedUnguarded: number;
}

export function playRollout(
  seed: number,
  { act, rule = () => 'on', service = SHOP, steps, minSubjects }: RolloutCase,
): RolloutOutcome {
  const plan = plansOf([{ name: 'k-1', flag: 'k', from: false, to: true, steps, minSubjects }])[0]!;
  const outcome = { share: 0, minutes: 0, harmed: 0, harmedUnguarded: 0 };
  const random = new Random(~seed);
  const harms = (visit: Visit): number => {
    const { fails, slowdown } = visit;
    act?.(visit);
    return Number(visit.fails !== fails || visit.slowdown !== slowdown);
  };
  let state = started(plan);
  let step = { rollout: plan.name, flag: plan.flag, minSubjects: plan.minSubjects, share: state.share };
  const scenario: Scenario = {
    requests: MOST_REQUESTS,
    flags: {
      provided: rule,
      k: ({ subject, variants }) =>
        variants.provided === 'on' &&
        placeOf(plan, subject.context.targetingKey!) < (state.share / 100) * 2 ** 32
          ? 'on'
          : 'off',
    },
    act(visit) {
      outcome.minutes = visit.seconds / 60;
      outcome.harmedUnguarded += harms({ ...visit, random, variants: { k: 'on' } });
      outcome.harmed += harms(visit);
    },
  };

  const instance = new SimulatedInstance();
  let [made, lookedAt] = [0, 0];
  for (const requests of trafficOf(seed, service, scenario)) {
    for (const request of requests) {
      const { provided, k: variant } = request.variants as Record<'provided' | 'k', string>;
      const side = {
        step,
        isNew: variant === 'on',
        variant,
        subject: placeOf(plan, request.context.targetingKey!) | 0,
      };
      // The guard acts on the sides alone.
      instance.begin({ ...request, variants: {} }, provided === 'on' ? [side] : []);
    }
    const { at } = requests.at(-1)!;
    if (++made % LOOK_EVERY && at - lookedAt < 300_000) continue;
    instance.look((lookedAt = at));
    const { regression, ...found } = instance.judge.rollout(step, START + at);
    const harm = regression && { regression, reason: sentenceOf(regression) };
    outcome.share = state.share;
    state = decide(plan, state, { ...found, harm }, false).next ?? state;
    if (state.stage !== 'running') break;
    step = { ...step, share: state.share };
  }
  return { ...outcome, stage: state.stage };
}
