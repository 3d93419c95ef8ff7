import type { IncomingMessage } from 'node:http';
import { trace, type Context } from '@opentelemetry/api';
import { RPC_METADATA } from '../../../src/telemetry/rpc-metadata.js';
import { readProperty } from '../../../src/telemetry/text.js';
import { expressTemplate, withoutParameters } from './express-mounts.js';
import { segmentsOf, type Route, type RouteTree, type Visit } from './route-tree.js';

/** A template that takes every path names no route. */
const CATCH_ALL = /^\/?(\{?\/?\*\w*\}?|\(\.\*\)|\[+\.\.\.\w+\]+)$/;
/** Its paths differ in their number of segments. */
const VARIABLE_LENGTH = /[*{(?+]/;

/** What tells of an HTTP request's route. */
export interface RouteClues {
  readonly request: IncomingMessage;
  /** As it came, since routers change it. */
  readonly url: string;
  /** From Fastify. */
  readonly template: string | undefined;
  /** OpenTelemetry's context at its first flag. */
  readonly traced: Context | undefined;
  /** The Express app that was handling it then. */
  readonly app: unknown;
}

function usable(template: unknown): string | undefined {
  return typeof template === 'string' && template && !CATCH_ALL.test(template) ? template : undefined;
}

function tracedTemplate(traced: Context): string | undefined {
  const metadata = traced.getValue(RPC_METADATA);
  // The SDK's spans show their attributes. The API's interface does not.
  const routeOf = (span: unknown): unknown => readProperty(readProperty(span, 'attributes'), 'http.route');
  return usable(
    readProperty(metadata, 'route') ??
      routeOf(readProperty(metadata, 'span')) ??
      routeOf(trace.getSpan(traced)),
  );
}

/** Express refuses a parameter that cannot be decoded, and its patterns throw. */
function decodable(segment: string): string {
  try {
    return segment.includes('%') ? (decodeURIComponent(segment), segment) : segment;
  } catch {
    return segment.replaceAll('%', '%25');
  }
}

/** By the framework's template, else by OpenTelemetry's `http.route`, else by the path. */
export function routeOf(
  tree: RouteTree,
  { request, url, template, traced, app = readProperty(request, 'app') }: RouteClues,
  visit: Visit,
): Route {
  if (usable(template)) return tree.declared([], template!, visit);
  const whole = segmentsOf(url.replace(/^\w+:\/\/[^/]*|[?#].*/gs, '')).map(decodable);
  const route = readProperty(request, 'route');
  const pattern = readProperty(route, 'path');
  const own = usable(pattern);
  const hasRoute = !!own || typeof pattern === 'object';
  // A mounted app is the request's app only while it handles it.
  const apps = [...new Set([app, readProperty(request, 'app')])];
  for (const one of hasRoute ? apps : []) {
    const express = usable(expressTemplate(one, route as object, own, whole));
    if (express) return tree.declared([], express, visit);
  }
  const path = app ? withoutParameters(app, whole, hasRoute) : whole;
  if (own) {
    // A function stands between the app and the router, so the mount is learnt from the paths.
    const segments = segmentsOf(own);
    const mountLength = VARIABLE_LENGTH.test(own)
      ? whole.indexOf(segments[0]!.split(VARIABLE_LENGTH)[0]!)
      : Math.max(path.length - segments.length, 0);
    if (mountLength >= 0) return tree.declared(path.slice(0, mountLength), own, visit);
  }
  const fromTrace = traced && tracedTemplate(traced);
  if (fromTrace) return tree.declared([], fromTrace, visit);
  // Any segment may be one of that route's parameters.
  return tree.matching(hasRoute ? path.map(() => '*') : path, visit);
}
