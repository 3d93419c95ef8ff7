// One instance behind a load balancer. It shares attribution and an experiment if REDIS_URL is set, and prints its port.
import { createServer } from 'node:http';
import process from 'node:process';
import { InMemoryProvider, OpenFeature } from 'flagscope';
import { experiments } from 'flagscope/experiments';
import { TelemetryHook } from 'flagscope/hooks';
import { prometheus } from 'flagscope/prometheus';
import { redisAssignments, redisExperiments } from 'flagscope/redis';
import { createClient } from 'redis';

const { REDIS_URL } = process.env;
const redis = REDIS_URL && { client: await createClient({ url: REDIS_URL }).connect() };
const store = redis && redisAssignments(redis);
const plan = {
  name: 'first',
  flag: 'one',
  control: 'a',
  split: { a: 1, b: 1, c: 1 },
  goals: ['buy', 'share'],
};
const trials = experiments([plan], { store: redis && redisExperiments(redis) });
const metrics = prometheus();
const telemetry = new TelemetryHook({ exporters: [metrics], attribution: { store }, insights: [trials] });
process.on('SIGTERM', () => telemetry.shutdown().then(() => process.exit()));
telemetry.bridge(OpenFeature.addHooks(telemetry));
const flag = { variants: { a: 'a', b: 'b', c: 'c' }, contextEvaluator: ({ variant }) => variant };
const client = OpenFeature.setProvider(new InMemoryProvider({ one: flag, two: flag })).getClient();

const server = createServer(async (request, response) => {
  const [, action, targetingKey, name, argument] = request.url.split('/');
  if (action === 'metrics') return telemetry.flush().then(() => metrics.handler(request, response));
  if (action === 'results') return response.end(JSON.stringify(await trials.results()));
  if (action === 'serve') await client.getStringValue(name, '', { targetingKey, variant: argument });
  else client.track(name, { targetingKey }, { value: Number(argument) });
  response.end();
}).listen(0, '127.0.0.1', () => process.stdout.write(`${server.address().port}\n`));
