/** Converts decimals in a value that is assigned to a field. */

import { type Field, findField, type Shape } from '../../parser/schema-ast.js';
import { isApplication, type Term } from '../term.js';
import { exactIfPossible } from './exact.js';
import { roundedToWhole, withScaleShown } from './operations.js';

/**
 * A value for a DECIMAL field is computed exactly. A decimal is rounded for an INTEGER field, unless the field was
 * declared in SQLite's dialect. For a TEXT field it is formatted with its full scale.
 */
export function assignedTo(field: Pick<Field, 'type' | 'shape' | 'declared'> | undefined, value: Term): Term {
  if (field?.type === 'decimal') return exactIfPossible(value);
  if (field?.type === 'text') return withScaleShown(value);
  if (field?.type === 'integer' && field.declared === undefined) return roundedToWhole(value);
  return field?.shape === undefined ? value : assignedToShape(field.shape, value);
}

/** Applies `assignedTo` to each field of an object literal, or of an array of object literals. */
export function assignedToShape(shape: Shape, value: Term): Term {
  if (value.kind !== 'application') return value;
  const { source, operands } = value;
  const names = source.kind === 'object' && value.name === JSON.stringify(source.names) ? source.names : undefined;
  if (names !== undefined)
    return { ...value, operands: operands.map((operand, i) => assignedTo(findField(shape, names[i]), operand)) };
  if (!isApplication(value, 'ARRAY')) return value;
  return { ...value, operands: operands.map((operand) => assignedToShape(shape, operand)) };
}
