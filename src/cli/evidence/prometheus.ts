import type { PrometheusArguments } from '../arguments.js';
import { causeOf, CommandError } from '../command-error.js';
import { CleanupQueries, KEY, VARIANT } from './cleanup-queries.js';

/** A flag counts as served all through a period if it was evaluated by the end of this share of it. */
const EARLY = 0.1;

/** One series of an answer. A label that it lacks is empty. */
export interface Sample {
  /** With its cluster and namespace before it, where it has those. */
  readonly job: string;
  readonly key: string;
  readonly variant: string;
  readonly value: number;
}

type Question =
  | 'served'
  | 'oneVariant'
  | 'evaluated'
  | 'evaluatedEarly'
  | 'evaluatedLately'
  | 'held'
  | 'missing'
  | 'history'
  | 'recentHistory';

/** What Prometheus knows of the flags. */
export type Served = Readonly<Record<Question, readonly Sample[]>> &
  Pick<PrometheusArguments, 'periodDays' | 'idleDays'>;

interface Answer {
  readonly status?: string;
  readonly error?: string;
  /** Where Prometheus, Thanos and Mimir tell of a store that is down. */
  readonly warnings?: string[];
  /** Where VictoriaMetrics does. */
  readonly isPartial?: boolean;
  readonly data?: {
    readonly result?: { metric: Record<string, string | undefined>; value: [number, string] }[];
  };
}

function authorizationOf({ username, password }: URL): Record<string, string> {
  const token = process.env.PROMETHEUS_TOKEN?.trim();
  if (token && !/^[!-~]+$/.test(token))
    throw new CommandError('PROMETHEUS_TOKEN has a character that no token has');
  if (token) return { authorization: `Bearer ${token}` };
  return username
    ? {
        authorization: `Basic ${Buffer.from(decodeURIComponent(`${username}:${password}`)).toString('base64')}`,
      }
    : {};
}

async function ask({ url, timeoutSeconds }: PrometheusArguments, query: string): Promise<Sample[]> {
  const base = url.origin + url.pathname.replace(/\/+$/, '');
  const failure = (cause: string): CommandError => new CommandError(`Prometheus at ${base} ${cause}`);
  const headers = authorizationOf(url);
  let response: Response, text: string;
  try {
    const parameters = new URLSearchParams([...url.searchParams, ['query', query]]);
    response = await fetch(`${base}/api/v1/query?${parameters}`, {
      headers,
      signal: AbortSignal.timeout(1000 * timeoutSeconds),
    });
    text = await response.text();
  } catch (error) {
    throw failure(
      (error as Error).name === 'TimeoutError'
        ? `did not answer in ${timeoutSeconds} s. See --timeout`
        : `cannot be reached: ${causeOf(error)}`,
    );
  }
  if (response.status === 401 || response.status === 403)
    throw failure(
      `answered ${response.status}. ${headers.authorization ? 'It refused the credentials' : 'Put a token in PROMETHEUS_TOKEN'}`,
    );
  let answer: Answer = {};
  try {
    answer = (JSON.parse(text) ?? {}) as Answer;
  } catch {
    // It is told of below.
  }
  if (answer.error) throw failure(`answered with an error: ${answer.error}`);
  if (answer.status !== 'success' || !Array.isArray(answer.data?.result))
    throw failure(
      `answered ${response.status}, and not with the result of a query. Check the URL and its path`,
    );
  // A store that is down leaves series out, and a flag would then seem to serve less than it does.
  if (answer.warnings?.length)
    throw failure(`may have answered in part: ${[answer.warnings].flat().join('; ')}`);
  if (answer.isPartial) throw failure('answered in part: some of its storage nodes did not answer');
  if (!answer.data.result.every((one) => one?.metric && Number.isFinite(Number(one.value?.[1]))))
    throw failure('answered with a series that has no number');
  return answer.data.result.map(({ metric, value }) => ({
    job: [metric.cluster, metric.namespace, metric.job].filter(Boolean).join('/'),
    key: metric[KEY] ?? '',
    variant: metric[VARIANT] ?? '',
    value: Number(value[1]),
  }));
}

/** No query holds a flag's key. Rejects unless every one is answered in full. */
export async function readServed(args: PrometheusArguments): Promise<Served> {
  const { patterns, periodDays, idleDays } = args;
  const queries = new CleanupQueries(
    Object.entries(patterns).map(([label, pattern]) => `${label}=~${JSON.stringify(pattern)}`),
  );
  const [period, idle] = [`${periodDays}d`, `${idleDays}d`];
  const questions: Record<Question, string> = {
    history: queries.history(period),
    recentHistory: queries.history(idle),
    served: queries.served(period),
    oneVariant: queries.oneVariant(period),
    evaluated: queries.evaluated(period),
    evaluatedEarly: queries.evaluated(period, { offset: `${Math.round(24 * periodDays * (1 - EARLY))}h` }),
    evaluatedLately: queries.evaluated(idle),
    held: queries.held(),
    missing: queries.missing(),
  };
  const answers: Partial<Record<Question, Sample[]>> = {};
  for (const [question, query] of Object.entries(questions))
    answers[question as Question] = await ask(args, query);
  return { ...(answers as Record<Question, Sample[]>), periodDays, idleDays };
}
