export const BUNDLED_COPY =
  "Next.js has bundled prom-client, so each route has its own registry and /metrics will be empty. Add serverExternalPackages: ['prom-client'] to next.config";

/** Whether prom-client came from a Next.js bundle, and not from Node's own loader. */
export function isBundledByNext(): boolean {
  if (typeof process === 'undefined' || process.env.NEXT_RUNTIME !== 'nodejs') return false;
  // By this route, since a bundler puts its own `require` in the place of Node's.
  const loaded = process.getBuiltinModule?.('node:module').createRequire(process.execPath).cache;
  return !!loaded && !Object.keys(loaded).some((path) => /[\\/]prom-client[\\/]/.test(path));
}
