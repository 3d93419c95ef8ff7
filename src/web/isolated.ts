import { OpenFeatureAPI } from './api.js';

/** A browser API that shares no providers, context, hooks or handlers with any other. */
export function createIsolatedOpenFeatureAPI(): OpenFeatureAPI {
  return new OpenFeatureAPI();
}
