/** Lowers the supported aggregates and window functions. */

import { type Expression, literal } from '../../../../parser/ast.js';
import { arrayOf, BIGINT, isBigint, isNumber, isText, typeOf } from '../types.js';
import { asText, convert, equalityKey, scaleOf, unify } from './casts.js';
import { asJson, extreme } from './functions.js';
import { asDecimal, decimal } from './numbers.js';
import { castTo, differs, type Lowering, type Typed, typed } from './typed.js';

/** Builds a call of a Genmai aggregate, with the DISTINCT, ORDER BY, FILTER and OVER of the call being lowered. */
export type AggregateCallMaker = (name: string, ...operands: Expression[]) => Expression;

function sum(value: Typed, aggregate: AggregateCallMaker, lowering: Lowering): Typed {
  const { expression, type } = value;
  if (type.family === 'real') differs(lowering, 'a real is computed with the precision of a double');
  // In PostgreSQL a sum of bigints is a numeric, so dividing it keeps the fraction. A sum of smaller integers is a
  // bigint.
  if (type.family === 'numeric' || isBigint(type)) return decimal(aggregate('sum', asDecimal(value)), scaleOf(type));
  return typed(aggregate('sum', expression), type.family === 'integer' ? BIGINT : type);
}

export function lowerAggregate(
  name: string,
  operands: readonly Typed[],
  aggregate: AggregateCallMaker,
  lowering: Lowering,
): Typed | undefined {
  const [first, second, third] = operands;
  switch (name) {
    case 'count':
      if (first === undefined) return typed(aggregate(name, { kind: 'star' }), BIGINT);
      return typed(aggregate(name, first.type.family === 'other' ? first.expression : equalityKey(first)), BIGINT);
    case 'sum':
      return isNumber(first.type) ? sum(first, aggregate, lowering) : undefined;
    case 'avg':
      if (first.type.family === 'numeric' || first.type.family === 'integer')
        return decimal(aggregate(name, asDecimal(first)), undefined);
      return isNumber(first.type)
        ? typed(aggregate(name, convert(first, typeOf('double'), lowering).expression), 'double')
        : undefined;
    case 'stddev':
    case 'stddev_samp':
    case 'stddev_pop':
    case 'variance':
    case 'var_samp':
    case 'var_pop':
      differs(lowering, `${name} is computed in binary`);
      return typed(aggregate(name, first.expression), first.type.family === 'double' ? 'double' : 'numeric');
    case 'min':
    case 'max':
      return extreme([first], lowering, ([key]) => aggregate(name, key));
    case 'bool_and':
    case 'bool_or':
    case 'every':
      return typed(aggregate(name, first.expression), 'boolean');
    case 'array_agg':
      return first.type.family === 'array' ? undefined : typed(aggregate(name, first.expression), arrayOf(first.type));
    case 'json_agg':
    case 'jsonb_agg':
      return typed(aggregate('array_agg', asJson(first)), 'json');
    case 'json_object_agg':
    case 'jsonb_object_agg':
      return typed(aggregate('object_agg', asText(first), asJson(second)), 'json');
    case 'string_agg':
      return isText(first.type) ? typed(aggregate(name, asText(first), asText(second)), 'text') : undefined;
    case 'row_number':
    case 'rank':
    case 'dense_rank':
      return first === undefined ? typed(aggregate(name), BIGINT) : undefined;
    case 'percent_rank':
    case 'cume_dist':
      return first === undefined ? typed(castTo('double', aggregate(name)), 'double') : undefined;
    case 'ntile':
      return typed(aggregate(name, first.expression), 'integer');
    case 'first_value':
    case 'last_value':
    case 'nth_value':
      return typed(aggregate(name, ...operands.map(({ expression }) => expression)), first.type);
    case 'lag':
    case 'lead': {
      const distance = second?.expression ?? literal(1);
      if (third === undefined) return typed(aggregate(name, first.expression, distance), first.type);
      const { operands: values, type } = unify([first, third], lowering);
      return typed(aggregate(name, values[0], distance, values[1]), type);
    }
    default:
      return undefined;
  }
}
