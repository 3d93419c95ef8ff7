import type { IncomingMessage, ServerResponse } from 'node:http';
import { promisify } from 'node:util';
import { constants, gzip } from 'node:zlib';
import { messageOf } from '../../src/telemetry/text.js';
import { checkNodeResponse } from '../node-response.js';
import type { MetricsRegistry } from './peer.cjs';
import { scrapeInChunks } from './scrape.js';

/** Goes by the q-value of `gzip` in `Accept-Encoding`, or else by that of `*`. */
function acceptsGzip(header: unknown): boolean {
  const offers = typeof header === 'string' ? header.toLowerCase().split(',') : [];
  const offer = (pattern: RegExp): string | undefined => offers.find((text) => pattern.test(text));
  const chosen = offer(/^\s*(x-)?gzip\s*(;|$)/) ?? offer(/^\s*\*\s*(;|$)/);
  return chosen !== undefined && !/;\s*q\s*=\s*0(\.0*)?\s*$/.test(chosen);
}

/** Answers a scrape with all that is in the registry. It rejects only if it is not given a response. */
export async function answerScrape(
  registry: MetricsRegistry,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  checkNodeResponse('prometheus', response);
  const vary = [response.getHeader?.('vary') ?? [], 'accept-encoding'].flat().join(', ');
  let status = 200;
  let headers: Record<string, string> = { 'content-type': registry.contentType, vary };
  let body: string | Buffer;
  try {
    body = (await scrapeInChunks(registry)).join('');
    if (acceptsGzip(request?.headers?.['accept-encoding'])) {
      // In the thread pool. The text repeats itself so much that higher levels gain little.
      body = await promisify(gzip)(body, { level: constants.Z_BEST_SPEED });
      headers['content-encoding'] = 'gzip';
    }
  } catch (error) {
    status = 500;
    headers = { 'content-type': 'text/plain; charset=utf-8' };
    body = `A metric failed to collect: ${messageOf(error)}\n`;
  }
  if (!response.headersSent) response.writeHead(status, headers).end(body);
}
