// CommonJS in both builds, because only `require` can load an optional package synchronously.
import type * as PromClient from 'prom-client';
import { missingPeer } from '../../src/telemetry/missing-peer.cjs';

export function loadPromClient(): typeof PromClient {
  try {
    return require('prom-client') as typeof PromClient;
  } catch (error) {
    throw missingPeer(error, 'flagscope/prometheus', 'prom-client');
  }
}
