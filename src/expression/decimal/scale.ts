/**
 * Tracks the scale of a term, which is its number of decimal places.
 *
 * A decimal value keeps no trailing zeros: 1.50 is held as 1.5. So the scale belongs to the term, and says how many
 * places to show when the value is converted to text. A value may have more places than that, as a quotient or a
 * parameter can.
 */

import { toScaled } from '../../document/decimal.js';
import type { TypeSize } from '../../document/sized-types.js';
import { isNumeric } from '../../document/value.js';
import { type Application, elementType, isApplication, type StaticType, type Term, typeOf, unify } from '../term.js';

/** A parameter never counts as a decimal here, so that a plan does not depend on the parameter's type needlessly. */
export function isDecimal(term: Term): boolean {
  return term.kind !== 'parameter' && typeOf(term) === 'decimal';
}

/**
 * The positions of the operands that a term picks its value from, as CASE does. Empty for a term that computes its
 * value.
 */
export function chosenOperands({ name, operands }: Application): number[] {
  const positions = [...operands.keys()];
  if (['coalesce', 'ifnull', 'greatest', 'least', 'min', 'max', 'PLUS'].includes(name)) return positions;
  if (name === 'nullif') return [0];
  if (!['CASE', 'CASE OF', 'iif', 'if'].includes(name)) return [];
  const otherwise = operands.length - (name === 'CASE OF' ? 2 : 1);
  return positions.filter((i) => i === otherwise || (i < otherwise && i % 2 === 1));
}

export function scaleOf(term: Term): number {
  switch (term.kind) {
    case 'constant': {
      const { value, source } = term;
      if (!isNumeric(value) || value === Number.POSITIVE_INFINITY || value === Number.NEGATIVE_INFINITY) return 0;
      return Math.max(toScaled(value).scale, source.kind === 'literal' && source.double ? 1 : 0);
    }
    case 'parameter':
      return 0;
    case 'field':
      return Math.max(term.scale ?? 0, 0);
    case 'application':
      return term.operation.scale?.() ?? greatestScale(chosenOperands(term).map((i) => term.operands[i]));
  }
}

export function greatestScale(terms: readonly Term[]): number {
  return terms.reduce((greatest, term) => Math.max(greatest, scaleOf(term)), 0);
}

/**
 * The scale of a term when it is a column of a query. A DOUBLE has a scale only if it is a literal, a parameter or a
 * choice among those, since only these are read as exact when combined with a decimal. Any other DOUBLE returns
 * `undefined`.
 */
export function columnScale(term: Term): number | undefined {
  if (typeOf(term) !== 'double' || term.kind === 'constant' || term.kind === 'parameter') return scaleOf(term);
  if (term.kind === 'field') return term.scale;
  const choices = chosenOperands(term).map((i) => term.operands[i]);
  return choices.length > 0 ? combinedScale(choices.map(asColumn)) : term.operation.scale?.();
}

export function asColumn(term: Term): ScaledColumn {
  return { type: () => typeOf(term), scale: () => columnScale(term) };
}

/**
 * The type and scale of the column that UNNEST produces from an array. The scale is known only for an array literal.
 */
export function elementColumn(array: Term): { type: StaticType; scale?: number | undefined } {
  if (!isApplication(array, 'ARRAY')) return { type: elementType(array) };
  const elements = array.operands.map(asColumn);
  return { type: combinedType(elements), scale: combinedScale(elements) };
}

/** The declared size of a DECIMAL or VECTOR field, or of a CAST to one of those types. */
export function declaredSize(term: Term): TypeSize | undefined {
  const cast = term.source.kind === 'cast' ? term.source : undefined;
  const { precision, scale, dimensions }: TypeSize = (term.kind === 'field' ? term.declared : cast) ?? {};
  if (dimensions !== undefined) return typeOf(term) === 'vector' ? { dimensions } : undefined;
  return precision === undefined ? undefined : { precision, scale };
}

export interface ScaledColumn {
  type(): StaticType;
  readonly scale?: (() => number | undefined) | undefined;
}

/** The types whose values are numbers, or may be. */
export const MAY_BE_NUMBER: ReadonlySet<StaticType> = new Set(['decimal', 'integer', 'double', 'null', 'any', 'mixed']);

/** The scale of a column whose values come from several others, as in a UNION. */
export function combinedScale(sides: readonly ScaledColumn[]): number | undefined {
  let greatest = 0;
  for (const side of sides) {
    const scale = side.scale?.();
    if (scale === undefined && side.type() === 'double') return undefined;
    greatest = Math.max(greatest, scale ?? 0);
  }
  return greatest;
}

export function combinedType(sides: readonly ScaledColumn[]): StaticType {
  const types = sides.map((side) => side.type());
  const isExact =
    types.includes('decimal') && types.every((type) => MAY_BE_NUMBER.has(type)) && combinedScale(sides) !== undefined;
  return isExact ? 'decimal' : unify(types);
}
