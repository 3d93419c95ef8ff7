// CommonJS in both builds, because only `require` can load an optional package synchronously.
// Each name is a literal so that bundlers find it.
import type * as PromClient from 'prom-client';

function explain(error: unknown, entryPoint: string, packages: string): Error {
  if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') return error as Error;
  return new Error(`${entryPoint} needs a package that is not installed. Run: npm install ${packages}`, {
    cause: error,
  });
}

export function loadPromClient(): typeof PromClient {
  try {
    return require('prom-client') as typeof PromClient;
  } catch (error) {
    throw explain(error, 'flagscope/prometheus', 'prom-client');
  }
}
