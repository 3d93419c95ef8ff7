import type { IncomingMessage } from 'node:http';
import { trace, type Context } from '@opentelemetry/api';
import { RPC_METADATA } from '../../src/telemetry/rpc-metadata.js';
import { readProperty } from '../../src/telemetry/text.js';
import { mountOf } from './express-mounts.js';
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

/** By the framework's template, else by OpenTelemetry's `http.route`, else by the path. */
export function routeOf(
  tree: RouteTree,
  { request, url, template, traced }: RouteClues,
  visit: Visit,
): Route {
  if (usable(template)) return tree.declared([], template!, visit);
  const path = segmentsOf(url.replace(/^\w+:\/\/[^/]*|[?#].*/gs, ''));
  const declared = readProperty(request, 'route');
  const express = usable(readProperty(declared, 'path'));
  if (express) {
    const mount = mountOf(readProperty(request, 'app'), declared as object, path);
    if (mount) return tree.declared([], ['', ...mount, express.replace(/^\//, '')].join('/'), visit);
    // A function stands between the app and the router, so the mount is learnt from the paths.
    const own = segmentsOf(express);
    if (!VARIABLE_LENGTH.test(express))
      return tree.declared(path.slice(0, Math.max(path.length - own.length, 0)), express, visit);
    const mountLength = path.indexOf(own[0]!.split(VARIABLE_LENGTH)[0]!);
    if (mountLength >= 0) return tree.declared(path.slice(0, mountLength), express, visit);
  }
  const fromTrace = traced && tracedTemplate(traced);
  return fromTrace ? tree.declared([], fromTrace, visit) : tree.matching(path, visit);
}
