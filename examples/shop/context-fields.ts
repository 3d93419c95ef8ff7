import type { EvaluationContext, JsonValue } from 'flagscope';

/** For each field that targeting rules read, values on either side of their tests. `undefined` is a text of the visitor's own. */
export type ContextFields = Map<string, (JsonValue | undefined)[]>;

function fieldOf(operand: JsonValue | undefined): string | undefined {
  const [path] = [(operand as { var?: JsonValue } | null | undefined)?.var].flat();
  return typeof path === 'string' && path && !path.startsWith('$flagd') ? path : undefined;
}

function around(literal: JsonValue): (JsonValue | undefined)[] {
  if (typeof literal === 'number') return [literal - 1, literal, literal + 1];
  return typeof literal === 'boolean' ? [true, false] : [literal, undefined];
}

function literalsIn(rule: JsonValue | undefined): JsonValue[] {
  if (typeof rule !== 'object' || !rule) return rule === undefined ? [] : [rule];
  return 'var' in rule ? [] : Object.values(rule).flatMap(literalsIn);
}

/** The values worth trying for the operand at `position` of a JsonLogic operator. */
function candidates(operator: string, operands: JsonValue[], position: number): (JsonValue | undefined)[] {
  const literals = operands.flat().filter((operand) => typeof operand !== 'object');
  if (/^(some|all|none|map|filter|reduce)$/.test(operator))
    return [[], ...literalsIn(operands[1]).map((item) => [item])];
  if (operator === 'starts_with') return [...literals.map((start) => `${start}x`), undefined];
  if (operator === 'ends_with') return [...literals.map((end) => `x${end}`), undefined];
  if (operator === 'sem_ver') return ['0.0.0', literals.at(-1), '999.0.0'];
  if (operator === 'in' && position === 1) return [...literals.map((item) => [item]), []];
  if (/^(in|[!=]==?|[<>]=?)$/.test(operator) && literals.length) return literals.flatMap(around);
  return /^(if|and|or|!!?)$/.test(operator) ? [true, false] : [undefined];
}

/** Finds the fields in flagd's targeting rules and shared evaluators. */
export function contextFieldsOf(rules: JsonValue, fields: ContextFields = new Map()): ContextFields {
  if (typeof rules !== 'object' || !rules) return fields;
  for (const [operator, given] of Object.entries(rules)) {
    const operands = Array.isArray(given) ? given : [given];
    for (const [position, operand] of operands.entries()) {
      const field = fieldOf(operand);
      if (field)
        fields.set(field, [
          ...new Set([...(fields.get(field) ?? []), ...candidates(operator, operands, position)]),
        ]);
      else contextFieldsOf(operand, fields);
    }
  }
  return fields;
}

/** One visitor's context, with a value drawn for each field. A dot in a field's name leads into a structure. */
export function drawContext(fields: ContextFields, visitor: string, random: () => number): EvaluationContext {
  const context = Object.create(null) as EvaluationContext;
  for (const [path, values] of fields) {
    const steps = path.split('.');
    const name = steps.pop()!;
    let parent = context;
    for (const step of steps) {
      if (typeof parent[step] !== 'object' || !parent[step])
        parent[step] = Object.create(null) as EvaluationContext;
      parent = parent[step] as EvaluationContext;
    }
    parent[name] = values[Math.floor(random() * values.length)] ?? visitor;
  }
  return context;
}
