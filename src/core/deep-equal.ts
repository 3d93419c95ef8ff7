/** Equality of flag values and contexts. The order of keys does not matter, and cycles end. */
export function deepEqual(a: unknown, b: unknown, compared = new Map<object, Set<object>>()): boolean {
  if (a === b || Object.is(a, b)) return true;
  if (!a || !b || typeof a !== 'object' || typeof b !== 'object') return false;
  if (a instanceof Date || b instanceof Date) return a instanceof Date && b instanceof Date && +a === +b;
  const partners = compared.get(a) ?? new Set();
  if (partners.has(b)) return true;
  compared.set(a, partners.add(b));

  const entries = Object.entries(a);
  return (
    Array.isArray(a) === Array.isArray(b) &&
    entries.length === Object.keys(b).length &&
    entries.every(
      ([key, value]) => Object.hasOwn(b, key) && deepEqual(value, b[key as keyof object], compared),
    )
  );
}
