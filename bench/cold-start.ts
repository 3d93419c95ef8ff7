import { execFileSync } from 'node:child_process';
import { buildRelease, RELEASE } from '../scripts/release.js';
import { heading, inTurns, node, row, type Figures } from './harness.js';

const PROCESSES = 7;

/** The median time in which new processes load these packages. */
function load(format: 'module' | 'commonjs', names: string[], cwd = '.'): () => Partial<Figures> {
  const loads = names.map((name) =>
    format === 'module' ? `await import('${name}');` : `require('${name}');`,
  );
  const script = `const started = performance.now(); ${loads.join(' ')} const took = performance.now() - started; console.log(took);`;
  return () => {
    const times = Array.from({ length: PROCESSES }, () =>
      Number(execFileSync(node, [`--input-type=${format}`, '-e', script], { cwd, encoding: 'utf8' })),
    );
    return { milliseconds: times.sort((a, b) => a - b)[PROCESSES >> 1] };
  };
}

export async function coldStart(): Promise<void> {
  heading(
    'Loading',
    'Ours, ms',
    'Official, ms',
    `${RELEASE}, ms`,
    'Times as long as official',
    `Times as long as ${RELEASE}`,
  );
  for (const [title, ours, official] of [
    ['the core', ['flagscope'], ['@openfeature/server-sdk']],
    [
      'core and hooks',
      ['flagscope', 'flagscope/hooks', 'flagscope/otel'],
      ['@openfeature/server-sdk', '@openfeature/open-telemetry-hooks'],
    ],
  ] as [string, string[], string[]][]) {
    for (const format of ['module', 'commonjs'] as const) {
      const times = (
        await inTurns(load(format, ours), load(format, official), load(format, ours, buildRelease()))
      ).map(({ milliseconds }) => milliseconds);
      row(
        `\`${format === 'module' ? 'import' : 'require'}\` of ${title}`,
        ...times.map((time) => time.toFixed(1)),
        ...times.slice(1).map((time) => (times[0]! / time).toFixed(2)),
      );
    }
  }
}
