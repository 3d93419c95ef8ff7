import type { ts } from 'ts-morph';
import type { Project, Skipped } from '../code/project.js';
import { ReadFinder, typeOf, type Read } from '../code/reads.js';
import { byPlace, placeOf } from '../code/references.js';
import { CommandError } from '../command-error.js';
import type { Progress } from '../progress.js';
import { readTextFile } from '../text-file.js';
import { Leftovers, type Leftover } from './leftovers.js';
import { newErrors } from './new-errors.js';
import { formatted } from './prettier.js';
import { rewriteFile, type Rewritten } from './rewrite-file.js';
import { doubtAbout, obstacleTo, readsOfKey } from './targets.js';
import type { Change } from './write-files.js';

export interface Removal {
  readonly changes: readonly Change[];
  readonly leftovers: readonly Leftover[];
  readonly skipped: readonly Skipped[];
}

function checkType(reads: readonly Read[], value: unknown, project: Project): void {
  for (const read of reads) {
    const type = typeOf(read.sdk);
    // An object flag may hold any JSON value.
    if (
      !type ||
      type === 'object' ||
      type === typeof value ||
      read.doubt ||
      !project.pathOf(read.node.getSourceFile()) ||
      project.isTest(read.node.getSourceFile())
    )
      continue;
    const { file, line } = placeOf(read.node, project);
    throw new CommandError(
      `${file}:${line} reads the flag as a ${type}, and --value is ${JSON.stringify(value)}`,
    );
  }
}

/** A file whose new text does not compile is tried with wider types, and else left whole. */
function rewriteAll(
  project: Project,
  reads: readonly Read[],
  value: unknown,
  progress: Progress,
): { rewritten: Map<ts.SourceFile, Rewritten>; errors: Map<string, string> } {
  const rewritten = new Map<ts.SourceFile, Rewritten>();
  let files = [...new Set(reads.map(({ node }) => node.getSourceFile()))];
  let errors = new Map<string, string>();
  for (const widens of [false, true]) {
    for (const [i, file] of files.entries()) {
      progress.say(() => `Rewriting file ${i + 1} of ${files.length}`);
      const style = { widens, isAscii: readTextFile(file.fileName).encoding === 'latin1' };
      rewritten.set(
        file,
        rewriteFile(
          project,
          file,
          reads.filter(({ node }) => node.getSourceFile() === file),
          value,
          style,
        ),
      );
    }
    errors = newErrors(project, new Map(files.map((file) => [file.fileName, rewritten.get(file)!.text])));
    files = files.filter(({ fileName }) => errors.has(fileName));
  }
  for (const file of files) rewritten.delete(file);
  return { rewritten, errors };
}

/** Works out the changes that take a flag out, and what they leave. It writes nothing. */
export async function removalOf(
  project: Project,
  key: string,
  value: unknown,
  progress: Progress,
): Promise<Removal> {
  const all = new ReadFinder(project).find();
  const reads = readsOfKey(all, key);
  checkType(reads, value, project);
  const obstacles = new Map(reads.map((read) => [read, obstacleTo(read, project)]));
  const { rewritten, errors } = rewriteAll(
    project,
    reads.filter((read) => !obstacles.get(read)),
    value,
    progress,
  );

  const changes: Change[] = [];
  for (const [{ fileName: path, text: old }, { text }] of rewritten)
    if (text !== old)
      changes.push({
        path,
        before: { ...readTextFile(path), text: old },
        text: await formatted(path, project.root, old, text),
      });

  const leftovers = new Leftovers(project, changes);
  for (const read of reads) {
    const file = read.node.getSourceFile();
    const error = errors.get(file.fileName);
    // Once the read within a wrapper has gone, its callers read no flag.
    const isCovered =
      !!read.inner?.keys && !obstacles.get(read.inner) && obstacles.has(read.inner) && !project.isTest(file);
    if (!(isCovered && obstacles.get(read)))
      leftovers.addIfStillThere(
        read.node,
        obstacles.get(read) ??
          (error && `this file is unchanged, since it would not compile: ${error}`) ??
          rewritten.get(file)!.refusals.get(read) ??
          'this read stays, for its other details or for the effects of its arguments',
      );
  }
  for (const read of all) {
    const doubt = reads.length && !project.isTest(read.node.getSourceFile()) && doubtAbout(read, key);
    if (doubt) leftovers.addIfStillThere(read.node, doubt);
  }
  for (const [file, one] of rewritten) leftovers.addNotes(file, one);
  leftovers.addMentions(key);
  return { changes, leftovers: leftovers.list(), skipped: project.skipped([key]).sort(byPlace) };
}
