import { createHash } from 'node:crypto';

/** An entry of the specification's `specification.json`. */
export interface Rule {
  id: string;
  content: string;
  children: Rule[];
}

export interface TestResult {
  title: string;
  status: string;
}

export interface Sorted {
  /** Named by tests that all ran and passed. */
  good: string[];
  missing: string[];
  /** The text is not the one that the tests were written for. */
  differentText: string[];
  /** Named by a test or an exemption, and not in the specification. */
  extra: string[];
  exempt: Record<string, string>;
}

export function digestOf(text: string): string {
  return createHash('sha256').update(text.replace(/\s+/g, ' ').trim()).digest('hex').slice(0, 16);
}

/** Each requirement's number and the digest of its text. Conditions are not requirements. */
export function requirementsOf(rules: Rule[]): [string, string][] {
  return rules.flatMap((rule) => {
    const own: [string, string][] = rule.id.includes('Requirement')
      ? [[rule.id.split(' ').at(-1)!, digestOf(rule.content)]]
      : [];
    return [...own, ...requirementsOf(rule.children)];
  });
}

/** A test names what it proves in its title, as `[1.4.3]`. */
export function sortRequirements(
  requirements: [string, string][],
  tests: TestResult[],
  digests: Record<string, string>,
  exemptions: Record<string, string>,
): Sorted {
  const proven = new Map<string, boolean>();
  for (const { title, status } of tests) {
    for (const [, id] of title.matchAll(/\[(\d+(?:\.\d+)+)\]/g))
      proven.set(id!, (proven.get(id!) ?? true) && status === 'passed');
  }
  const known = new Map(requirements);
  const extra = [...proven.keys(), ...Object.keys(exemptions)].filter((id) => !known.has(id));
  const sorted: Sorted = { good: [], missing: [], differentText: [], extra, exempt: {} };
  for (const [id, digest] of requirements) {
    if (!proven.get(id) && !exemptions[id]) sorted.missing.push(id);
    else if (digests[id] !== digest) sorted.differentText.push(id);
    else if (proven.get(id)) sorted.good.push(id);
    else sorted.exempt[id] = exemptions[id]!;
  }
  return sorted;
}
