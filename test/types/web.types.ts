import { OFREPWebProvider } from '@openfeature/ofrep-web-provider';
import type * as official from '@openfeature/web-sdk';
import { TelemetryHook } from 'flagscope/hooks';
import { useFlag } from 'flagscope/react';
import * as ours from 'flagscope/web';
import { expectTypeOf } from 'vitest';

declare const theirs: { provider: official.Provider; hook: official.Hook; api: official.OpenFeatureAPI };

export const providers: ours.Provider[] = [theirs.provider, new OFREPWebProvider({ baseUrl: '' })];
export const asTheirClient: official.Client = ours.OpenFeature.getClient();
const telemetry = new TelemetryHook();
telemetry.bridge(theirs.api.addHooks(telemetry));
telemetry.bridge(ours.OpenFeature.addHooks(telemetry, theirs.hook));
theirs.api.setProvider(new ours.MultiProvider([{ provider: new ours.InMemoryProvider() }]));

expectTypeOf(useFlag('k', false).value).toEqualTypeOf<boolean>();
expectTypeOf(useFlag('k', { size: 1 }).value).toEqualTypeOf<{ size: number }>();

export class Emitter extends ours.GenericEventEmitter<ours.ProviderEvents, { region: string }> {}
expectTypeOf(new ours.InMemoryProvider().putConfiguration({})).toEqualTypeOf<Promise<void>>();
