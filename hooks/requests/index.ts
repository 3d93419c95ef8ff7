export { REGRESSION_RULE } from '../../src/statistics/regression.js';
export { requestCatalogue } from './metrics.js';
export type { Regression, RequestsOptions } from './options.js';
export { requests, type Requests } from './requests.js';
