import type { IncomingMessage } from 'node:http';
import { readProperty } from '../../../src/telemetry/text.js';

const PATH = /^[^?]*\/(graphql|gql)\/?(\?|$)/i;
const DOCUMENT = /^\s*((query|mutation|subscription)\b[\s\w]{0,100}[({@]|\{\s*\w+\s*[({}\w])/;

/** Whether a request looks like a GraphQL operation. The body shows only where a framework has parsed it. */
export function looksLikeGraphql(request: IncomingMessage, url: string): boolean {
  if (request.method === 'GET') return url.includes('query=') && PATH.test(url);
  if (request.method !== 'POST') return false;
  const { accept, 'content-type': type } = request.headers;
  if (PATH.test(url) || accept?.includes('application/graphql') || type?.includes('application/graphql'))
    return true;
  const query = readProperty(readProperty(request, 'body'), 'query');
  return typeof query === 'string' && DOCUMENT.test(query.slice(0, 200));
}
