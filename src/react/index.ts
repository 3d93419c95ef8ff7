'use client';

import {
  createContext,
  createElement,
  useCallback,
  useContext,
  useMemo,
  useSyncExternalStore,
  type ReactElement,
  type ReactNode,
} from 'react';
import type { ClientProviderStatus } from '../core/events.js';
import type { EvaluationDetails, FlagValue } from '../core/flag-types.js';
import { OpenFeatureAPI } from '../web/api.js';
import type { SubscribableClient, Tracking } from '../web/types.js';
import { flagReader, started } from './flag-store.js';

/** The props of {@link OpenFeatureProvider}. */
export interface OpenFeatureProviderProps {
  /** The default is the global API of `flagscope/web`. On a server, give each render an isolated one. */
  api?: OpenFeatureAPI;
  domain?: string;
  /** A client of `flagscope/web`, in place of `api` and `domain`. */
  client?: SubscribableClient;
  children?: ReactNode;
}

/** A flag's result. A default of `false` gives a `boolean`, not the literal type. */
export type FlagResult<T extends FlagValue> = EvaluationDetails<
  T extends boolean ? boolean : T extends string ? string : T extends number ? number : T
>;

const ClientContext = createContext<SubscribableClient | undefined>(undefined);
let defaultClient: SubscribableClient | undefined;

/** Chooses the client of the hooks below it. Without one they use the global API's default domain. */
export function OpenFeatureProvider({
  api,
  domain,
  client,
  children,
}: OpenFeatureProviderProps): ReactElement {
  const value = useMemo(
    () => client ?? (api ?? OpenFeatureAPI.getInstance()).getClient(domain),
    [client, api, domain],
  );
  if (typeof value.subscribe !== 'function')
    throw new TypeError("OpenFeatureProvider needs an API or client from 'flagscope/web'");
  return createElement(ClientContext.Provider, { value }, children);
}

function useClient(): SubscribableClient {
  return useContext(ClientContext) ?? (defaultClient ??= OpenFeatureAPI.getInstance().getClient());
}

function useReading<T>(client: SubscribableClient, read: () => T): T {
  const subscribe = useCallback((listener: () => void) => client.subscribe(listener), [client]);
  return useSyncExternalStore(subscribe, read, read);
}

function useResult<T extends FlagValue>(flagKey: string, defaultValue: T, suspends: boolean): FlagResult<T> {
  const client = useClient();
  // By its JSON, since an object literal is a new default at every render.
  const read = useMemo(
    () => flagReader(client, flagKey, defaultValue, suspends),
    [client, flagKey, JSON.stringify(defaultValue), suspends],
  );
  const details = useReading(client, read);
  // eslint-disable-next-line @typescript-eslint/only-throw-error -- how a component suspends in both React 18 and 19
  if (!details) throw started(client);
  return details as FlagResult<T>;
}

/** Evaluates a flag by the type of its default. The component renders again only when the result changes. */
export function useFlag<T extends FlagValue>(flagKey: string, defaultValue: T): FlagResult<T> {
  return useResult(flagKey, defaultValue, false);
}

/** As {@link useFlag}, and suspends while the provider is not ready. With no provider set it gives the default at once. */
export function useSuspenseFlag<T extends FlagValue>(flagKey: string, defaultValue: T): FlagResult<T> {
  return useResult(flagKey, defaultValue, true);
}

/** Gives `{ track }`, which keeps its identity between renders. */
export function useTrack(): Tracking {
  const client = useClient();
  return useMemo(() => ({ track: client.track.bind(client) }), [client]);
}

/** The status of the client's provider. */
export function useProviderStatus(): ClientProviderStatus {
  const client = useClient();
  return useReading(client, () => client.providerStatus);
}
