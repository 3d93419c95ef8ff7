import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { SpanKind, type Tracer } from '@opentelemetry/api';
import type { EvaluationContext } from 'flagscope';
import type { Shop } from './shop.js';

const ROUTES = ['/', '/product/:id', '/search', '/cart', '/buy'];
/** Gold accounts have large carts. They also get free shipping, which is not why they are slow. */
const GOLD_CART_MS = 25;

export type Handler = (request: IncomingMessage, response: ServerResponse) => unknown;

function reply(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
}

function fieldsIn(json: string | null): EvaluationContext | undefined {
  try {
    return json ? (JSON.parse(json) as EvaluationContext) : undefined;
  } catch {
    return undefined;
  }
}

/** The shop's routes, each request in a span, and `mounts` by the first step of their path. */
export function shopServer(shop: Shop, tracer: Tracer, mounts: Record<string, Handler>): Server {
  async function route(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const [path = '', query] = (request.url ?? '').split('?');
    const mount = `/${path.split('/')[1]}`;
    if (mounts[mount]) return mounts[mount](request, response);
    if (path === '/tally') return reply(response, 200, Object.fromEntries(shop.tally));
    const template = path.replace(/^\/product\/\d+$/, '/product/:id');
    if (!ROUTES.includes(template)) return reply(response, 404, { error: 'no such page' });

    const params = new URLSearchParams(query);
    const visitor = {
      targetingKey: params.get('user') ?? 'guest',
      plan: params.get('plan') ?? 'free',
      ...fieldsIn(params.get('context')),
    };
    return tracer.startActiveSpan(`GET ${template}`, { kind: SpanKind.SERVER }, async (span) => {
      if (path === '/buy') shop.buy(visitor, Number(params.get('amount')));
      const page = path === '/buy' ? {} : await shop.page(visitor, path === '/cart');
      if (shop.isStaged && path === '/cart' && visitor.plan === 'gold') await sleep(GOLD_CART_MS);
      span.end();
      // The fault that the demo's canary brings.
      reply(
        response,
        shop.isStaged && path === '/search' && page['search-ranker'] === 'canary' ? 500 : 200,
        page,
      );
    });
  }
  return createServer((request, response) => void route(request, response));
}

/** Gives the server's URL. */
export async function listen(server: Server, host: string, port: number): Promise<string> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause = code === 'EADDRINUSE' ? 'the port is in use; choose another with --port' : message;
    throw new Error(`Cannot listen on ${host}:${port}: ${cause}`, { cause: error });
  }
  const { address, family, port: bound } = server.address() as AddressInfo;
  const reachable =
    address === '0.0.0.0' || address === '::' ? '127.0.0.1' : family === 'IPv6' ? `[${address}]` : address;
  return `http://${reachable}:${bound}`;
}
