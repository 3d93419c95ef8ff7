import { ts } from 'ts-morph';
import { nodesIn } from '../code/syntax.js';
import type { Draft, Edit } from './draft.js';
import { replacement } from './expression-edits.js';

export interface LiteralStyle {
  /** For a file whose encoding has nothing beyond that. */
  readonly isAscii: boolean;
  /** Casts a text or a number to its wide type, where the literal's own type would be a new error. */
  readonly widens: boolean;
}

function sourceOf(value: unknown, quote: string): string {
  if (typeof value === 'string') {
    const escaped = JSON.stringify(value).slice(1, -1);
    return quote === '"'
      ? `"${escaped}"`
      : `'${escaped.replace(/\\.|'/g, (match) => (match === '\\"' ? '"' : match === "'" ? "\\'" : match))}'`;
  }
  if (Array.isArray(value)) return `[${value.map((item) => sourceOf(item, quote)).join(', ')}]`;
  if (typeof value !== 'object' || !value) return String(value);
  const members = Object.entries(value).map(([name, item]) => {
    const key =
      name === '__proto__'
        ? `[${sourceOf(name, quote)}]`
        : /^[A-Za-z_$][\w$]*$/.test(name)
          ? name
          : sourceOf(name, quote);
    return `${key}: ${sourceOf(item, quote)}`;
  });
  return members.length ? `{ ${members.join(', ')} }` : '{}';
}

/** The last step: each marker becomes a literal, in the file's own quotes. */
export function literalEdits(draft: Draft, { isAscii, widens }: LiteralStyle): Edit[] {
  const count = (mark: string): number => draft.original.split(mark).length;
  const firstQuote = nodesIn(draft.file, ts.isStringLiteral)
    .find((node) => !ts.isJsxAttribute(node.parent))
    ?.getText()[0];
  const quote = firstQuote ?? (count('"') > count("'") ? '"' : "'");
  return nodesIn(draft.file, ts.isIdentifier).flatMap((node) => {
    const marked = draft.markedBy(node);
    if (!marked) return [];
    const { value } = marked;
    const source = sourceOf(value, quote).replace(/[^\0-\x7f]/g, (character) =>
      isAscii ? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}` : character,
    );
    const isCast = draft.isTypeScript && widens && typeof value !== 'object';
    return replacement(draft, node, isCast ? `${source} as ${typeof value}` : source);
  });
}
