export { REGRESSION_RULE } from '../../src/statistics/regression.js';
export { graphqlPlugin, type GraphqlPlugin } from './graphql.js';
export { requestCatalogue } from './metrics.js';
export type { Comparison, Regression } from '../../src/analysis/findings.js';
export type { RequestsOptions, RunOptions } from './options.js';
export { requests, type Requests } from './requests.js';
