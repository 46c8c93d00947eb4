/** Lowers the operators and functions of pgvector. */

import { operation } from '../../../../parser/ast.js';
import { typeOf } from '../types.js';
import { convert } from './casts.js';
import { call, castTo, differs, type Lowering, type Typed, typed } from './typed.js';

export function distance(name: string, operands: readonly Typed[], lowering: Lowering): Typed | undefined {
  if (operands.length !== 2) return undefined;
  const vectors = operands.map((each) => convert(each, typeOf('vector'), lowering).expression);
  differs(lowering, 'distances are summed in doubles, where pgvector uses 32-bit floats');
  if (name === 'cosine_distance') differs(lowering, 'the cosine distance of a zero vector is NULL, and not NaN');
  return typed(call(name, ...vectors), 'double');
}

export function onVectors(symbol: string, left: Typed, right: Typed, lowering: Lowering): Typed | undefined {
  if (symbol === '<->') return distance('l2_distance', [left, right], lowering);
  if (symbol === '<=>') return distance('cosine_distance', [left, right], lowering);
  const product = symbol === '<#>' ? distance('inner_product', [left, right], lowering) : undefined;
  return product && typed(operation('NEGATE', product.expression), 'double');
}

export function vectorLength({ expression, type }: Typed): Typed | undefined {
  return type.family === 'vector' ? typed(call('array_length', castTo('array', expression)), 'integer') : undefined;
}

export function vectorNorm({ expression, type }: Typed): Typed | undefined {
  if (type.family !== 'vector') return undefined;
  return typed(call('sqrt', call('inner_product', expression, expression)), 'double');
}
