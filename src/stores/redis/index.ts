export { redisAssignments } from './assignments.js';
export type { RedisOptions } from './connection.js';
export type { AnyRedisClient, RedisClient } from './drivers.js';
export { redisExperiments } from './experiments.js';
export { redisRequestLog } from './request-log.js';
export { redisRolloutStore } from './rollouts.js';
export { redisStickyStore } from './sticky.js';
