// Where an Express route is mounted. Its `baseUrl` will not do: that has the parameters' values, and an error resets it.
import { readProperty } from '../../../src/telemetry/text.js';
import { templateOf, type Layer } from './express-layer.js';
import { isParameter } from './route-tree.js';

const MAX_NESTING = 8;

/** The layers that lead to a route, ending with its own. A router may be mounted twice. */
const known = new WeakMap<object, { readonly app: unknown; readonly ways: Layer[][] }>();

/** The layers of an app and of those that it is mounted in, the outermost first. */
function stacksOf(app: unknown): (readonly Layer[])[] {
  const stacks: Layer[][] = [];
  for (let inner = app; inner && stacks.length < MAX_NESTING; inner = readProperty(inner, 'parent')) {
    const stack = readProperty(readProperty(inner, '_router') ?? readProperty(inner, 'router'), 'stack');
    stacks.unshift(Array.isArray(stack) ? (stack as Layer[]) : []);
  }
  return stacks;
}

const isApp = ({ handle }: Layer): boolean => handle?.name === 'mounted_app';

/** Middleware on `*` takes every path, so what it takes is no parameter of a route. */
function isCatchAll(layer: Layer): boolean {
  return !layer.handle?.stack && !isApp(layer) && templateOf(layer, ['-', '-'])?.join() === '*,*';
}

/** The stacks behind a layer. A mounted app's layer does not tell which app it is. */
function behind(layer: Layer, inner: readonly (readonly Layer[])[]): readonly (readonly Layer[])[] {
  return isApp(layer) ? inner : [layer.handle?.stack ?? [], ...inner];
}

function waysTo(route: object, [stack = [], ...inner]: readonly (readonly Layer[])[], depth = 0): Layer[][] {
  return stack.flatMap((layer) => {
    if (layer.route) return layer.route === route ? [[layer]] : [];
    if (depth === MAX_NESTING) return [];
    return waysTo(route, behind(layer, inner), depth + 1).map((rest) => [layer, ...rest]);
  });
}

function follow(layers: readonly Layer[], path: readonly string[]): string[] | undefined {
  const template: string[] = [];
  for (const layer of layers) {
    const part = templateOf(layer, path.slice(template.length));
    if (!part) return undefined;
    template.push(...part);
  }
  return template;
}

/**
 * A route's whole template, if Express's tables tell it.
 * @param own The route's own path. It is unset where that is a list or a regular expression.
 */
export function expressTemplate(
  app: unknown,
  route: object,
  own: string | undefined,
  path: readonly string[],
): string | undefined {
  let entry = known.get(route);
  // Where none was found, another app may know of one.
  if (!entry || (!entry.ways.length && entry.app !== app))
    known.set(route, (entry = { app, ways: waysTo(route, stacksOf(app)) }));
  const { ways } = entry;
  const way = (ways.length > 1 && ways.find((one) => follow(one, path))) || undefined;
  for (const layers of way ? [way] : ways) {
    const segments = follow(own ? layers.slice(0, -1) : layers, path)?.slice(0, MAX_NESTING);
    if (segments) return ['', ...segments, own?.replace(/^\//, '') ?? ''].join('/');
  }
  return undefined;
}

/**
 * The path with `*` wherever some mount may take a parameter, so that no value of one is learnt as a word.
 * @param hasRoute A route took the request, and the way to it is not known.
 */
export function withoutParameters(app: unknown, path: readonly string[], hasRoute: boolean): string[] {
  const masked = [...path];
  function walk([stack = [], ...inner]: readonly (readonly Layer[])[], from: number, depth: number): void {
    for (const layer of stack) {
      const template = layer.route ? undefined : templateOf(layer, path.slice(from));
      if (!template) continue;
      if (!isCatchAll(layer))
        for (const [i, segment] of template.entries()) if (isParameter(segment)) masked[from + i] = '*';
      const end = from + template.length;
      if (isApp(layer) && !inner.length && (hasRoute || end)) masked.fill('*', end);
      else if (depth < MAX_NESTING) walk(behind(layer, inner), end, depth + 1);
    }
  }
  walk(stacksOf(app), 0, 0);
  return masked;
}
