// An npm alias of `@openfeature/web-sdk` leads to this entry point, whose promises a browser program takes for values.
import type { ClientMetadata } from '../core/hook-types.js';

const ADVICE =
  "'flagscope' is the server SDK, and gives promises. In place of @openfeature/web-sdk use 'flagscope/web', through a bundler's alias and not an npm alias";

let isChecked = false;

/** Throws if this code was loaded from the web SDK's folder. A bundle has no folders, so in a page it logs. */
export function refuseWebAlias(): void {
  if (isChecked) return;
  const ownFrame = String(new Error().stack).split('\n', 2)[1] ?? '';
  if (/@openfeature[\\/_]web-sdk/.test(ownFrame)) throw new Error(ADVICE);
  if (typeof document !== 'undefined' && typeof process === 'undefined') console.error(ADVICE);
  isChecked = true;
}

/** Throws if the official React or Angular SDK is reading this client. */
export function refuseBrowserFramework({ framework }: ClientMetadata): void {
  if (framework === 'react' || framework === 'angular') throw new Error(ADVICE);
}
