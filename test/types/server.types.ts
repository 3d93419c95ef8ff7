import { LaunchDarklyProvider } from '@launchdarkly/openfeature-node-server';
import { EnvVarProvider } from '@openfeature/env-var-provider';
import { FlagdProvider } from '@openfeature/flagd-provider';
import { OFREPProvider } from '@openfeature/ofrep-provider';
import type * as official from '@openfeature/server-sdk';
import * as ours from 'flagscope';
import { EventHook, LoggingHook, MetricsHook, SpanEventHook, SpanHook, TelemetryHook } from 'flagscope/hooks';
import { otel } from 'flagscope/otel';
import { prometheus } from 'flagscope/prometheus';
import { redisAssignments } from 'flagscope/redis';
import pino from 'pino';
import { createClient } from 'redis';
import { expectTypeOf } from 'vitest';

declare const theirs: {
  provider: official.Provider;
  hook: official.Hook;
  typedHook: official.Hook<{ started: number }>;
  baseHook: official.BaseHook;
  multi: official.MultiProvider;
  strategy: official.FirstMatchStrategy;
  propagator: official.AsyncLocalStorageTransactionContextPropagator;
  details: official.EvaluationDetails<string>;
  api: official.OpenFeatureAPI;
};

export const providers: ours.Provider[] = [
  theirs.provider,
  theirs.multi,
  new FlagdProvider(),
  new EnvVarProvider(),
  new OFREPProvider({ baseUrl: '' }),
  new LaunchDarklyProvider(''),
];
export const theirHooks: ours.Hook[] = [theirs.hook, theirs.typedHook];
export const details: ours.EvaluationDetails<string> = theirs.details;
ours.OpenFeature.setTransactionContextPropagator(theirs.propagator).getClient().addHooks(theirs.baseHook);

const hooks = [
  new TelemetryHook({ exporters: [prometheus(), otel()], logger: pino() }),
  new EventHook(),
  new MetricsHook({
    attributeMapper: (hook: official.HookContext, given: official.EvaluationDetails<official.FlagValue>) => ({
      k: hook.flagKey + given.variant,
    }),
  }),
  new SpanEventHook(),
  new SpanHook({}, console),
  new LoggingHook({ logger: pino() }),
  new LoggingHook({ logger: console }),
];
theirs.api.addHooks(...hooks);
const telemetry = new TelemetryHook({ attribution: { store: redisAssignments({ client: createClient() }) } });
telemetry.bridge(theirs.api);
telemetry.bridge(ours.OpenFeature);
ours.OpenFeature.addHooks(...hooks);
theirs.api.setProvider(new ours.MultiProvider([{ provider: new ours.InMemoryProvider() }], theirs.strategy));
export const asTheirClient: official.Client = ours.OpenFeature.getClient();

// Code as it is written against the official SDK.
class Custom implements ours.Provider {
  readonly metadata = { name: 'custom' };
  readonly runsOn = 'server';
  events = new ours.OpenFeatureEventEmitter();
  async initialize() {
    this.events.emit(ours.ProviderEvents.Error, { errorCode: ours.ErrorCode.PROVIDER_FATAL });
  }
  resolveBooleanEvaluation = async (_: string, value: boolean) => ({ value });
  resolveStringEvaluation = async (_: string, value: string) => ({ value });
  resolveNumberEvaluation = async (_: string, value: number) => ({ value });
  resolveObjectEvaluation = async <T extends ours.JsonValue>(_: string, value: T) => ({ value });
}

export class Last extends ours.BaseEvaluationStrategy<ours.ProviderStatus, ours.Provider> {
  determineFinalResult<T extends ours.FlagValue>(
    _flag: ours.StrategyEvaluationContext,
    _context: ours.EvaluationContext,
    results: ours.ProviderResolutionResult<T>[],
  ): ours.FinalResult<T> {
    const last = results.at(-1)!;
    return this.hasError(last) ? this.collectProviderErrors(results) : this.resolutionToFinalResult(last);
  }
}

const client = ours.OpenFeature.setProvider('shop', new Custom()).getClient('shop');
client.addHandler(ours.ProviderEvents.ConfigurationChanged, (event) =>
  event?.flagsChanged?.map((key) => key.length),
);
expectTypeOf(client.getStringValue('k', 'a')).resolves.toEqualTypeOf<string>();
expectTypeOf((await client.getStringDetails<'a' | 'b'>('k', 'a')).value).toEqualTypeOf<'a' | 'b'>();
expectTypeOf<ours.ResolutionDetails<{ a: 1 }>['value']>().toEqualTypeOf<{ a: 1 }>();
// @ts-expect-error The default must be of the flag's type.
void client.getBooleanValue('k', 'no');

new ours.TypedInMemoryProvider({ k: { variants: { on: true }, defaultVariant: 'on', disabled: false } });
// @ts-expect-error The default variant must be one of the variants.
new ours.TypedInMemoryProvider({ k: { variants: { on: true }, defaultVariant: 'of', disabled: false } });
