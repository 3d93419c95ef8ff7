import { Budget } from '../../src/telemetry/limits.js';
import { detached, readProperty } from '../../src/telemetry/text.js';
import type { Requests } from './requests.js';
import { isWord } from './routes/path-words.js';

/** The route of a request that was invalid, or was answered before its operation ran. */
const NO_OPERATION = '(no operation)';
const BATCH = '(batch)';
/** Of clients' names, and again of root fields. Both together leave room among the judge's routes. */
const MAX_NAMES = 200;
const MAX_NAME_LENGTH = 64;
const CLIENT_CODES: unknown[] = [
  'BAD_REQUEST',
  'BAD_USER_INPUT',
  'FORBIDDEN',
  'UNAUTHENTICATED',
  'UNAUTHORIZED',
];
/** A gateway's errors may have no path. */
const SERVER_CODES: unknown[] = ['INTERNAL_SERVER_ERROR', 'DOWNSTREAM_SERVICE_ERROR'];

/** What is read of a node of a GraphQL document. */
interface Node {
  readonly kind: string;
  readonly name?: { readonly value: string } | undefined;
  readonly operation?: string;
  readonly selectionSet?: { readonly selections: readonly Node[] } | undefined;
}

interface ApolloListener {
  didResolveOperation(context: { readonly operation?: Node | undefined }): Promise<void>;
  didEncounterErrors(context: { readonly errors: readonly unknown[] }): Promise<void>;
  didEncounterSubsequentErrors(context: unknown, errors: readonly unknown[]): Promise<void>;
}

interface YogaExecution {
  readonly args: {
    readonly document: { readonly definitions: readonly Node[] };
    readonly operationName?: string | null | undefined;
    readonly contextValue?: unknown;
  };
}

type OnResult = (payload: { readonly result: unknown }) => {
  onNext: (payload: { readonly result: unknown }) => void;
};

/** A plugin of both Apollo Server and Yoga. Each calls its own hooks. */
export interface GraphqlPlugin {
  requestDidStart(context: { readonly requestIsBatched?: boolean }): Promise<ApolloListener>;
  onParams(payload: { readonly request: object }): void;
  onExecute(payload: YogaExecution): { onExecuteDone: OnResult };
  onSubscribe(payload: YogaExecution): { onSubscribeResult: OnResult };
}

/** Whether a name is a few words, such as `GetCartV2`, and holds no id or token. */
function isMadeOfWords(name: string): boolean {
  if (name.length > MAX_NAME_LENGTH || name.replace(/\D/g, '').length > 2) return false;
  const words = name.split(/[_\d]+|(?<=[a-z])(?=[A-Z])/).filter(Boolean);
  return words.length <= 1 + name.length / 3 && words.every((word) => isWord(word.toLowerCase()));
}

/** An error of parsing, validation or variables has no path, since no resolver ran. */
function isServerFault(error: unknown): boolean {
  const extensions = readProperty(error, 'extensions');
  const code = readProperty(extensions, 'code');
  const status = readProperty(readProperty(extensions, 'http'), 'status');
  if (CLIENT_CODES.includes(code) || (typeof status === 'number' && status >= 400 && status < 500))
    return false;
  return !!readProperty(error, 'path') || SERVER_CODES.includes(code);
}

/** For Apollo Server and Yoga: names a request's route by its operation, and fails a request whose resolver threw. */
export function graphqlPlugin(traffic: Pick<Requests, 'route' | 'fail'>): GraphqlPlugin {
  if (typeof readProperty(traffic, 'route') !== 'function')
    throw new TypeError('graphqlPlugin: it takes what requests() gives');
  const [names, fields] = [new Budget(MAX_NAMES, () => {}), new Budget(MAX_NAMES, () => {})];
  /** Whether each of Yoga's requests has had more than one operation. */
  const batches = new WeakMap<object, boolean>();

  /** Where the client's name will not do, the first root field does, which validation has found in the schema. */
  function name({ name, operation, selectionSet }: Node): void {
    const own = name && isMadeOfWords(name.value) && names.admit(detached(name.value));
    if (own) return traffic.route(own);
    const field = selectionSet?.selections.find(
      (one) => one.kind === 'Field' && one.name?.value !== '__typename',
    );
    traffic.route((field && fields.admit(detached(`${operation} ${field.name?.value}`))) ?? operation);
  }

  function check(errors: unknown): void {
    const fault: unknown = Array.isArray(errors) && errors.find(isServerFault);
    if (fault) traffic.fail(readProperty(fault, 'originalError') ?? fault);
  }

  function onNext({ result }: { readonly result: unknown }): void {
    const parts = readProperty(result, 'incremental');
    for (const part of [result, ...(Array.isArray(parts) ? (parts as unknown[]) : [])])
      check(readProperty(part, 'errors'));
  }

  function onStart({ args: { document, operationName, contextValue } }: YogaExecution): OnResult {
    const operation = document.definitions.find(
      (one) => one.operation && (!operationName || one.name?.value === operationName),
    );
    if (operation && !batches.get(readProperty(contextValue, 'request') as object)) name(operation);
    return (payload) => (onNext(payload), { onNext });
  }

  return {
    requestDidStart({ requestIsBatched }) {
      traffic.route(requestIsBatched ? BATCH : NO_OPERATION);
      return Promise.resolve({
        didResolveOperation: ({ operation }) =>
          Promise.resolve(operation && !requestIsBatched ? name(operation) : undefined),
        didEncounterErrors: ({ errors }) => Promise.resolve(check(errors)),
        didEncounterSubsequentErrors: (_, errors) => Promise.resolve(check(errors)),
      });
    },
    onParams({ request }) {
      const isBatch = batches.has(request);
      batches.set(request, isBatch);
      traffic.route(isBatch ? BATCH : NO_OPERATION);
    },
    onExecute: (payload) => ({ onExecuteDone: onStart(payload) }),
    onSubscribe: (payload) => ({ onSubscribeResult: onStart(payload) }),
  };
}
