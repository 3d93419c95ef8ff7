import { IDENTICAL, simulateExperiment, TEN_TO_ELEVEN, type Trial } from './experiment-simulation.js';
import { heading, row, verdict, whole } from './harness.js';

const RUNS = 1000;

async function simulateAll(trial: Trial): Promise<Awaited<ReturnType<typeof simulateExperiment>>[]> {
  const runs = [];
  for (let seed = 0; seed < RUNS; seed++) runs.push(await simulateExperiment(seed, trial));
  return runs;
}

export async function verdicts(): Promise<void> {
  heading(
    'Identical variants that convert at',
    `A winner, in ${whole(RUNS)} runs`,
    'Invalid at some look',
    'Target',
  );
  for (const [title, trial] of IDENTICAL) {
    const runs = await simulateAll(trial);
    const winners = runs.filter((run) => run.verdict).length;
    row(
      title,
      whole(winners),
      whole(runs.filter(({ wasInvalid }) => wasInvalid).length),
      verdict('under 5%', winners < 0.05 * RUNS),
    );
  }
  const needed = (await simulateAll(TEN_TO_ELEVEN))
    .map((run) => (run.verdict === 'better' ? run.after! : Infinity))
    .sort((a, b) => a - b);
  heading('Subjects until 10% to 11% is `better`: in half the runs', 'In 8 of 10', 'In 19 of 20');
  row(...[0.5, 0.8, 0.95].map((share) => whole(needed[share * RUNS]!)));
}
