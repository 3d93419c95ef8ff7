import fc from 'fast-check';

export const propertyRuns = (runs) => ({
  seed: Number(process.env.SEED ?? 1),
  numRuns: Number(process.env.RUNS ?? runs),
});

const explode = () => {
  throw new Error('hostile getter');
};

function cycle() {
  const made = { list: [] };
  made.list.push(made);
  return made;
}

function deep() {
  let made = {};
  for (let i = 0; i < 20_000; i++) made = { made };
  return made;
}

export const text = fc.oneof(
  fc.constantFrom(
    '',
    'a',
    'b',
    '__proto__',
    'constructor',
    '\ud800',
    'x\udfff',
    '"\\\n\r',
    '\0',
    '} 1 # {',
    '%s\u2028',
    '😀'.repeat(200),
  ),
  fc.string({ unit: 'binary', maxLength: 8 }),
  fc.constant('huge'.repeat(250_000)),
);

// Values are made afresh from recipes, since a core may freeze what it is given.
const odd = fc.constantFrom(
  ...[null, undefined, NaN, -Infinity, 1e308, -0, 10n ** 30n, Symbol('s'), true].map((value) => () => value),
  cycle,
  deep,
  () => explode,
  () => new Date(NaN),
  () => new Array(1_000_000),
  () => Object.create(null),
  () => JSON.parse('{"__proto__":{"polluted":true}}'),
  () => ({ toJSON: explode, toString: explode }),
  () => Object.defineProperty({}, 'field', { enumerable: true, get: explode }),
  () => new Proxy({}, { ownKeys: explode, getPrototypeOf: explode }),
);

/** Recipes for any value. */
export const value = fc.oneof(
  odd,
  text.map((made) => () => made),
);

/** Recipes for an object whose fields, with likely names among them, are any value or a getter that throws. */
export function record(...likely) {
  const field = fc.tuple(fc.oneof(fc.constantFrom(...likely), text), fc.option(value, { freq: 12 }));
  return fc.array(field, { maxLength: 4 }).map((fields) => () => {
    const made = {};
    for (const [name, make] of fields)
      Object.defineProperty(made, name, {
        enumerable: true,
        configurable: true,
        ...(make ? { value: make() } : { get: explode }),
      });
    return made;
  });
}

const hang = () => new Promise(() => {});

/** A callback or exporter method that misbehaves. */
export const broken = fc.constantFrom(
  explode,
  async () => explode(),
  hang,
  () => Promise.reject(),
  cycle,
  () => null,
);
