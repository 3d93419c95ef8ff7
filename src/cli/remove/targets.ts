// Which reads of a flag can be replaced for certain, and why the others cannot.
import { ts } from 'ts-morph';
import type { Project } from '../code/project.js';
import type { Read } from '../code/reads.js';
import { statementsOf } from '../code/flow.js';
import { grammarErrorIn } from '../code/syntax-errors.js';
import { functionAround } from '../code/syntax.js';
import { hasOneBody, inertIn, isInTry, isPure, type IsInert } from './purity.js';

/** Whether a call of each wrapper on the way does nothing but read the flag. */
function onlyReads({ node: call, inner }: Read, project: Project, isCaught = false): boolean {
  if (!inner) return true;
  isCaught ||= isInTry(call);
  const wrapper = functionAround(inner.node)!;
  const inert = inertIn(project.symbols, (file) => project.isGenerated(file), isCaught);
  const isInert: IsInert = (node) => node === inner.node || inert(node);
  const parts = [
    ...wrapper.parameters,
    ...(ts.isBlock(wrapper.body!) ? statementsOf(wrapper) : [wrapper.body!]),
  ];
  const isDecorated = ts.canHaveDecorators(wrapper) && !!ts.getDecorators(wrapper);
  const isFixed = !ts.isVariableDeclaration(wrapper.parent) || project.symbols.isConstant(wrapper.parent);
  return (
    !project.parseErrorIn(wrapper.getSourceFile()) &&
    !isDecorated &&
    isFixed &&
    parts.every((part) => isPure(part, isInert)) &&
    hasOneBody(wrapper, project.symbols, (file) => project.isTest(file)) &&
    onlyReads(inner, project, isCaught)
  );
}

/** Why a read must stay as it is, if it must. */
export function obstacleTo(read: Read, project: Project): string | undefined {
  const file = read.node.getSourceFile();
  if (project.isTest(file)) return 'a test reads the flag';
  if (project.isGenerated(file))
    return 'this file is generated. Take the flag out of its source, and generate it again';
  if (!project.pathOf(file)) return 'this file is outside the folder';
  const repository = project.repositoryOf(file);
  if (repository) return `this file is in another repository. Run the command in ${repository}`;
  const fault =
    project.parseErrorIn(file) ??
    (project.isComponent(file) ? undefined : grammarErrorIn(file, project.program));
  if (fault) return `on line ${fault.line}, ${fault.note}`;
  if (read.doubt) return read.doubt;
  if (project.isComponent(file)) return "this component's template may use the value";
  if (read.keys!.length > 1) return 'other flags are read here too';
  if (read.sdk.name === 'FeatureFlag' && !read.inner) return undefined;
  if (!read.shape)
    return read.inner
      ? 'the wrapper that is used here does more than give the flag'
      : 'this kind of read is not rewritten, or its client is not known for certain';
  return onlyReads(read, project) ? undefined : 'the wrapper that is called here may have effects, or throw';
}

/** Each read, and the reads within wrappers that are of this flag alone. Those stand in where a caller cannot be replaced. */
export function readsOfKey(reads: readonly Read[], key: string): Read[] {
  const byNode = new Map<ts.Node, Read>();
  for (const outer of reads)
    for (let read: Read | undefined = outer; read?.keys?.includes(key); read = read.inner) {
      // A wrapper that reads two flags, or one flag twice, cannot be replaced by either.
      const other = byNode.get(read.node);
      byNode.set(
        read.node,
        other && other.sdk.call !== read.sdk.call ? { ...read, shape: undefined } : (other ?? read),
      );
    }
  return [...byNode.values()];
}

/** Why a read whose key we could not work out may be of this flag, if it may. */
export function doubtAbout({ node, keys, doubt }: Read, key: string): string | undefined {
  if (keys) return keys.includes(key) ? undefined : doubt;
  if (ts.isJsxOpeningLikeElement(node)) return 'this key is computed, and may be the flag';
  if (!ts.isCallExpression(node))
    return 'something that reads flags is passed on here, and may read this one';
  const [given] = node.arguments;
  const isOther =
    given &&
    ts.isTemplateExpression(given) &&
    !(key.includes(given.head.text) && key.includes(given.templateSpans.at(-1)!.literal.text));
  return isOther ? undefined : 'this key is computed, and may be the flag';
}
