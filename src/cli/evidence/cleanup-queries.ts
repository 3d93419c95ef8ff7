// The PromQL that judges flags. The Clean-up dashboard is generated from it too, with variables for its arguments.

/** The labels that tell one service's deployment from another. The first two are often absent. */
export const JOB = 'cluster, namespace, job';
export const KEY = 'feature_flag_key';
export const VARIANT = 'feature_flag_result_variant';
const SUCCEEDED = 'error_type=""';
/** A job is judged only if the recording rules saw it for this share of the time. */
export const ENOUGH_HISTORY = 0.95;

export class CleanupQueries {
  readonly #scope: readonly string[];
  readonly #flags: readonly string[];

  /**
   * @param scope Matchers for the jobs and instances.
   * @param flags Matchers that leave some flags off the lists of candidates.
   */
  constructor(scope: readonly string[], flags: readonly string[] = []) {
    this.#scope = scope;
    this.#flags = [`${KEY}!=""`, ...flags];
  }

  /** By job and flag. */
  evaluated(window: string, { by = [] as string[], matchers = [] as string[], offset = '' } = {}): string {
    const growth = `job:feature_flag_evaluations:increase1m{${[...this.#scope, ...matchers].join(', ')}}`;
    return `sum by (${[JOB, KEY, ...by].join(', ')}) (sum_over_time(${growth}[${window}]${offset && ` offset ${offset}`}))`;
  }

  /** The share of a time's minutes in which a job was reporting. */
  history(time: string): string {
    return `count_over_time(job:flagscope_instances:count{${this.#scope.join(', ')}}[${time}]) / scalar(60 * count_over_time(vector(1)[${time}:1h]))`;
  }

  oneVariant(period: string): string {
    return this.#ifEnoughHistory(period, this.#onlyVariant(period, `${VARIANT}!=""`));
  }

  /** They may have given many values. */
  noVariant(period: string): string {
    return this.#onlyVariant(period, `${VARIANT}=""`);
  }

  notEvaluated(idle: string): string {
    return this.#ifEnoughHistory(
      idle,
      `${this.evaluated('60d', { matchers: [SUCCEEDED, ...this.#flags] })} unless ${this.evaluated(idle)} unless on (${JOB}, ${KEY}) ${this.held()}`,
    );
  }

  /** What the processes that run now have ever served. One may have read a flag once, at start-up, and still act on it. */
  held(): string {
    const counter = `feature_flag_evaluations_total{${[...this.#scope, SUCCEEDED].join(', ')}}`;
    // It takes two samples, and with delta temporality those of an idle flag are up to eight minutes apart.
    return `group by (${JOB}, ${KEY}, ${VARIANT}) (increase(${counter}[20m]))`;
  }

  missing(): string {
    return this.evaluated('1d', { matchers: ['error_type="flag_not_found"'] });
  }

  served(period: string, ...matchers: string[]): string {
    return this.evaluated(period, { by: [VARIANT], matchers: [SUCCEEDED, ...matchers] });
  }

  #onlyVariant(period: string, matcher: string): string {
    return `${this.served(period, matcher, ...this.#flags)} and on (${JOB}, ${KEY}) count by (${JOB}, ${KEY}) (${this.served(period)}) == 1`;
  }

  #ifEnoughHistory(time: string, query: string): string {
    return `(${query}) and on (${JOB}) ${this.history(time)} >= ${ENOUGH_HISTORY}`;
  }
}
