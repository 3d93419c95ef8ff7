export { REGRESSION_RULE } from '../../src/statistics/regression.js';
export { requestCatalogue } from './metrics.js';
export type { Comparison } from '../../src/telemetry/delivery/comparison.js';
export type { Regression, RequestsOptions, RunOptions } from './options.js';
export { requests, type Requests } from './requests.js';
