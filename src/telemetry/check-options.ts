/** A test of one option's value, and the words for what passes it. */
export type Rule = readonly [accepts: (value: unknown) => boolean, expected: string];

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export const aBoolean: Rule = [(value) => typeof value === 'boolean', 'true or false'];
export const aFunction: Rule = [(value) => typeof value === 'function', 'a function'];
export const aString: Rule = [(value) => typeof value === 'string' && value !== '', 'a non-empty string'];
export const anObject: Rule = [isRecord, 'an object'];
export const aCount: Rule = [
  (value) => Number.isSafeInteger(value) && (value as number) > 0,
  'a whole number above 0',
];

export function oneOf(...choices: unknown[]): Rule {
  return [(value) => choices.includes(value), choices.map((choice) => JSON.stringify(choice)).join(' or ')];
}

export function listOf([accepts, expected]: Rule): Rule {
  return [
    (value) => Array.isArray(value) && value.every((item) => accepts(item)),
    `a list, each item ${expected}`,
  ];
}

export function either(...rules: Rule[]): Rule {
  return [
    (value) => rules.some(([accepts]) => accepts(value)),
    rules.map(([, expected]) => expected).join(', or '),
  ];
}

export function withMethods(...names: string[]): Rule {
  return [
    (value) => isRecord(value) && names.every((name) => typeof value[name] === 'function'),
    `an object with ${names.map((name) => `${name}()`).join(', ')}`,
  ];
}

/** Throws for an unknown or ill-typed option. The message leaves out the value, which may be a secret. */
export function checkOptions(
  owner: string,
  options: unknown,
  rules: Record<string, Rule>,
  required: string[] = [],
): void {
  if (!isRecord(options)) throw new TypeError(`${owner}: the options must be an object`);
  for (const name of new Set([...Object.keys(options), ...required])) {
    if (!Object.hasOwn(rules, name)) {
      throw new TypeError(
        `${owner}: unknown option "${name}". The options are: ${Object.keys(rules).join(', ') || 'none'}`,
      );
    }
    const [accepts, expected] = rules[name]!;
    if (options[name] === undefined && !required.includes(name)) continue;
    if (!accepts(options[name])) throw new TypeError(`${owner}: option "${name}" must be ${expected}`);
  }
}
