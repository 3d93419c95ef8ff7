import { RELEASE } from '../scripts/release.js';
import { heading, OUT, RELEASE_OUT, row, timeInSlices, verdict, whole } from './harness.js';
import {
  HARMFUL_ROLLOUTS,
  playRollout,
  SOUND_ROLLOUTS,
  type RolloutCase,
  type RolloutOutcome,
} from './simulation/rollout-cases.js';

const RUNS = 100;
const FIRST_SEED = 10_000;

const EVALUATIONS = {
  plain: 'The provider unwrapped',
  unlisted: 'A flag that is not listed',
  running: 'A flag whose rollout is running',
};

export async function guardCost(): Promise<void> {
  const sides = await timeInSlices(
    ...Object.keys(EVALUATIONS).map((mode): [string, string] => [`${OUT}/guard-case.js`, mode]),
    [`${RELEASE_OUT}/guard-case.js`, 'running'],
  );
  heading('An evaluation in a request', 'ns', 'Times as long');
  for (const [i, title] of Object.values(EVALUATIONS).entries())
    row(title, whole(sides[i]!.nanoseconds), sides[i]!.ratio.toFixed(2));
  row(`The same in ${RELEASE}`, whole(sides[3]!.nanoseconds), sides[3]!.ratio.toFixed(2));
}

const playAll = (one: RolloutCase): RolloutOutcome[] =>
  Array.from({ length: RUNS }, (_, i) => playRollout(FIRST_SEED + i, one));

const ending = (outcomes: RolloutOutcome[], state: string): RolloutOutcome[] =>
  outcomes.filter(({ stage }) => stage === state);
const median = (outcomes: RolloutOutcome[], figure: 'minutes' | 'harmed' | 'harmedUnguarded'): string =>
  whole(outcomes.map((one) => one[figure]).sort((a, b) => a - b)[outcomes.length >> 1] ?? NaN);

export async function soundRollouts(): Promise<void> {
  heading('Case', `Complete, of ${RUNS}`, 'Median minutes', 'Rolled back', 'Target');
  for (const one of SOUND_ROLLOUTS) {
    const outcomes = playAll(one);
    const { length } = ending(outcomes, 'rolled-back');
    row(
      one.title,
      whole(ending(outcomes, 'complete').length),
      median(outcomes, 'minutes'),
      whole(length),
      verdict('2 at most', length <= 2),
    );
  }
}

export async function harmfulRollouts(): Promise<void> {
  heading(
    'The new value',
    `Rolled back, of ${RUNS}`,
    'At the first step',
    'Complete',
    'Median minutes',
    'Requests harmed',
    'With no guard, in that time',
  );
  for (const one of HARMFUL_ROLLOUTS) {
    const outcomes = playAll(one);
    const stopped = ending(outcomes, 'rolled-back');
    const counts = [stopped, stopped.filter(({ share }) => share <= 5), ending(outcomes, 'complete')];
    row(
      one.title,
      ...counts.map(({ length }) => whole(length)),
      ...(['minutes', 'harmed', 'harmedUnguarded'] as const).map((figure) => median(outcomes, figure)),
    );
  }
}
