/**
 * Lowers the JSON operators.
 *
 * JSON is stored as nested values, so a JSON null reads like a missing field, and `1.50` like `1.5`. An expression that
 * could see the difference records an assumption about its key. If some row of the script violates that assumption, the
 * definition is reported in a note.
 */

import { type Expression, literal, operation } from '../../../../parser/ast.js';
import { call, constantOf, type Lowering, refuse, type Typed, typed } from './typed.js';

export const neverNull = (key: string): string => `null:${key}`;
export const sameText = (key: string): string => `text:${key}`;

const JSON_TYPES = {
  boolean: 'boolean',
  integer: 'number',
  double: 'number',
  decimal: 'number',
  text: 'string',
  array: 'array',
  object: 'object',
};

function stepInto(json: Expression, step: string | number): Expression {
  if (json.kind === 'path' && (typeof step === 'string' || step >= 0))
    return { kind: 'path', path: [...json.path, step] };
  return typeof step === 'string' || step >= 0
    ? operation('SUBSCRIPT', json, literal(step))
    : refuse('a position from the end of a JSON array');
}

export function jsonText(value: Expression): Expression {
  return {
    kind: 'case',
    subject: call('typeof', value),
    branches: [literal('text'), value, literal('null'), literal(null)],
    otherwise: call('to_json', value),
  };
}

/** `->` and `#>`, or with `asText`, `->>` and `#>>`. */
export function jsonAt(json: Typed, steps: readonly unknown[], asText: boolean, { assumptions }: Lowering): Typed {
  const path = steps.map((step) =>
    typeof step === 'string' || typeof step === 'number' ? step : refuse('a JSON key that is not a constant'),
  );
  const value = path.reduce(stepInto, json.expression);
  const last = path.at(-1);
  assumptions.add((asText ? sameText : neverNull)(typeof last === 'string' ? last : ''));
  return asText ? typed(jsonText(value), 'text') : typed(value, json.type);
}

/**
 * Checks the steps of `#>`. A number is refused, because only the document decides whether it is a key or a position.
 */
export function listedSteps(steps: readonly unknown[]): readonly unknown[] {
  return steps.some((step) => /^-?\d+$/.test(String(step))) ? refuse('a number among the steps of a JSON path') : steps;
}

export function jsonTypeOf({ expression }: Typed): Typed {
  const branches = Object.entries(JSON_TYPES).flat().map(literal);
  return typed({ kind: 'case', subject: call('typeof', expression), branches }, 'text');
}

export function contains(whole: Typed, part: Typed): Expression {
  const constant = constantOf(part);
  if (typeof constant !== 'object') refuse('@> with anything but a constant array or object');
  return operation('@>', whole.expression, part.expression);
}
