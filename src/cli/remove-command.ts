import { posix } from 'node:path';
import { createTwoFilesPatch, FILE_HEADERS_ONLY } from 'diff';
import type { RemoveArguments } from './arguments.js';
import { Project } from './code/project.js';
import { printable } from './command-error.js';
import { Progress } from './progress.js';
import type { Leftover } from './remove/leftovers.js';
import { removalOf } from './remove/removal.js';
import { writeAll, type Change } from './remove/write-files.js';

function diffOf({ path, before, text }: Change, root: string): string {
  const name = posix.relative(root, path);
  const mark = before.hasMark ? '\ufeff' : '';
  const patch = createTwoFilesPatch(
    `a/${name}`,
    `b/${name}`,
    mark + before.text,
    mark + text,
    undefined,
    undefined,
    { context: 3, headerOptions: FILE_HEADERS_ONLY },
  );
  // A file or a pipe gets the patch as it is, to be applied.
  return process.stdout.isTTY ? patch.replace(/[^\t\r\n]+/g, printable) : patch;
}

function listed(heading: string, places: readonly Leftover[]): string[] {
  const lines = places.map(({ file, line, note }) => printable(`  ${file}:${line}  ${note}`));
  return lines.length ? [heading, ...lines, ''] : [];
}

/** Prints the diff that removes a flag, writes it if asked, and gives the exit code. */
export async function removeFlag({ folder, key, value, write }: RemoveArguments): Promise<number> {
  const progress = new Progress();
  const project = new Project(folder, progress);
  const { changes, leftovers, skipped } = await removalOf(project, key, value, progress);
  progress.end();
  if (write) await writeAll(changes);

  const files = `${changes.length} ${changes.length === 1 ? 'file' : 'files'}`;
  const summary = !changes.length
    ? printable(
        `Nothing was changed: no read of ${JSON.stringify(key)} was found that can be removed. "flagscope flags" lists the reads.`,
      )
    : write
      ? `Changed ${files}.`
      : `This would change ${files}. Add --write to do so.`;
  const diffs = changes.map((change) => diffOf(change, project.root)).join('');
  process.stdout.write(
    [
      ...(diffs ? [diffs] : []),
      ...listed('Left for you:', leftovers),
      ...listed('Skipped:', skipped),
      summary,
      '',
    ].join('\n'),
  );
  return changes.length ? 0 : 1;
}
