import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FlagdCore } from '@openfeature/flagd-core';
import type { FlagValue, JsonValue } from 'flagscope';
import { parse as parseYaml } from 'yaml';
import { contextFieldsOf, type ContextFields } from './context-fields.js';

export interface FlagFile {
  /** What flagd should read. */
  path: string;
  /** Each flag's key, with one of its values to say its type. */
  samples: Map<string, FlagValue>;
  fields: ContextFields;
}

function decode(bytes: Buffer): string {
  const mark = bytes.subarray(0, 2).toString('hex');
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error(`it is not valid ${encoding.toUpperCase()}; save it as UTF-8`);
  }
}

function samplesOf(text: string): Map<string, FlagValue> {
  const { flags } = (JSON.parse(text) ?? {}) as {
    flags?: Record<string, { variants?: Record<string, FlagValue> } | null>;
  };
  if (typeof flags !== 'object' || !flags || Array.isArray(flags) || !Object.keys(flags).length) {
    throw new Error('it has no "flags" object with a flag in it');
  }
  const samples = new Map<string, FlagValue>();
  for (const [key, flag] of Object.entries(flags)) {
    const [sample] = typeof flag?.variants === 'object' ? Object.values(flag.variants ?? {}) : [];
    if (sample === undefined) throw new Error(`flag ${JSON.stringify(key)} has no "variants"`);
    samples.set(key, sample);
  }
  new FlagdCore().setConfigurations(text);
  return samples;
}

function fieldsOf(text: string): ContextFields {
  const file = JSON.parse(text) as {
    flags: Record<string, { targeting?: JsonValue }>;
    $evaluators?: JsonValue;
  };
  const rules = Object.values(file.flags).map(({ targeting }) => targeting ?? null);
  return contextFieldsOf([...rules, file.$evaluators ?? null]);
}

function yamlAsJson(text: string): string {
  try {
    return JSON.stringify(parseYaml(text, { merge: true, logLevel: 'error' }));
  } catch (error) {
    throw new Error(`it is not YAML: ${(error as Error).message.split(':\n')[0]}`, { cause: error });
  }
}

function plainCopy(text: string): string {
  const folder = mkdtempSync(join(tmpdir(), 'flagscope-shop-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const path = join(folder, 'flags.json');
  writeFileSync(path, text);
  return path;
}

/** flagd takes only JSON in plain UTF-8, so it reads a copy of any other file, and of one that is going to be changed. */
export function readFlagFile(path: string, changes = false): FlagFile {
  try {
    const bytes = readFileSync(path);
    const text = /\.ya?ml$/i.test(path) ? yamlAsJson(decode(bytes)) : decode(bytes);
    const samples = samplesOf(text);
    return {
      path: !changes && bytes.equals(Buffer.from(text)) ? path : plainCopy(text),
      samples,
      fields: fieldsOf(text),
    };
  } catch (error) {
    // flagd wraps the error that says what is wrong.
    const { code, message } = (
      (error as Error).name === 'ParseError' ? ((error as Error).cause ?? error) : error
    ) as NodeJS.ErrnoException;
    const cause =
      code === 'ENOENT'
        ? 'there is no such file'
        : error instanceof SyntaxError
          ? `it is not JSON: ${message}`
          : message;
    throw new Error(`Cannot use the flag file ${path}: ${cause}`, { cause: error });
  }
}
