// Folds the React SDK's `<FeatureFlag>`.
import { ts } from 'ts-morph';
import { nameOf } from '../code/syntax.js';
import type { Draft } from './draft.js';
import { childDeletion } from './expression-edits.js';
import { isPrimitive, knownOf } from './known.js';
import { indentAt, moved } from './layout.js';
import type { Replaced } from './replace-reads.js';

const isMarkup = (node: ts.Node): boolean =>
  ts.isJsxElement(node) || ts.isJsxSelfClosingElement(node) || ts.isJsxFragment(node);

export function foldFeatureFlag(draft: Draft, opening: ts.JsxOpeningLikeElement, value: unknown): Replaced {
  const element = ts.isJsxOpeningElement(opening) ? opening.parent : opening;
  const { properties } = opening.attributes;
  const given = (name: string): ts.Node | undefined => {
    const initializer = (properties.find((one) => nameOf(one) === name) as ts.JsxAttribute | undefined)
      ?.initializer;
    return initializer && ts.isJsxExpression(initializer) ? initializer.expression : initializer;
  };
  const [matchValue, fallback] = [given('matchValue') ?? given('match'), given('fallback')];
  const wanted = matchValue && !ts.isIdentifier(matchValue) ? knownOf(matchValue, draft) : undefined;
  const children = ts.isJsxElement(element)
    ? element.children.filter((child) => !ts.isJsxText(child) || !child.containsOnlyTriviaWhiteSpaces)
    : [];
  const isShown = matchValue ? wanted?.value === value : value === true;
  const kept = isShown ? children : fallback ? [fallback] : [];
  const known = ['flagKey', 'defaultValue', 'matchValue', 'match', 'fallback', 'evaluationOptions'];
  // What is no markup may be a function, which is given the details.
  const mayBeFunction = kept.length === 1 && !isMarkup(kept[0]!) && (!isShown || !ts.isJsxText(kept[0]!));
  if (
    !properties.every((one) => known.includes(nameOf(one) ?? '')) ||
    (matchValue && !wanted) ||
    !isPrimitive(value) ||
    mayBeFunction ||
    !draft.isPure(opening)
  )
    return { edits: [], stays: 'what this element shows depends on more than the flag and a plain value' };

  const [start, end] = [element.getStart(), element.end];
  const indent = indentAt(draft.text, start);
  const isChild = ts.isJsxElement(element.parent) || ts.isJsxFragment(element.parent);
  if (!kept.length)
    return {
      edits: [
        (isChild && childDeletion(draft, element)) || {
          start,
          end,
          text: isChild ? '{null}' : ts.isJsxAttribute(element.parent) ? '<></>' : 'null',
        },
      ],
    };
  if (kept.every(isMarkup) && (isChild || kept.length === 1))
    return { edits: [{ start, end, text: moved(draft, kept[0]!.getStart(), kept.at(-1)!.end, indent) }] };
  const { closingElement } = element as ts.JsxElement;
  return {
    edits: [
      { start, end: opening.end, text: '<>' },
      { start: closingElement.getStart(), end, text: '</>' },
    ],
  };
}
