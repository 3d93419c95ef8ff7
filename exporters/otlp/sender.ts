import { context, ROOT_CONTEXT } from '@opentelemetry/api';
import type { ExportResult } from '@opentelemetry/core';
import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import type { TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import type { DropReason } from '../../src/telemetry/metrics/diagnostics.js';
import { messageOf, readProperty } from '../../src/telemetry/text.js';
import type { Answer, Connection, Route } from './delegates.js';
import type { Sdk } from './peers.cjs';

/** A server's own words may repeat our headers, so an error that has a code is told by that alone. */
function describe(error: unknown): string {
  const code = readProperty(error, 'code');
  if (typeof code === 'number') return `status ${code}`;
  return typeof code === 'string' ? code : messageOf(error);
}

/** Sends one signal's batches, one at a time, and counts each item that does not arrive. */
export class Sender {
  #connection: Connection | undefined;
  #last: Promise<void> = Promise.resolve();
  readonly #open = new Set<{ count: number }>();
  #endsAt = Infinity;
  #rejected = 0;
  readonly #sdk: Sdk;
  readonly #route: Route;
  readonly #signal: 'span' | 'log' | 'metric';
  readonly #source: TelemetrySource;

  constructor(sdk: Sdk, route: Route, signal: 'span' | 'log' | 'metric', source: TelemetrySource) {
    this.#sdk = sdk;
    this.#route = route;
    this.#signal = signal;
    this.#source = source;
  }

  /** Never rejects. */
  send(payload: unknown, count: number): Promise<void> {
    const batch = { count };
    this.#open.add(batch);
    return (this.#last = this.#last.then(async () => {
      const lost = this.#open.has(batch) ? await this.#attempt(payload, count) : undefined;
      if (this.#open.delete(batch) && lost) this.#source.drop(this.#signal, ...lost);
    }));
  }

  /** From now on no export outlasts this time, so that nothing holds the process after shutdown. */
  endBy(time: number): void {
    this.#endsAt = time;
  }

  /** Counts what is still on its way as dropped. */
  close(): void {
    this.#endsAt = -Infinity;
    for (const { count } of this.#open) this.#source.drop(this.#signal, 'shutdown', count);
    this.#open.clear();
    this.#disconnect();
  }

  async #attempt(payload: unknown, count: number): Promise<[DropReason, number] | undefined> {
    const timeoutMs = Math.floor(Math.min(this.#route.timeoutMs, this.#endsAt - performance.now()));
    if (timeoutMs < 1) return ['shutdown', count];
    // A connection's time limit is fixed when it is made.
    if (this.#endsAt < Infinity) this.#disconnect();

    this.#rejected = 0;
    const { error, code } = await this.#export(payload, timeoutMs);
    const where = `the collector at ${this.#route.address}`;
    if (code !== this.#sdk.core.ExportResultCode.SUCCESS) {
      // A gRPC channel that has failed would back off for up to two minutes.
      this.#disconnect();
      this.#source.warn(
        'otlp export',
        `cannot export to ${where} (${describe(error)}); what is lost is counted as dropped`,
      );
      return ['export_failed', count];
    }
    if (!this.#rejected) return undefined;
    this.#source.warn('otlp rejected', `${where} rejected part of an export, which is counted as dropped`);
    return ['rejected', Math.min(this.#rejected, count)];
  }

  #export(payload: unknown, timeoutMs: number): Promise<ExportResult> {
    const { ExportResultCode, suppressTracing } = this.#sdk.core;
    let timer: ReturnType<typeof setTimeout> | undefined;
    return new Promise<ExportResult>((resolve, reject) => {
      // The exporter's own limit covers neither connecting nor an answer that trickles in.
      timer = inBackground(() => reject(new Error('no answer in time')), timeoutMs);
      const { delegate } = (this.#connection ??= this.#route.connect(timeoutMs, (answer) =>
        this.#note(answer),
      ));
      context.with(suppressTracing(ROOT_CONTEXT), () => delegate.export(payload, resolve));
    })
      .catch((error: Error) => ({ code: ExportResultCode.FAILED, error }))
      .finally(() => clearTimeout(timer));
  }

  #note({ partialSuccess = {} }: Answer): void {
    const { rejectedSpans, rejectedLogRecords, rejectedDataPoints } = partialSuccess;
    this.#rejected = Number(rejectedSpans ?? rejectedLogRecords ?? rejectedDataPoints) || 0;
  }

  #disconnect(): void {
    this.#connection?.cut();
    this.#connection?.delegate.shutdown().catch(() => {});
    this.#connection = undefined;
  }
}
