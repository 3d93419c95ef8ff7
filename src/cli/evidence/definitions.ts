import { isDeepStrictEqual } from 'node:util';
import { parseDocument } from 'yaml';
import { isRecord } from '../../telemetry/check-options.js';
import { CommandError } from '../command-error.js';
import { readTextFile } from '../text-file.js';

/** One key of a flagd file or an OpenFeature CLI manifest, in all the flag sets that have it. */
export interface Definition {
  readonly hasTargeting: boolean;
  readonly isPermanent: boolean;
  /** What everyone gets where there is no targeting. A manifest does not say. */
  readonly fixed?: { readonly variant: string; readonly value: unknown };
  /** Why a flagd file gives the flag no one value, as a sentence. */
  readonly doubt?: string;
}

type Fields = Record<string, unknown>;

const LASTING = /^(permanent|kill[\s_-]?switch)$/i;

const isTrue = (value: unknown): boolean => value === true || value === 'true';

function isPermanent(flag: Fields): boolean {
  return [flag, flag.metadata].some(
    (fields) =>
      isRecord(fields) &&
      (isTrue(fields.permanent) ||
        fields.temporary === false ||
        [fields.lifecycle, fields.type, fields.kind].some(
          (word) => typeof word === 'string' && LASTING.test(word),
        )),
  );
}

function resultOf({ state, variants, defaultVariant }: Fields): Pick<Definition, 'fixed' | 'doubt'> {
  if ([state, variants, defaultVariant].every((field) => field === undefined)) return {};
  const ownDefault = 'so each read gets its own default in the code. Check those before you remove it.';
  if (state === 'DISABLED') return { doubt: `Its definition is disabled, ${ownDefault}` };
  if (state !== 'ENABLED') return { doubt: 'Its state is neither ENABLED nor DISABLED. Fix its definition.' };
  if (!defaultVariant) return { doubt: `Its definition has no default variant, ${ownDefault}` };
  if (typeof defaultVariant !== 'string' || !isRecord(variants) || !Object.hasOwn(variants, defaultVariant))
    return { doubt: 'Its defaultVariant is not the name of one of its variants. Fix its definition.' };
  return { fixed: { variant: defaultVariant, value: variants[defaultVariant] } };
}

function definitionOf(flag: Fields): Definition {
  return {
    hasTargeting: flag.state !== 'DISABLED' && Object.keys(flag.targeting ?? {}).length > 0,
    isPermanent: isPermanent(flag),
    ...resultOf(flag),
  };
}

/** The code does not say which flag set it reads, so a value holds only if it holds in each. */
function merged(one: Definition, other: Definition): Definition {
  const agree = isDeepStrictEqual([one.fixed, one.doubt], [other.fixed, other.doubt]);
  return {
    ...(agree
      ? one
      : {
          doubt:
            'It is defined more than once, with different results. Give --definitions a file with only the flag set that this code reads.',
        }),
    hasTargeting: one.hasTargeting || other.hasTargeting,
    isPermanent: one.isPermanent || other.isPermanent,
  };
}

function contentOf(path: string): unknown {
  const { text, encoding } = readTextFile(path);
  if (encoding === 'latin1')
    throw new Error('it is not UTF-8 or UTF-16, so its keys cannot be read for certain. Save it as UTF-8');
  const lines = text.replace(/\r\n?/g, '\n');
  if (/\.json$/i.test(path) || lines.trimStart().startsWith('{')) {
    try {
      return JSON.parse(lines);
    } catch (error) {
      if (!/\.ya?ml$/i.test(path))
        throw new Error(`it is not JSON: ${(error as Error).message}`, { cause: error });
    }
  }
  const document = parseDocument(lines, { merge: true });
  if (document.errors[0]) throw new Error(`it is not YAML: ${document.errors[0].message.split(':\n')[0]}`);
  return document.toJS();
}

function entriesOf(flags: unknown): [string, unknown][] {
  if (isRecord(flags)) return Object.entries(flags);
  if (!Array.isArray(flags))
    throw new Error('it has no "flags", so it is no flagd file and no OpenFeature CLI manifest');
  return flags.map((flag: unknown, i) => {
    if (isRecord(flag) && typeof flag.key === 'string') return [flag.key, flag];
    throw new Error(`flag ${i + 1} has no "key"`);
  });
}

const fieldsOf = (value: unknown): Fields => (isRecord(value) ? value : {});

export function readDefinitions(path: string): Map<string, Definition> {
  try {
    const content = fieldsOf(contentOf(path));
    // The operator's FeatureFlag resource has a flagd file within it.
    const file = isRecord(content.spec) ? fieldsOf(content.spec.flagSpec) : content;
    const definitions = new Map<string, Definition>();
    for (const [key, flag] of entriesOf(file.flags)) {
      if (!isRecord(flag)) throw new Error(`flag ${JSON.stringify(key)} is no object`);
      // As in flagd, a flag has the file's metadata, and its own wins.
      const metadata = { ...fieldsOf(file.metadata), ...fieldsOf(flag.metadata) };
      const [known, definition] = [definitions.get(key), definitionOf({ ...flag, metadata })];
      definitions.set(key, known ? merged(known, definition) : definition);
    }
    return definitions;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new CommandError(
      `cannot use ${path}: ${code === 'ENOENT' ? 'there is no such file' : code === 'EISDIR' ? 'it is a folder' : message}`,
    );
  }
}
