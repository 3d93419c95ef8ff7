import type { CallResult } from '../../../src/analysis/record.js';
import { hash32 } from '../../../src/telemetry/hash.js';
import type { Calls, OpenRequest } from '../capture/open-request.js';
import type { AnswerTimes } from './answer-times.js';
import { OTHER_HOST, type HostNames } from './host-names.js';

/** Of one request. Hosts past the limit are taken as one, and calls past it are not followed. */
const MOST = { hosts: 16, waiting: 256, failures: 64 };

/** How a call ended, other than with a whole answer. The application `aborted` it for no reason that it gave. */
export type Interruption = 'error' | 'timeout' | 'aborted';

export interface CallTarget {
  readonly host: string;
  readonly method: string;
  /** With its query. */
  readonly path: string;
}

/** What all requests' calls share. */
export interface Hosts {
  readonly names: HostNames;
  readonly times: AnswerTimes;
  onError(error: unknown): void;
}

/** One outgoing call. Its path is kept as hashes. */
export class Call {
  readonly host: string;
  /** Its method and path. */
  readonly operation: number;
  /** Set for a GET, of which two with one URL ask for the same thing. */
  readonly url: number | undefined;
  readonly startedAt = performance.now();
  failedAt: number | undefined;
  isAnswered = false;
  isOver = false;
  /** A call for the same path, perhaps to another host, succeeded while this one waited. */
  isHedged = false;
  /** Tells of an end that its client has yet to publish. */
  poll: (() => Interruption | undefined) | undefined;

  constructor(
    readonly of: RequestCalls,
    { host, method, path }: CallTarget,
  ) {
    this.host = host;
    this.operation = hash32(`${method} ${path.split('?', 1)[0]}`);
    this.url = method === 'GET' ? hash32(path) : undefined;
  }

  isSameGetAs(other: Call): boolean {
    return this.url !== undefined && this.url === other.url && this.host === other.host;
  }

  isRetriedBy(other: Call): boolean {
    const isLater = other.startedAt >= this.failedAt!;
    return (
      (isLater && this.host === other.host && this.operation === other.operation) || this.isSameGetAs(other)
    );
  }
}

/** The outgoing calls of one request. */
export class RequestCalls implements Calls {
  readonly #request: OpenRequest;
  readonly #hosts: Hosts;
  readonly #called = new Set<string>();
  readonly #waiting = new Set<Call>();
  /** Those that no retry has made good. */
  #failures: Call[] = [];
  /** The hosts that may or may not get a name, and are left out until that is known. */
  #undecided: readonly string[] = [];
  #onLateFailure: ((results: CallResult[] | undefined) => void) | undefined;

  constructor(request: OpenRequest, hosts: Hosts) {
    this.#request = request;
    this.#hosts = hosts;
  }

  begin(target: CallTarget): Call | undefined {
    // This may be the retry of one that was just given up.
    this.#poll();
    if (this.#waiting.size >= MOST.waiting) return undefined;
    const call = new Call(this, target);
    this.#waiting.add(call);
    this.#noteHost(call);
    return call;
  }

  answer(call: Call, status: number): void {
    if (call.isOver || status < 200) return;
    call.isAnswered = true;
    if (status >= 500) return this.interrupt(call, 'error');
    this.#stopWaiting(call);
    this.#hosts.times.add(this.#hosts.names.nameOf(call.host), performance.now() - call.startedAt);
    if (status >= 400) return;
    if (this.#failures.length) this.#failures = this.#failures.filter((failed) => !failed.isRetriedBy(call));
    for (const other of this.#waiting) {
      other.isHedged ||= other.operation === call.operation;
      if (other.isSameGetAs(call)) this.interrupt(other, 'aborted');
    }
  }

  /** Also after the headers, since a body can break off. */
  interrupt(call: Call, cause: Interruption): void {
    if (call.isOver) return;
    call.isOver = true;
    this.#stopWaiting(call);
    if (cause === 'aborted' && !this.#hasHung(call)) return;
    call.failedAt = performance.now();
    const isNews = !this.#failures.some(({ host }) => host === call.host);
    if (this.#failures.length < MOST.failures) this.#failures.push(call);
    if (isNews) this.#onLateFailure?.(this.#byHost());
  }

  /** It never throws. A call that still waits or was cancelled counts as made, lest the failed ones seem to be most. */
  results(): CallResult[] | undefined {
    try {
      this.#poll();
      const called = [...this.#called].filter((host) => host !== OTHER_HOST);
      this.#undecided = this.#hosts.names.learn(called, this.#request);
      return this.#byHost();
    } catch (error) {
      this.#hosts.onError(error);
      return undefined;
    }
  }

  onLateFailure(listener: (results: CallResult[] | undefined) => void): void {
    this.#onLateFailure = listener;
  }

  #byHost(): CallResult[] | undefined {
    const failedBy = new Map<string, boolean>();
    const note = (host: string, failed: boolean): void => {
      if (!this.#undecided.includes(host)) failedBy.set(this.#hosts.names.nameOf(host), failed);
    };
    for (const host of this.#called) note(host, false);
    for (const { host } of this.#failures) note(host, true);
    return failedBy.size ? Array.from(failedBy, ([host, failed]) => ({ host, failed })) : undefined;
  }

  #hasHung({ isAnswered, isHedged, host, startedAt }: Call): boolean {
    const { names, times } = this.#hosts;
    return !isAnswered && !isHedged && times.isHang(names.nameOf(host), performance.now() - startedAt);
  }

  #noteHost({ host }: Call): void {
    const hasRoom = this.#called.size < MOST.hosts || this.#called.has(host);
    this.#called.add(hasRoom ? host : this.#hosts.names.nameOf(host));
  }

  #stopWaiting(call: Call): void {
    this.#waiting.delete(call);
    call.poll = undefined;
  }

  #poll(): void {
    for (const call of this.#waiting) {
      const cause = call.poll?.();
      if (cause) this.interrupt(call, cause);
    }
  }
}
