import { once } from 'node:events';
import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { guardedApp } from './guard.js';
import { providerOf } from './providers.js';

/** Gives the response, with its whole body as it was sent. */
export async function send(url, { body, ...options } = {}) {
  const [response] = await once(request(url, options).end(body), 'response');
  return Object.assign(response, { body: await buffer(response) });
}

/** A rollout to half of the users, which follows HTTP servers. */
export function guardedServers() {
  const provider = providerOf(() => ({ value: 'new' }));
  return guardedApp(createIsolatedOpenFeatureAPI(), provider, {
    rollout: { steps: [50] },
    watching: { http: true },
  });
}
