import { loadPromClient, loadSuccessor, type MetricsRegistry } from './peer.cjs';

const [PROM_CLIENT, SUCCESSOR] = ['prom-client', '@prometheus-io/client'];

interface GlobalRegistry {
  readonly registry: MetricsRegistry;
  /** Why the application may be serving another one. */
  readonly warning: string | undefined;
}

/** Whether Node's own loader has a package. Unset where that cannot be asked. */
function isLoaded(name: string): boolean | undefined {
  // Through `getBuiltinModule`, since bundlers replace `require`.
  const loaded = globalThis.process?.getBuiltinModule?.('node:module').createRequire(process.execPath).cache;
  return loaded && Object.keys(loaded).some((path) => path.replaceAll('\\', '/').includes(`/${name}/`));
}

function withWarning(name: string, registry: MetricsRegistry, bothInstalled = false): GlobalRegistry {
  const isBundled = globalThis.process?.env.NEXT_RUNTIME === 'nodejs' && isLoaded(name) === false;
  const bundled = `Next.js has bundled ${name}, so each route has its own registry and /metrics will be empty. Add serverExternalPackages: ['${name}'] to next.config`;
  const both = `both ${PROM_CLIENT} and ${SUCCESSOR} are installed, and the metrics are in the global registry of ${name}. Pass the one that you serve: prometheus({ registry })`;
  return { registry, warning: isBundled ? bundled : bothInstalled ? both : undefined };
}

/** If both clients are installed, this picks the one that the application has loaded. */
export function globalRegistry(): GlobalRegistry {
  const [usesOld, usesNew] = [isLoaded(PROM_CLIENT), isLoaded(SUCCESSOR)];
  const preferred = usesNew && !usesOld ? loadSuccessor() : undefined;
  if (preferred && 'register' in preferred) return withWarning(SUCCESSOR, preferred.register);
  const old = loadPromClient();
  if ('register' in old && usesOld && !usesNew) return withWarning(PROM_CLIENT, old.register);
  const successor = loadSuccessor();
  if ('register' in old) return withWarning(PROM_CLIENT, old.register, usesNew || 'register' in successor);
  if ('register' in successor) return withWarning(SUCCESSOR, successor.register);
  throw old;
}
