import { readFileSync } from 'node:fs';
import { MAX_TIMER_MS } from '../../src/telemetry/delivery/deadline.js';

/** `parse` gives `undefined` for invalid text. */
type Parser<T> = readonly [parse: (text: string) => T | undefined, expected: string];

export function choice<T extends string>(...choices: readonly T[]): Parser<T> {
  return [(text) => choices.find((one) => one === text.toLowerCase()), `one of ${choices.join(', ')}`];
}

export function integer(least: number): Parser<number> {
  return [
    (text) =>
      /^\d+$/.test(text) && Number(text) >= least ? Math.min(Number(text), MAX_TIMER_MS) : undefined,
    `a whole number from ${least}`,
  ];
}

/** In milliseconds. Zero is no limit. */
export const timeout: Parser<number> = [
  (text) => (/^0+$/.test(text) ? MAX_TIMER_MS : integer(1)[0](text)),
  'a whole number of milliseconds',
];

export const boolean: Parser<boolean> = [
  (text) => (/^(true|false)$/i.test(text) ? /^t/i.test(text) : undefined),
  'true or false',
];

export const ratio: Parser<number> = [
  (text) => (Number(text) >= 0 && Number(text) <= 1 ? Number(text) : undefined),
  'a number from 0 to 1',
];

export const file: Parser<Buffer> = [
  (path) => {
    try {
      return readFileSync(path);
    } catch {
      return undefined;
    }
  },
  'a file that can be read',
];

/** Reads `OTEL_*` variables as the specification says: an empty one is unset, and a wrong one is warned of and ignored. */
export class Environment {
  /** By topic. None quotes a value, which may be a secret. */
  readonly warnings = new Map<string, string>();

  text(name: string): string | undefined {
    return process.env[`OTEL_${name}`]?.trim() || undefined;
  }

  /** The first of the variables that holds a value. */
  read<T>([parse, expected]: Parser<T>, ...names: string[]): T | undefined {
    for (const name of names) {
      const text = this.text(name);
      const value = text === undefined ? undefined : parse(text);
      if (value !== undefined) return value;
      if (text) this.warn(name, `is ignored, since it is not ${expected}`);
    }
    return undefined;
  }

  warn(name: string, problem: string): void {
    this.warnings.set(`OTEL_${name}`, `otlp: OTEL_${name} ${problem}`);
  }
}
