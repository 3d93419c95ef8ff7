import { transform, transformSync } from 'esbuild';
import type { Plugin } from 'rolldown';

/**
 * Members that only the cores touch, of classes that no one can extend. They are not `#private`, because
 * frameworks put proxies around clients and providers, so a user's bundler would have to ship their names.
 */
const MEMBERS = `
  announce announcements byDomain cachedPlan changed changes changing check conclude contextFor dispatch
  domainContexts dynamic emitters fallback guards hints hookContexts inputs listener listeners mergedContext
  newPlan overall ownLogger plan planRevision providerHooks release sessionFor sessionIn startedAt
  subscriptions trackEvent unlock unset update waitsForClose wantsDetails
`
  .trim()
  .split(/\s+/);

const CORES = /^src\/(core|providers|server|web)\//;

const mangleProps = new RegExp(`^(${MEMBERS.join('|')})$`);
// Chosen once, so that they are the same in every file.
const { mangleCache } = transformSync(`({ ${MEMBERS.join()} })`, { mangleProps, mangleCache: {} });

/** Shortens those names in an output that has a file for each module. */
export const shortNames: Plugin = {
  name: 'short names',
  renderChunk: (code, { fileName }) =>
    CORES.test(fileName) ? transform(code, { mangleProps, mangleCache, sourcemap: true }) : undefined,
};
