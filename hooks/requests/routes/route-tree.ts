import { hash32 } from '../../../src/telemetry/hash.js';
import { detached } from '../../../src/telemetry/text.js';
import {
  isBeforeAName,
  isBeforeEndpoints,
  isCapitalised,
  isCommonWord,
  isIdentityIn,
  isWord,
} from './path-words.js';
import { countBits, VisitorSketch } from './visitor-sketch.js';

const MAX_DEPTH = 8;
/** Templates come from frameworks and tracers, which may put anything in them. */
const MAX_SEGMENTS = 20_000;
const MAX_TEMPLATE_LENGTH = 1000;
const MAX_LEARNT = 3000;
const MAX_LEARNT_SIBLINGS = 120;
/** With more words than this at one position, they are more likely names than routes, and are hidden. They are still judged apart. */
export const MAX_SHOWN_SIBLINGS = { root: 40, below: 20 };
/** A word becomes a segment once so many subjects have asked for it. Without subjects, 12 takes about 20 requests. */
export const MIN_VISITORS = { subjects: 5, anonymous: 12 };
/** A learnt word is shown once its place has had so many requests, and so few of the latest brought an unknown word. */
export const SETTLED = { requests: 30, unknownShare: 0.1 };
/** A word that may well be a name is shown once its subjects fill so many of 32 bits, which takes about 80 of them. */
const POPULAR_BITS = 30;
const PARAMETER = /[:*{[(?]/;
/** It has a fixed start, as `@:handle` has, which tells it from other parameters at its place. */
const PREFIXED = /^[^:*{[(?]/;
const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

/** A request, as far as its route is concerned. */
export interface Visit {
  readonly method: string;
  /** A hash of its subject, or of itself. */
  readonly subject: number;
  readonly hasSubject: boolean;
  readonly context: object;
  readonly isNotFound: boolean;
}

/** One method on one path. */
export interface Route {
  /** Set where the name may still change. */
  readonly id?: number;
  readonly name: string;
}

/** A place in paths: a word, or whatever varies there. */
class Segment {
  readonly words = new Map<string, Segment>();
  any: Segment | undefined;
  readonly routes = new Map<string, Route>();
  /** A framework has named the route that ends here, from `base` on. */
  template: { readonly base: Segment; readonly text: string } | undefined;
  /** Its word is known to be no one's name. */
  isPublic = false;
  hasSettled = false;
  /** Each subject that has asked for it sets one. */
  subjectBits = 0;

  // Of what comes after it.
  holdsNames: boolean;
  learnt = 0;
  /** How many of the learnt words have a word after them, as each tenant's name has in `/api/acme/orders`. */
  prefixes = 0;
  requests = 0;
  unknownShare = 0;
  lastNewcomer: number | undefined;

  /** @param word Unset for what varies. */
  constructor(
    readonly id: number,
    readonly parent?: Segment,
    readonly word?: string,
  ) {
    this.holdsNames = !!word && isBeforeAName(word.toLowerCase());
  }

  get path(): string {
    const { parent } = this;
    if (!parent) return '';
    return `${parent.path}/${this.isPublic || this.#isRouteWord(parent) ? this.word : '*'}`;
  }

  #isRouteWord(parent: Segment): boolean {
    if (!this.hasSettled || parent.holdsNames) return false;
    const isPopular = countBits(this.subjectBits) >= POPULAR_BITS;
    const most = MAX_SHOWN_SIBLINGS[parent.parent ? 'below' : 'root'];
    // A capital suggests a name, unless the application spells its routes so.
    if (parent.learnt <= most) return isPopular || !isCapitalised(this.word) || isCapitalised(parent.word);
    return (
      isPopular &&
      isBeforeEndpoints(parent.word) &&
      parent.prefixes <= most &&
      parent.learnt < MAX_LEARNT_SIBLINGS
    );
  }

  /** With the words that are not shown. */
  get fullPath(): string {
    return this.parent ? `${this.parent.fullPath}/${this.word?.toLowerCase() ?? '*'}` : '';
  }
}

class MethodRoute implements Route {
  readonly id: number;
  readonly #segment: Segment;
  readonly #method: string;

  constructor(segment: Segment, method: string) {
    this.id = hash32(`${method} ${segment.fullPath}`);
    this.#segment = segment;
    this.#method = method;
  }

  /** With its method, if the path has been asked for with another too. */
  get name(): string {
    const { template, routes } = this.#segment;
    const path =
      (template ? template.base.path + template.text : this.#segment.path).replace(/\/$/, '') || '/';
    const isAlone = [...routes.keys()].every(
      (other) => other === this.#method || other === 'HEAD' || other === 'OPTIONS',
    );
    return isAlone ? path : `${this.#method} ${path}`;
  }
}

const NOT_FOUND: Route = { name: '(not found)' };
const PAST_LIMIT: Route = { name: '(other)' };

export function isParameter(segment: string): boolean {
  return PARAMETER.test(segment);
}

export function segmentsOf(path: string): string[] {
  return path.split('/').filter(Boolean);
}

/**
 * The routes of a process's servers, as frameworks declare them and as paths teach them. They are in
 * one tree, so that a request which fails before it is routed is judged with its route's others.
 */
export class RouteTree {
  readonly #root = new Segment(0);
  readonly #byId = new Map<number, Route>();
  readonly #onFull: () => void;
  #sketch: VisitorSketch | undefined;
  #segments = 1;
  #learnt = 0;

  constructor(onFull: () => void) {
    this.#onFull = onFull;
  }

  /** @param mount The segments of the path before those that the template stands for. They may hold a user's name. */
  declared(mount: readonly string[], template: string, visit: Visit): Route {
    const text = template.slice(0, MAX_TEMPLATE_LENGTH);
    // A route that answers 404 is there all the same.
    const base = this.#walk(mount, { ...visit, isNotFound: false });
    let at = base;
    for (const word of segmentsOf(text))
      at &&= PREFIXED.test(word) ? this.#known(at, word.toLowerCase(), word) : this.#any(at);
    if (!at) return PAST_LIMIT;
    at.template ??= { base: base!, text: detached(text.startsWith('/') ? text : `/${text}`) };
    return this.#routeAt(at, visit);
  }

  /** The route of a path, which it also learns from. */
  matching(path: readonly string[], visit: Visit): Route {
    const end = this.#walk(path, visit);
    if (visit.isNotFound && !end?.routes.has(visit.method)) return NOT_FOUND;
    return end ? this.#routeAt(end, visit) : PAST_LIMIT;
  }

  /** Takes up the words that another instance shows in a route's name. They can be hidden again, as any learnt word. */
  learn(name: string): void {
    const path = name.replace(/^[A-Z]+ /, '');
    let at: Segment | undefined = this.#root;
    for (const word of path.startsWith('/') ? segmentsOf(path).slice(0, MAX_DEPTH) : []) {
      if (!at || this.#learnt >= MAX_LEARNT) return;
      const key = word.toLowerCase();
      if (word === '*') at = this.#any(at);
      else if (
        !at.words.has(key) &&
        (isParameter(word) || !isWord(word) || at.holdsNames || at.learnt >= MAX_LEARNT_SIBLINGS)
      )
        return;
      else {
        if (!at.words.has(key)) [at.learnt, this.#learnt] = [at.learnt + 1, this.#learnt + 1];
        at = at.words.get(key) ?? this.#add(at, key, word);
        if (at) [at.hasSettled, at.subjectBits] = [true, -1];
      }
    }
  }

  nameOf(id: number): string | undefined {
    return this.#byId.get(id)?.name;
  }

  #routeAt(end: Segment, visit: Visit): Route {
    const method = METHODS.includes(visit.method) ? visit.method : 'OTHER';
    let route = end.routes.get(method);
    if (route) return route;
    end.routes.set(method, (route = new MethodRoute(end, method)));
    this.#byId.set(route.id!, route);
    return route;
  }

  /** Gives nothing past the limit, or for an unknown path that was not found, from which nothing is learnt. */
  #walk(path: readonly string[], visit: Visit): Segment | undefined {
    let at: Segment | undefined = this.#root;
    for (let depth = 0; at && depth < Math.min(path.length, MAX_DEPTH); depth++) {
      const key = path[depth]!.toLowerCase();
      at = visit.isNotFound ? (at.words.get(key) ?? at.any) : this.#step(at, key, path[depth]!, visit);
    }
    return at;
  }

  #step(at: Segment, key: string, word: string, visit: Visit): Segment | undefined {
    const known = at.words.get(key);
    const isCandidate = !known && !at.any?.template && isWord(word);
    // One scanner's many unknown words count once.
    if (!isCandidate || visit.subject !== at.lastNewcomer)
      at.unknownShare += (Number(isCandidate) - at.unknownShare) / Math.min(++at.requests, 50);
    if (isCandidate) at.lastNewcomer = visit.subject;
    const next = known ?? (isCandidate ? this.#learn(at, key, word, visit) : undefined);
    if (next) next.hasSettled ||= at.requests >= SETTLED.requests && at.unknownShare < SETTLED.unknownShare;
    if (next && visit.hasSubject) next.subjectBits |= 1 << (visit.subject >>> 27);
    return next ?? this.#any(at);
  }

  #learn(
    at: Segment,
    key: string,
    word: string,
    { subject, hasSubject, context }: Visit,
  ): Segment | undefined {
    if (this.#learnt >= MAX_LEARNT) return undefined;
    if (isCommonWord(key)) {
      this.#learnt++;
      return this.#known(at, key, word);
    }
    at.holdsNames ||= isIdentityIn(context, key);
    if (at.holdsNames || at.learnt >= MAX_LEARNT_SIBLINGS) return undefined;
    const visitors = (this.#sketch ??= new VisitorSketch()).add(`${at.id}/${key}`, subject);
    if (visitors < MIN_VISITORS[hasSubject ? 'subjects' : 'anonymous']) return undefined;
    at.learnt++;
    this.#learnt++;
    return this.#add(at, key, word);
  }

  #known(at: Segment, key: string, word: string): Segment | undefined {
    const segment = at.words.get(key) ?? this.#add(at, key, word);
    if (segment) segment.isPublic = true;
    return segment;
  }

  #any(at: Segment): Segment | undefined {
    return (at.any ??= this.#add(at));
  }

  #add(at: Segment, key?: string, word?: string): Segment | undefined {
    if (this.#segments >= MAX_SEGMENTS) return void this.#onFull();
    const segment = new Segment(this.#segments++, at, word && detached(word));
    if (key && !at.words.size && at.word && !at.isPublic) at.parent!.prefixes++;
    if (key) at.words.set(detached(key), segment);
    return segment;
  }
}
