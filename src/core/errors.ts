/** Why an evaluation failed. */
export enum ErrorCode {
  PROVIDER_NOT_READY = 'PROVIDER_NOT_READY',
  PROVIDER_FATAL = 'PROVIDER_FATAL',
  FLAG_NOT_FOUND = 'FLAG_NOT_FOUND',
  PARSE_ERROR = 'PARSE_ERROR',
  TYPE_MISMATCH = 'TYPE_MISMATCH',
  TARGETING_KEY_MISSING = 'TARGETING_KEY_MISSING',
  INVALID_CONTEXT = 'INVALID_CONTEXT',
  GENERAL = 'GENERAL',
}

/** The base of the errors that carry an {@link ErrorCode}. */
export abstract class OpenFeatureError extends Error {
  abstract code: ErrorCode;
}

/** The provider has not finished initializing. */
export class ProviderNotReadyError extends OpenFeatureError {
  override name = 'ProviderNotReadyError';
  code = ErrorCode.PROVIDER_NOT_READY;
}

/** The provider will not recover. */
export class ProviderFatalError extends OpenFeatureError {
  override name = 'ProviderFatalError';
  code = ErrorCode.PROVIDER_FATAL;
}

/** The provider has no flag with that key. */
export class FlagNotFoundError extends OpenFeatureError {
  override name = 'FlagNotFoundError';
  code = ErrorCode.FLAG_NOT_FOUND;
}

/** The flag's definition could not be read. */
export class ParseError extends OpenFeatureError {
  override name = 'ParseError';
  code = ErrorCode.PARSE_ERROR;
}

/** The flag's value is not of the type that the caller asked for. */
export class TypeMismatchError extends OpenFeatureError {
  override name = 'TypeMismatchError';
  code = ErrorCode.TYPE_MISMATCH;
}

/** The provider needs a targeting key and the context has none. */
export class TargetingKeyMissingError extends OpenFeatureError {
  override name = 'TargetingKeyMissingError';
  code = ErrorCode.TARGETING_KEY_MISSING;
}

/** The context is unusable. */
export class InvalidContextError extends OpenFeatureError {
  override name = 'InvalidContextError';
  code = ErrorCode.INVALID_CONTEXT;
}

/** Any other failure. */
export class GeneralError extends OpenFeatureError {
  override name = 'GeneralError';
  code = ErrorCode.GENERAL;
}

const errorClasses: Record<ErrorCode, new (message?: string) => OpenFeatureError> = {
  PROVIDER_NOT_READY: ProviderNotReadyError,
  PROVIDER_FATAL: ProviderFatalError,
  FLAG_NOT_FOUND: FlagNotFoundError,
  PARSE_ERROR: ParseError,
  TYPE_MISMATCH: TypeMismatchError,
  TARGETING_KEY_MISSING: TargetingKeyMissingError,
  INVALID_CONTEXT: InvalidContextError,
  GENERAL: GeneralError,
};

/** Codes outside the specification, such as `ECONNREFUSED`, become `GENERAL`. */
export function standardCode(code: unknown): ErrorCode {
  return typeof code === 'string' && Object.hasOwn(errorClasses, code)
    ? (code as ErrorCode)
    : ErrorCode.GENERAL;
}

/** Makes the error that belongs to a code. */
export function instantiateErrorByErrorCode(code: ErrorCode, message?: string): OpenFeatureError {
  return new errorClasses[standardCode(code)](message);
}

export interface Failure {
  errorCode: ErrorCode;
  message?: string;
}

/** Reads anything thrown by its shape, because providers bring their own error classes. */
export function failureOf(thrown: unknown): Failure {
  try {
    const { code, message = thrown } = thrown as { code?: unknown; message?: unknown };
    return { errorCode: standardCode(code), message: typeof message === 'string' ? message : undefined };
  } catch {
    return { errorCode: ErrorCode.GENERAL };
  }
}
