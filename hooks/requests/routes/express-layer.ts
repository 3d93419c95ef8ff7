// Express keeps a compiled pattern, and not always its text. So a path is named by what the pattern is
// shown to fix. Whatever else the path holds is left out, since it may be a user's name or a token.
import { segmentsOf } from './route-tree.js';

interface Match {
  readonly path: string;
  readonly params: Readonly<Record<string, unknown>>;
}
type Matcher = (path: string) => Match | false;

/** An entry of a router. Express 5 has `matchers`, with `rawPath` since 5.3. Express 4 has `regexp` and `keys`. */
export interface Layer {
  readonly route?: object;
  readonly handle?: { readonly name?: string; readonly stack?: readonly Layer[] };
  readonly slash?: boolean;
  readonly matchers?: readonly Matcher[];
  readonly rawPath?: unknown;
  readonly regexp?: RegExp;
  readonly keys?: readonly { readonly name: string | number }[];
}

/** No pattern has this character, so only a parameter accepts it. */
const PROBE = '\0';
/** In the source of a regular expression: the plain text after a slash. */
const LITERAL = /\\\/((?:[\w~@%:,;=!&'-]|\\[^\w/])+)/g;

const parsed = new WeakMap<RegExp, { readonly withIndices: RegExp; readonly literals: string[] }>();

function parse(regexp: RegExp): { readonly withIndices: RegExp; readonly literals: string[] } {
  const { source, flags } = regexp;
  const result = {
    withIndices: new RegExp(source, `${flags.replace(/[dgy]/g, '')}d`),
    literals: Array.from(source.matchAll(LITERAL), ([, text]) => text!.replace(/\\(.)/g, '$1')),
  };
  parsed.set(regexp, result);
  return result;
}

/** Shows only text that stands in the expression's source. */
function fromRegExp(regexp: RegExp, layer: Layer, path: string): string[] | undefined {
  const { withIndices, literals } = parsed.get(regexp) ?? parse(regexp);
  const found = withIndices.exec(path);
  if (!found) return undefined;
  const groups = found.indices!.slice(1);
  let end = 0;
  return segmentsOf(layer.route ? path : path.slice(0, found.index + found[0].length)).map((segment) => {
    const start = end + 1;
    end = start + segment.length;
    const group = groups.findIndex((span) => span && span[0] < end && span[1] > start);
    const [from, to] = groups[group] ?? [end, end];
    const name = layer.keys?.[group]?.name;
    if (from === start && to === end && typeof name === 'string') return `:${name}`;
    const fixed = path.slice(start, from).toLowerCase();
    const literal = literals.find((text) => text.toLowerCase() === fixed);
    return literal && group < 0 ? literal : `${literal ?? ''}*`;
  });
}

/** The parameter that accepts the probe. A match whose value cannot be decoded throws. */
function probe(matcher: Matcher, path: string): [name: string, value: unknown] | undefined {
  try {
    const found = matcher(path);
    return Object.entries(found ? found.params : {}).find(([, value]) => String(value).includes(PROBE));
  } catch {
    return ['', undefined];
  }
}

/** For a pattern that is a string. It varies only by parameters, so a segment is fixed up to the first character that one accepts. */
function fromMatcher(matcher: Matcher, path: string): string[] | undefined {
  const found = matcher(path);
  if (!found) return undefined;
  const segments = segmentsOf(found.path);
  // The parameters of a string have no prototype. Of any other pattern, nothing is known to be fixed.
  if (Object.getPrototypeOf(found.params)) return segments.map(() => '*');
  if (!Object.keys(found.params).length) return segments;
  let end = 0;
  return segments.map((segment) => {
    const start = end + 1;
    end = start + segment.length;
    for (let at = start; at < end; at++) {
      // A whole escape sequence is replaced, since a part of one cannot be decoded.
      const rest = path.slice(at, end).replace(/^(%[\da-f]{2})+|^./i, PROBE);
      const [name, value] = probe(matcher, path.slice(0, at) + rest + path.slice(end)) ?? [];
      if (name === undefined) continue;
      const isWhole = at === start && typeof value === 'string' && value === decodeURIComponent(rest);
      return isWhole ? `:${name}` : `${path.slice(start, at)}*`;
    }
    return segment;
  });
}

/** The template of the segments that a layer takes, if it matches. Unlike the layer's own `match()`, it changes nothing. */
export function templateOf(layer: Layer, segments: readonly string[]): string[] | undefined {
  if (layer.slash) return [];
  const path = `/${segments.join('/')}`;
  if (!layer.matchers) return layer.regexp && fromRegExp(layer.regexp, layer, path);
  for (const [i, matcher] of layer.matchers.entries()) {
    const pattern: unknown = Array.isArray(layer.rawPath) ? layer.rawPath[i] : layer.rawPath;
    const template =
      pattern instanceof RegExp ? fromRegExp(pattern, layer, path) : fromMatcher(matcher, path);
    if (template) return template;
  }
  return undefined;
}
