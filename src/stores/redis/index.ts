export { redisAssignments } from './assignments.js';
export type { AnyRedisClient, RedisClient, RedisOptions } from './connection.js';
export { redisExperiments } from './experiments.js';
export { redisStickyStore } from './sticky.js';
