import { ts } from 'ts-morph';
import type { Project } from '../code/project.js';
import type { Read } from '../code/reads.js';
import { nodesIn } from '../code/syntax.js';
import { Draft, type Edit, type Rule } from './draft.js';
import { EXPRESSION_RULES } from './expression-rules.js';
import { Facts } from './facts.js';
import { foldFeatureFlag } from './feature-flag-element.js';
import { literalEdits, type LiteralStyle } from './literals.js';
import { notesOn, type Note } from './notes.js';
import { promiseAll } from './promise-all.js';
import { ReadReplacer } from './replace-reads.js';
import { statementRules } from './statement-rules.js';
import { nextUnused, unusedNames, unusedParameters } from './unused.js';

const MAX_STEPS = 5000;

export interface Rewritten {
  readonly text: string;
  /** Why each read that was left alone was. */
  readonly refusals: ReadonlyMap<Read, string>;
  readonly notes: readonly Note[];
}

function nextFold(draft: Draft, rules: readonly Rule[]): readonly Edit[] | undefined {
  for (const node of nodesIn(draft.file, () => true).slice(1)) {
    for (const rule of rules) {
      const edits = rule(node, draft);
      if (edits) return edits;
    }
  }
  return undefined;
}

/** Of reads within each other the outer one is taken, and the inner one goes with it or is listed later. */
function apart(groups: readonly (readonly Edit[])[]): Edit[] {
  const taken: Edit[] = [];
  for (const edits of groups)
    if (!edits.some((edit) => taken.some((other) => edit.start < other.end && other.start < edit.end)))
      taken.push(...edits);
  return taken;
}

/** Takes one flag out of one file: its reads, then what they decided, then what only that used. */
export function rewriteFile(
  project: Project,
  file: ts.SourceFile,
  reads: readonly Read[],
  value: unknown,
  style: LiteralStyle,
): Rewritten {
  const draft = new Draft(file, new Facts(project, file, new Set(reads.map(({ node }) => node))));
  const wereUnused = unusedNames(draft);
  const rules = [...statementRules(file), promiseAll, ...EXPRESSION_RULES];
  const replacer = new ReadReplacer(draft, project.symbols, value);
  const refusals = new Map<Read, string>();
  const replaced = reads
    .toSorted((a, b) => a.node.getStart() - b.node.getStart())
    .map((read) => {
      const { edits, stays } = ts.isJsxOpeningLikeElement(read.node)
        ? foldFeatureFlag(draft, read.node, value)
        : replacer.replace(read);
      if (stays) refusals.set(read, stays);
      return edits;
    });
  const first = apart(replaced);
  if (!first.length) return { text: file.text, refusals, notes: [] };

  draft.apply(first);
  for (let step = 0; step < MAX_STEPS; step++) {
    const edits = nextFold(draft, rules) ?? nextUnused(draft, wereUnused);
    if (!edits) break;
    draft.apply([edits].flat());
  }
  const notes = notesOn(draft, file, wereUnused);
  if (project.resolver.optionsFor(file.fileName).noUnusedParameters) {
    const plain = unusedParameters(draft.file, draft.symbols).filter(
      (one) => ts.isParameter(one) && !one.modifiers && !wereUnused.has(one.name.text),
    );
    draft.apply(plain.map(({ name }) => ({ start: name.getStart(), end: name.getStart(), text: '_' })));
  }
  draft.apply(literalEdits(draft, style));
  return { text: draft.text, refusals, notes };
}
