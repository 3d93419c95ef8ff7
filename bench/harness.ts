// What the parts of the benchmark share: their arguments, a process for each measurement, and Markdown tables.
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { parseArgs } from 'node:util';
import { buildRelease } from '../scripts/release.js';

export const OUT = 'reports/bench';
/** The same scripts, where `flagscope` is the release. */
export const RELEASE_OUT = `${buildRelease()}/${OUT}`;
const { values, positionals } = parseArgs({
  options: { node: { type: 'string' }, rounds: { type: 'string' } },
  allowPositionals: true,
});
export { positionals };
export const node = values.node ?? process.execPath;
export const rounds = Number(values.rounds ?? 5);

export type Figures = Record<
  'nanoseconds' | 'bytes' | 'milliseconds' | 'pause' | 'megabytes' | 'series' | 'rate' | 'dropped' | 'ratio',
  number
>;

export function run<T = Figures>(
  script: string,
  args: (string | number)[],
  flags: string[] = [],
  folder = OUT,
): T {
  return JSON.parse(
    execFileSync(node, [...flags, `${folder}/${script}.js`, ...args.map(String)], { encoding: 'utf8' }),
  ) as T;
}

/** Runs a round again and again, and gives each side's medians. */
export async function medians(round: () => Promise<Partial<Figures>[]>): Promise<Figures[]> {
  const results: Partial<Figures>[][] = [];
  for (let i = 0; i < rounds; i++) results.push(await round());
  const median = (side: number, name: string): number =>
    results.map((sides) => sides[side]![name as keyof Figures]!).sort((a, b) => a - b)[results.length >> 1]!;
  return results[0]!.map(
    (first, side) =>
      Object.fromEntries(Object.keys(first).map((name) => [name, median(side, name)])) as Figures,
  );
}

/** Runs the sides in turns, so that drift in the machine's speed falls on all alike. */
export function inTurns(
  ...sides: (() => Partial<Figures> | Promise<Partial<Figures>>)[]
): Promise<Figures[]> {
  return medians(async () => {
    const results: Partial<Figures>[] = [];
    for (const side of sides) results.push(await side());
    return results;
  });
}

/** A script that calls `printTiming`, and its arguments. */
type Timed = [script: string, ...args: (string | number)[]];

/** A process that runs only in its turns. */
interface Side {
  /** Whether it has warmed up, and its figures once it has had its last turn. */
  state: boolean | Figures;
  takeTurn(areAllWarm: boolean): Promise<void>;
}

async function startSide([script, ...args]: Timed): Promise<Side> {
  const child = fork(script, args.map(String), {
    execPath: node,
    execArgv: [],
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  const printed = text(child.stdout!).then((json) => JSON.parse(json) as Figures);
  const nextState = (): Promise<Side['state']> =>
    Promise.race([printed, once(child, 'message').then(([isWarm]) => isWarm as boolean)]);
  const side: Side = {
    state: await nextState(),
    async takeTurn(areAllWarm) {
      child.send(areAllWarm);
      side.state = await nextState();
    },
  };
  return side;
}

/**
 * As `inTurns`, with turns of milliseconds, since a shared machine's speed can halve from one second
 * to the next. For the same reason a side's `ratio`, its time over the first's, is taken within each round.
 * The warm-up is in turns too, since a process that has idled for some seconds runs slower.
 */
export function timeInSlices(...scripts: Timed[]): Promise<Figures[]> {
  return medians(async () => {
    const sides = await Promise.all(scripts.map(startSide));
    while (typeof sides[0]!.state === 'boolean') {
      const areAllWarm = sides.every(({ state }) => state);
      for (const side of sides) await side.takeTurn(areAllWarm);
    }
    const results = sides.map(({ state }) => state as Figures);
    return results.map((side) => ({ ...side, ratio: side.nanoseconds / results[0]!.nanoseconds }));
  });
}

export const whole = (value: number): string => Math.round(value).toLocaleString('en');
export const row = (...cells: string[]): void => console.log(`| ${cells.join(' | ')} |`);
export const verdict = (target: string, holds: boolean): string => `${target}: ${holds ? 'met' : 'MISSED'}`;
export const timed = (...args: (string | number)[]): Timed => [`${OUT}/time-case.js`, ...args];
export const timedOnRelease = (...args: (string | number)[]): Timed => [
  `${RELEASE_OUT}/time-case.js`,
  ...args,
];

export function heading(...cells: string[]): void {
  console.log();
  row(...cells);
  row(...cells.map(() => '---'));
}
