// Which hosts may be named. As with a word of a route, many subjects must have used it, at a place where
// new ones do not keep coming. A place is one variant on one route.
import { hash32 } from '../../../src/telemetry/hash.js';
import { detached } from '../../../src/telemetry/text.js';
import type { OpenRequest } from '../capture/open-request.js';
import { isIdentityIn } from '../routes/path-words.js';
import { MAX_SHOWN_SIBLINGS, MIN_VISITORS, SETTLED } from '../routes/route-tree.js';

/** Stands for every host that is not named. */
export const OTHER_HOST = '(other hosts)';
const MAX_NAMED = 200;
const MAX_PLACES = 2000;
/** A host that this share of a place's requests call need not wait for the place to settle. */
const LEADING_SHARE = 0.8;
/** With more hosts than this from its start, a place is taken to have users' hosts. */
const FEW_HOSTS = 4;

interface Candidate {
  requests: number;
  /** Up to as many as it takes to be named. */
  readonly subjects: number[];
  hasEnoughSubjects: boolean;
}

/** The requests of one place that called a host with no name. Hosts are kept as hashes. */
class Place {
  readonly #hosts = new Map<number, Candidate>();
  #requests = 0;
  #isCrowded = false;

  get hasFewHosts(): boolean {
    return this.#hosts.size <= FEW_HOSTS;
  }

  add(hosts: readonly number[], { subject, hasSubject }: OpenRequest): void {
    this.#requests++;
    for (const host of hosts) {
      let candidate = this.#hosts.get(host);
      if (!candidate) {
        if ((this.#isCrowded = this.#hosts.size >= MAX_SHOWN_SIBLINGS.below)) continue;
        this.#hosts.set(host, (candidate = { requests: 0, subjects: [], hasEnoughSubjects: false }));
      }
      const { subjects } = candidate;
      candidate.requests++;
      if (!candidate.hasEnoughSubjects && !subjects.includes(subject))
        candidate.hasEnoughSubjects =
          subjects.push(subject) >= MIN_VISITORS[hasSubject ? 'subjects' : 'anonymous'];
    }
  }

  isDependency(host: number): boolean {
    return !!this.#hosts.get(host)?.hasEnoughSubjects && (this.#leads(host) || this.#hasSettled());
  }

  mayYetBeDependency(host: number): boolean {
    return this.#requests < SETTLED.requests && (this.hasFewHosts || this.#leads(host));
  }

  #leads(host: number): boolean {
    return (this.#hosts.get(host)?.requests ?? 0) >= LEADING_SHARE * this.#requests;
  }

  #hasSettled(): boolean {
    if (this.#isCrowded || this.#requests < SETTLED.requests) return false;
    let unknown = 0;
    for (const { requests, hasEnoughSubjects } of this.#hosts.values())
      if (!hasEnoughSubjects) unknown += requests;
    return unknown < SETTLED.unknownShare * this.#requests;
  }
}

function isNameIn(context: object, host: string): boolean {
  const hostname = host.replace(/:\d+$/, '');
  // The numbers of an address are no one's id.
  const labels = hostname.split('.').filter((label) => /\D/.test(label));
  return [hostname, ...labels].some((text) => isIdentityIn(context, text));
}

/** Tells a service's dependencies from the hosts that its users chose. */
export class HostNames {
  readonly #named = new Set<string>();
  readonly #places = new Map<string, Place>();

  nameOf(host: string): string {
    return this.#named.has(host) ? host : OTHER_HOST;
  }

  /**
   * Learns from the hosts that a request called. Gives those that are about to be named or not. They stay
   * out of its record, which keeps its names, so that no dependency is found under the placeholder.
   */
  learn(called: readonly string[], request: OpenRequest): string[] {
    const { context = {} } = request;
    if (this.#named.size >= MAX_NAMED) return [];
    const hosts = called.filter((host) => !this.#named.has(host) && !isNameIn(context, host));
    if (!hosts.length) return [];
    const hashes = hosts.map((host) => hash32(host));
    const places = this.#keysOf(request).map((key) => [key, this.#placeAt(key)] as const);
    for (const [key, place] of places) {
      place.add(hashes, request);
      const dependencies = hosts.filter((_, i) => place.isDependency(hashes[i]!));
      for (const host of dependencies) this.#named.add(detached(host));
      // A rarer dependency can then lead in its turn.
      if (dependencies.length && place.hasFewHosts) this.#places.delete(key);
    }
    // Places that keep being replaced would never decide.
    if (this.#places.size >= MAX_PLACES) return [];
    return hosts.filter(
      (host, i) => !this.#named.has(host) && places.some(([, place]) => place.mayYetBeDependency(hashes[i]!)),
    );
  }

  #keysOf({ recordedAs, judged, sides }: OpenRequest): string[] {
    const route = recordedAs?.id ?? recordedAs?.name;
    return [
      ...judged.map(({ flag, variant }) => `${route}\n${flag}\n${variant}`),
      ...sides.map(({ step, isNew }) => `${route}\n\n${step.rollout}\n${isNew}`),
    ];
  }

  #placeAt(key: string): Place {
    let place = this.#places.get(key);
    if (place) return place;
    if (this.#places.size >= MAX_PLACES) this.#places.delete(this.#places.keys().next().value!);
    this.#places.set(key, (place = new Place()));
    return place;
  }
}
