// What the parts of the benchmark share: their arguments, a process for each measurement, and Markdown tables.
import { execFileSync } from 'node:child_process';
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
  'nanoseconds' | 'bytes' | 'milliseconds' | 'pause' | 'megabytes' | 'series' | 'rate' | 'dropped',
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

/** Runs the sides in turns, so that drift in the machine's speed falls on all alike. Gives each side's medians. */
export async function inTurns(
  ...sides: (() => Partial<Figures> | Promise<Partial<Figures>>)[]
): Promise<Figures[]> {
  const results = sides.map((): Partial<Figures>[] => []);
  for (let round = 0; round < rounds; round++)
    for (const [i, side] of sides.entries()) results[i]!.push(await side());
  const median = (list: number[]): number => list.sort((a, b) => a - b)[list.length >> 1]!;
  return results.map(
    (runs) =>
      Object.fromEntries(
        Object.keys(runs[0]!).map((name) => [name, median(runs.map((one) => one[name as keyof Figures]!))]),
      ) as Figures,
  );
}

export const whole = (value: number): string => Math.round(value).toLocaleString('en');
export const row = (...cells: string[]): void => console.log(`| ${cells.join(' | ')} |`);
export const verdict = (target: string, holds: boolean): string => `${target}: ${holds ? 'met' : 'MISSED'}`;
export const timed =
  (...args: (string | number)[]) =>
  (): Figures =>
    run('time-case', args);

export const timedOnRelease =
  (...args: (string | number)[]) =>
  (): Figures =>
    run('time-case', args, [], RELEASE_OUT);

export function heading(...cells: string[]): void {
  console.log();
  row(...cells);
  row(...cells.map(() => '---'));
}
