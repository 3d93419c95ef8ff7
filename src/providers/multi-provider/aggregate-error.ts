import { ErrorCode, failureOf, GeneralError, OpenFeatureError } from '../../core/errors.js';

/** A failure that a child returned and did not throw. */
export class ErrorWithCode extends OpenFeatureError {
  constructor(
    public code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

/** The failures of several children. Its code is the one that they agree on, or else `GENERAL`. */
export class AggregateError extends GeneralError {
  override name = 'AggregateError';

  constructor(
    message: string,
    public originalErrors: { source: string; error: unknown }[],
  ) {
    super(message, { cause: originalErrors[0]?.error });
    const codes = new Set(originalErrors.map(({ error }) => failureOf(error).errorCode));
    // A child that merely lacks the flag must not hide another's outage.
    if (codes.size > 1) codes.delete(ErrorCode.FLAG_NOT_FOUND);
    if (codes.size === 1) [this.code] = [...codes] as [ErrorCode];
  }
}

export interface ChildError {
  providerName: string;
  error: unknown;
}

/** One error whose message names each child and its failure. */
export function constructAggregateError(errors: ChildError[]): AggregateError {
  const parts = errors.map(({ providerName, error }) => {
    const { message, errorCode } = failureOf(error);
    return `${providerName}: ${message || errorCode}`;
  });
  return new AggregateError(
    parts.join('; '),
    errors.map(({ providerName, error }) => ({ source: providerName, error })),
  );
}

/** Throws if any child's step was rejected. One fatal child makes the whole fatal, unless it `survives`. */
export function throwAggregateErrorFromPromiseResults(
  results: PromiseSettledResult<unknown>[],
  entries: readonly { name: string }[],
  survives?: boolean,
): void {
  const errors = results.flatMap((result, i) =>
    result.status === 'rejected' ? { providerName: entries[i]!.name, error: result.reason as unknown } : [],
  );
  if (!errors.length) return;
  const aggregate = constructAggregateError(errors);
  if (errors.some(({ error }) => failureOf(error).errorCode === ErrorCode.PROVIDER_FATAL))
    aggregate.code = survives ? ErrorCode.GENERAL : ErrorCode.PROVIDER_FATAL;
  throw aggregate;
}
