import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { context, createContextKey } from '@opentelemetry/api';
import { messageOf } from '../../../src/telemetry/text.js';
import type { RequestsHost } from '../metrics.js';
import { AnswerTimes } from './answer-times.js';
import type { CallSource } from './call-source.js';
import { HostNames } from './host-names.js';
import { nodeHttpSubscribers } from './node-http.js';
import { RequestCalls, type Hosts } from './request-calls.js';
import { undiciSubscribers } from './undici.js';

/** Exporters set this around their calls. `isTracingSuppressed` is in a package of the SDK. */
const SUPPRESS_TRACING = /* @__PURE__ */ createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/** Follows the outgoing HTTP calls of every request, by diagnostics channels. */
export class HttpClients {
  readonly #subscribed: [channel: string, subscriber: (message: unknown) => void][] = [];

  constructor(storage: CallSource['storage'], diagnostics: RequestsHost['diagnostics']) {
    const hosts: Hosts = {
      names: new HostNames(),
      times: new AnswerTimes(),
      onError: (error) => diagnostics.warn('calls', `could not follow an outgoing call: ${messageOf(error)}`),
    };
    const source: CallSource = {
      storage,
      warn: (kind, message) => diagnostics.warn(kind, message),
      begin(request, targetOf) {
        // No flag can have caused a call before the first, whose failure may well decide the variant.
        if (!request?.isFollowed || request.ended || context.active().getValue(SUPPRESS_TRACING))
          return undefined;
        const target = targetOf();
        return target && ((request.calls ??= new RequestCalls(request, hosts)) as RequestCalls).begin(target);
      },
    };
    const subscribers = { ...nodeHttpSubscribers(source), ...undiciSubscribers(source) };
    for (const [channel, onMessage] of Object.entries(subscribers))
      this.#subscribe(channel, (message) => {
        // What a subscriber throws becomes an uncaught exception.
        try {
          onMessage(message as never);
        } catch (error) {
          hosts.onError(error);
        }
      });
  }

  close(): void {
    for (const [channel, subscriber] of this.#subscribed.splice(0)) unsubscribe(channel, subscriber);
  }

  #subscribe(channel: string, subscriber: (message: unknown) => void): void {
    try {
      subscribe(channel, subscriber);
      this.#subscribed.push([channel, subscriber]);
    } catch {
      // An edge runtime may have only a stub of the module, and its `fetch` publishes nothing.
    }
  }
}
