// Where an Express route is mounted. Its `baseUrl` will not do: that has the parameters' values, and an error resets it.
import { readProperty } from '../../src/telemetry/text.js';
import { segmentsOf } from './route-tree.js';

const MAX_NESTING = 8;

interface Match {
  readonly path: string;
  readonly params: Readonly<Record<string, unknown>>;
}

/** An entry of a router. Express 5 has `matchers`, and Express 4 the others. */
interface Layer {
  readonly route?: object;
  readonly handle?: { readonly stack?: readonly Layer[] };
  readonly slash?: boolean;
  readonly matchers?: readonly ((path: string) => Match | false)[];
  readonly regexp?: RegExp;
  readonly keys?: readonly { readonly name: string }[];
}

/** What leads to a route: the paths that its app is mounted on, and then routers' layers. */
type Way = (string | Layer)[];

/** A router may be mounted twice. Where none was found, another app may know of one. */
const known = new WeakMap<object, { readonly app: unknown; readonly ways: Way[] }>();

function waysTo(route: object, stack: readonly Layer[] = [], depth = 0): Layer[][] {
  return stack.flatMap((layer) => {
    if (layer.route === route) return [[]];
    if (layer.route || depth === MAX_NESTING) return [];
    return waysTo(route, layer.handle?.stack, depth + 1).map((rest) => [layer, ...rest]);
  });
}

function waysIn(app: unknown, route: object): Way[] {
  const above: unknown[] = [];
  for (let inner = app; readProperty(inner, 'parent'); inner = readProperty(inner, 'parent'))
    above.unshift(readProperty(inner, 'mountpath'));
  if (!above.every((path) => typeof path === 'string')) return [];
  const router = readProperty(app, '_router') ?? readProperty(app, 'router');
  return waysTo(route, readProperty(router, 'stack') as Layer[] | undefined).map((way) => [...above, ...way]);
}

/** Unlike the layer's own `match()`, it changes nothing. */
function match(
  { slash, matchers, regexp, keys = [] }: Layer,
  segments: readonly string[],
): Match | undefined {
  const path = `/${segments.join('/')}`;
  if (slash) return { path: '', params: {} };
  if (matchers) return matchers.map((matcher) => matcher(path)).find(Boolean) || undefined;
  const found = regexp && path.match(regexp);
  if (!found) return undefined;
  return { path: found[0], params: Object.fromEntries(keys.map(({ name }, i) => [name, found[i + 1]])) };
}

/** Another character of the same class. */
const next = (character: string): string =>
  String.fromCharCode(character.charCodeAt(0) + (/[9zZ]/.test(character) ? -1 : 1));

/** A layer's part of the template, for a path that it takes. */
function templateOf(layer: Layer, path: readonly string[]): string[] | undefined {
  const found = match(layer, path);
  if (!found) return undefined;
  const params = Object.entries(found.params);
  return segmentsOf(found.path).map((segment, i) => {
    const name = params.find(
      ([, value]) => encodeURIComponent(String(value)) === segment || value === segment,
    )?.[0];
    if (name && !/^\d/.test(name)) return `:${name}`;
    // A pattern need not name what varies, so try the segment with another start and another end.
    const varies =
      name ||
      segment.includes('%') ||
      [/^[a-z\d]/i, /[a-z\d]$/i].some(
        (end) => end.test(segment) && match(layer, path.with(i, segment.replace(end, next))),
      );
    return varies ? '*' : segment;
  });
}

function follow(way: Way, path: readonly string[]): string[] | undefined {
  const mount: string[] = [];
  for (const step of way) {
    const part = typeof step === 'string' ? segmentsOf(step) : templateOf(step, path.slice(mount.length));
    if (!part) return undefined;
    mount.push(...part);
  }
  return mount.slice(0, MAX_NESTING);
}

/** The segments of the template that a route is mounted on, if Express's tables tell them. */
export function mountOf(app: unknown, route: object, path: readonly string[]): string[] | undefined {
  let entry = known.get(route);
  if (!entry || (!entry.ways.length && entry.app !== app))
    known.set(route, (entry = { app, ways: waysIn(app, route) }));
  return entry.ways.map((way) => follow(way, path)).sort((a, b) => (b?.length ?? -1) - (a?.length ?? -1))[0];
}
