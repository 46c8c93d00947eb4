/**
 * What is known of a term's decimal places. A value has no zeros at its end, so its term says how many places its text shows.
 * A value may have more places than that, as a quotient or a parameter does.
 */

import { toScaled } from '../../document/decimal.js';
import type { TypeSize } from '../../document/sized-types.js';
import { isNumeric } from '../../document/value.js';
import { type Application, elementType, isApplication, type StaticType, type Term, typeOf, unify } from '../term.js';

/** A parameter does not count, so that a plan does not depend on its type for nothing. */
export function isDecimal(term: Term): boolean {
  return term.kind !== 'parameter' && typeOf(term) === 'decimal';
}

/** The positions of the operands of which a term gives one. It is empty for a term that computes its value. */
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
 * The scale that a term hands on as a column of a query. A DOUBLE has one only if it is a literal or a parameter, or a
 * choice among those, which beside a decimal counts as the decimal that it spells.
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

/** The type and scale of the elements of an array that is written out, as UNNEST gives them. */
export function elementColumn(array: Term): { type: StaticType; scale?: number | undefined } {
  if (!isApplication(array, 'ARRAY')) return { type: elementType(array) };
  const elements = array.operands.map(asColumn);
  return { type: combinedType(elements), scale: combinedScale(elements) };
}

/** The size of a term that is a DECIMAL or VECTOR field, or a CAST to one. */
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
