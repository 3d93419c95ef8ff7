export { REGRESSION_RULE } from '../../src/statistics/regression.js';
export { graphqlPlugin, type GraphqlPlugin } from './graphql.js';
export { memoryRequestLog } from '../../src/stores/memory/request-log.js';
export type { RequestLog } from '../../src/stores/request-log.js';
export { requestCatalogue } from './metrics.js';
export type { Comparison, Regression } from '../../src/analysis/findings.js';
export type { RequestsOptions, RunOptions } from './options.js';
export { requests, type Requests } from './requests.js';
