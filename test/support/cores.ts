import * as officialServer from '@openfeature/server-sdk';
import * as officialWeb from '@openfeature/web-sdk';
import * as server from 'flagscope';
import * as web from 'flagscope/web';
import { afterEach, describe } from 'vitest';
import { named, webProvider } from './providers.js';

/** Runs a suite on the server and the browser core. It gets ours, the official one, and a maker of providers. */
export function onBothCores(title, suite) {
  describe.each([
    ['server', server, officialServer, named],
    ['browser', web, officialWeb, webProvider],
  ])(`${title}, on the %s core`, (_name, ours, official, provider) => {
    afterEach(async () => {
      await ours.OpenFeature.close();
      await official.OpenFeature.clearProviders();
      official.OpenFeature.clearHooks().clearHandlers();
    });
    suite({ ours, official, provider });
  });
}
