import { hookMetrics, selfMetrics } from '../src/telemetry/metrics/catalogue.js';
import { attributionMetrics } from './attribution/metrics.js';

/** Every metric of a `TelemetryHook` with the default options. Other insights have catalogues of their own. */
export const catalogue = /* @__PURE__ */ Object.assign({}, hookMetrics, attributionMetrics, selfMetrics);
