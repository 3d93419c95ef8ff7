import { readProperty } from '../src/telemetry/text.js';

/** Throws when a framework has called a handler with objects of its own. */
export function checkNodeResponse(owner: string, response: unknown): void {
  if (typeof readProperty(response, 'writeHead') !== 'function')
    throw new TypeError(
      `${owner}: handler takes the request and response of node:http, and not those of a fetch handler. In Fastify, pass request.raw and reply.hijack().raw`,
    );
}
