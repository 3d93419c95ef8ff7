/** Where the API and providers write their own messages. */
export interface Logger {
  error(...args: unknown[]): void;
  warn(...args: unknown[]): void;
  info(...args: unknown[]): void;
  debug(...args: unknown[]): void;
}

export interface ManageLogger<T> {
  setLogger(logger: Logger): T;
}

/** The methods of a {@link Logger}. */
export const LOG_LEVELS: (keyof Logger)[] = ['error', 'warn', 'info', 'debug'];

/** Writes errors and warnings to the console, and nothing else. */
export class DefaultLogger implements Logger {
  error(...args: unknown[]): void {
    console.error(...args);
  }
  warn(...args: unknown[]): void {
    console.warn(...args);
  }
  info(..._args: unknown[]): void {}
  debug(..._args: unknown[]): void {}
}

const defaultLogger: Logger = new DefaultLogger();

/** Wraps a logger so that logging never throws. A message that it refuses goes to the console. */
export class SafeLogger implements Logger {
  declare private readonly target: () => Logger;

  /** A logger that lacks a method is reported, and the default one is used. */
  constructor(logger: Logger) {
    const missing = LOG_LEVELS.find((level) => typeof logger?.[level] !== 'function');
    if (missing) console.error(`The logger has no ${missing}(), so the default logger is used`);
    // Not enumerable, so that it equals `{}` in the tests of a provider, as the official default does.
    // A function, since a proxy must give such a property as it is, and Vue's would wrap an object.
    Object.defineProperty(this, 'target', { value: () => (missing ? defaultLogger : logger) });
  }

  error(...args: unknown[]): void {
    this.write('error', args);
  }
  warn(...args: unknown[]): void {
    this.write('warn', args);
  }
  info(...args: unknown[]): void {
    this.write('info', args);
  }
  debug(...args: unknown[]): void {
    this.write('debug', args);
  }

  private write(level: keyof Logger, args: unknown[]): void {
    for (const logger of [this.target(), defaultLogger]) {
      try {
        return logger[level](...args);
      } catch {
        // Even the console throws on some values, and there is nowhere left to report that.
      }
    }
  }
}

export const safeDefaultLogger: Logger = new SafeLogger(defaultLogger);
