import { realpathSync } from 'node:fs';
import { relative } from 'node:path';
import type { FlagsArguments } from './arguments.js';
import { slashed } from './code/project-files.js';
import { Project } from './code/project.js';
import { ReadFinder } from './code/reads.js';
import { byPlace, linesNaming, referencesOf, type Place } from './code/references.js';
import { readDefinitions } from './evidence/definitions.js';
import { readServed } from './evidence/prometheus.js';
import { reportOf, type Report } from './evidence/status.js';
import { formatters, type Listing } from './formats.js';
import { Progress } from './progress.js';

/** Files that may read a flag in a way that we do not follow. */
const OTHER_CODE = /\.(html?|vue|svelte|astro|mdx|go|py|rb|java|kt|cs|php|rs|ex|swift)$/;

const DATA = /\.(json[c5]?|ya?ml|toml)$/;

function mentionOf(key: string, project: Project): Place | undefined {
  for (const { path, text } of project.otherTexts(OTHER_CODE, true)) {
    const [line] = linesNaming(key, text);
    if (line) return { file: path, line };
  }
  return undefined;
}

/** A skipped file may read a flag, or mark it as permanent. */
function withSkipped(report: Report, project: Project): Listing {
  const skipped = project
    .skipped(report.flags.map(({ key }) => key))
    .filter(({ file }) => !DATA.test(file))
    .sort(byPlace);
  if (!skipped.length) return report;
  const others = skipped.length > 1 ? ` and ${skipped.length - 1} more` : '';
  const flags = report.flags.map((flag) =>
    flag.status === 'unused' || flag.status === 'removable'
      ? { ...flag, reason: `${flag.reason} Code that was skipped may need it: ${skipped[0]!.file}${others}.` }
      : flag,
  );
  return { ...report, flags, skipped };
}

/** Prints the flags of a project, and gives the exit code. */
export async function listFlags(args: FlagsArguments): Promise<number> {
  // These fail soonest, so they come first.
  const definitions = args.definitions === undefined ? undefined : readDefinitions(args.definitions);
  const served = args.prometheus && (await readServed(args.prometheus));

  const progress = new Progress();
  const project = new Project(args.folder, progress);
  progress.say(() => 'Finding reads');
  const references = referencesOf(new ReadFinder(project).find(), project);
  const report = reportOf({ references, definitions, served, mentionOf: (key) => mentionOf(key, project) });
  progress.end();

  if (!project.size)
    console.error(`flagscope: ${project.root} has no JavaScript or TypeScript that git does not ignore`);
  const definitionsFile = args.definitions && slashed(relative(project.root, realpathSync(args.definitions)));
  process.stdout.write(`${formatters[args.format](withSkipped(report, project), definitionsFile)}\n`);
  return args.check && report.flags.some(({ status }) => status === 'missing') ? 1 : 0;
}
