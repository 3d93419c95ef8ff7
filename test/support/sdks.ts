import * as official from '@openfeature/server-sdk';
import * as ours from 'flagscope';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { afterEach, describe } from 'vitest';

/** Runs a suite on our core and on the official SDK, resetting the global API after each test. */
export function onBothSdks(title, suite) {
  describe.each([
    ['our core', ours],
    ['the official SDK', official],
  ])(`${title}, on %s`, (_name, sdk) => {
    afterEach(async () => {
      const api = sdk.OpenFeature;
      await api.clearProviders();
      await Promise.all(api.getHooks().map((hook) => hook.shutdown?.()));
      api.clearHooks().setContext({}).clearHandlers();
    });
    suite(sdk);
  });
}

/** As `onBothSdks`, and on an isolated instance too. */
export function onEveryApi(title, suite) {
  onBothSdks(title, suite);
  describe(`${title}, on an isolated instance`, () => {
    const api = createIsolatedOpenFeatureAPI();
    afterEach(() => api.close());
    suite({ ...ours, OpenFeature: api });
  });
}
