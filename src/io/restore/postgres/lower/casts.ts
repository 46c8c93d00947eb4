/** Lowers casts and comparisons, and finds the common type of several values. */

import { type ComparisonOperator, type Expression, isOperation, literal, operation } from '../../../../parser/ast.js';
import { arrayOf, isBigint, isNumber, isText, isTime, type PostgresType, sizeOfNumeric, typeOf } from '../types.js';
import { readValue } from '../values.js';
import { fromIntervalText } from './times.js';
import {
  call,
  castTo,
  constantOf,
  differs,
  isNotNull,
  type Lowering,
  refuse,
  type Typed,
  typed,
  when,
} from './typed.js';

/** When compatible types are mixed, the one that is later in this list wins. */
const WIDTHS = ['integer', 'numeric', 'real', 'double', 'date', 'timestamp', 'timestamptz', 'char', 'citext', 'text'];

export function scaleOf({ family, scale }: PostgresType): number | undefined {
  return family === 'integer' ? 0 : scale;
}

export function placesIn(numeral: string): number {
  const [, fraction = '', exponent = '0'] = /(?:\.(\d*))?(?:e([-+]?\d+))?$/i.exec(numeral) ?? [];
  return Math.max(0, fraction.length - Number(exponent));
}

function fromConstant(text: string, type: PostgresType, lowering: Lowering): Typed {
  if (type.family === 'interval') return fromIntervalText(text);
  const cut = type.length === undefined ? text : [...text].slice(0, type.length).join('');
  const value = readValue(cut, type, {
    microseconds: () => differs(lowering, 'times are kept to the millisecond'),
    nestedArray() {},
  });
  if (value === undefined || value === null) return refuse(`the ${type.name} '${text}'`);
  return typed(literal(value), type.family === 'numeric' ? { ...type, scale: type.scale ?? placesIn(text) } : type);
}

export function convert(value: Typed, to: PostgresType, lowering: Lowering): Typed {
  const { expression, type: from } = value;
  const constant = constantOf(value);
  if (constant === null) return typed(expression, to);
  if (typeof constant === 'string' && (from.family === 'unknown' || from.family === 'text'))
    return fromConstant(constant, to, lowering);
  if (from.family === 'interval' && to.family === 'interval') return value;
  if (to.family === 'array' && from.family === 'array') return convertArray(value, to, lowering);
  if (
    to.family === 'vector' &&
    (from.family === 'vector' || from.family === 'text' || (from.element && isNumber(from.element)))
  ) {
    const length = constant instanceof Float32Array ? constant.length : from.dimensions;
    const fits = from.family === 'vector' && (to.dimensions ?? length) === length;
    return typed(
      fits ? expression : { kind: 'cast', operand: expression, type: 'vector', dimensions: to.dimensions },
      to,
    );
  }
  if (isNumber(to) && isNumber(from)) return convertNumber(value, to, lowering);
  if (to.family === 'text' || to.family === 'citext') {
    const text = asText(value);
    return typed(to.length === undefined ? text : call('left', text, to.length), {
      ...to,
      byCodePoint: from.byCodePoint,
    });
  }
  if (to.family === 'char' && isText(from))
    return typed(to.length === undefined ? expression : call('rpad', expression, to.length), to);
  if (isTime(to) && isTime(from)) {
    if (to.family === 'date' && from.family !== 'date') return typed(call('date_trunc', 'day', expression), to);
    if (to.scale === 0)
      return typed(call('date_trunc', 'second', call('date_add', expression, 500, 'millisecond')), to);
    if ((to.scale ?? 3) >= 3) return typed(expression, to);
  } else if (from.family === to.family && (from.family !== 'other' || from.name === to.name))
    return typed(expression, to);
  if (from.family === 'text' && to.family === 'numeric') return castToNumeric(call('trim', expression), to);
  if (from.family === 'text' && isNumber(to)) {
    const number = castTo(to.family === 'integer' ? 'integer' : 'double', call('trim', expression));
    return convertNumber(typed(number, to.family), to, lowering);
  }
  if (from.family === 'text' && to.family === 'enum') return typed(expression, to);
  if (from.family === 'text' && to.family === 'uuid') return typed(call('lower', expression), to);
  if (from.family === 'text' && to.family === 'boolean') return typed(truthOf(expression), to);
  if (from.family === 'boolean' && to.family === 'integer') return typed(castTo('integer', expression), to);
  if (from.family === 'integer' && to.family === 'boolean') return typed(operation('!=', expression, literal(0)), to);
  if (from.family === 'json' && isNumber(to))
    return convertNumber(castToNumeric(expression, typeOf('numeric')), to, lowering);
  if (from.family === 'json' && to.family === 'boolean') return typed(castTo('boolean', expression), to);
  return refuse(`a cast from ${from.name} to ${to.name}`);
}

function truthOf(text: Expression): Expression {
  return operation(
    'IN',
    call('lower', call('trim', text)),
    literal(['t', 'tr', 'tru', 'true', 'y', 'ye', 'yes', 'on', '1']),
  );
}

function convertArray({ expression, type }: Typed, to: PostgresType, lowering: Lowering): Typed {
  const [from, element] = [type.element, to.element] as PostgresType[];
  if (isOperation(expression, 'ARRAY')) {
    const elements = expression.operands.map((each) => convert(typed(each, from), element, lowering).expression);
    return typed(operation('ARRAY', ...elements), to);
  }
  const isSame = from.family === element.family && element.length === undefined && element.scale === undefined;
  return isSame ? typed(expression, to) : refuse(`a cast from ${type.name} to ${to.name}`);
}

function convertNumber(value: Typed, to: PostgresType, lowering: Lowering): Typed {
  const { expression, type: from } = value;
  const constant = constantOf(value);
  const isBinary = from.family === 'double' || from.family === 'real';
  if (to.family === 'integer') {
    if (from.family === 'integer') return typed(expression, to);
    return typed(castTo('integer', isBinary ? roundToEven(expression) : call('round', expression)), to);
  }
  if (to.family === 'numeric') return toNumeric(value, to);
  const isExactReal = typeof constant === 'number' && Math.fround(constant) === constant;
  if (from.family !== to.family && (from.family === 'real' || to.family === 'real') && !isExactReal)
    differs(lowering, 'a real is computed with the precision of a double');
  if (typeof constant === 'number')
    return typed({ kind: 'literal', value: constant, double: Number.isSafeInteger(constant) || undefined }, to);
  return typed(isBinary ? expression : castTo('double', expression), to);
}

function toNumeric(value: Typed, to: PostgresType): Typed {
  const { expression, type: from } = value;
  const isBinary = from.family === 'double' || from.family === 'real';
  if (!isBinary && to.precision === undefined) return { ...value, type: { ...to, scale: scaleOf(from) } };
  // PostgreSQL keeps 15 digits of a double, and 6 of a real.
  const digits = from.family === 'real' ? '%.6g' : '%.15g';
  return castToNumeric(isBinary ? when(isNotNull(expression), call('printf', digits, expression)) : expression, to);
}

function castToNumeric(operand: Expression, type: PostgresType): Typed {
  return { expression: { kind: 'cast', operand, type: 'decimal', ...sizeOfNumeric(type) }, type, isDecimal: true };
}

/** Rounds half to even, as PostgreSQL does for a double. It rounds a numeric half away from zero. */
export function roundToEven(number: Expression): Expression {
  const isHalf = operation('=', call('abs', operation('-', number, call('trunc', number))), literal(0.5));
  return when(
    isHalf,
    operation('*', call('round', operation('/', number, literal(2))), literal(2)),
    call('round', number),
  );
}

/** Returns an expression for the text that PostgreSQL's cast to text would produce. */
export function asText({ expression, type }: Typed): Expression {
  switch (type.family) {
    case 'unknown':
    case 'text':
    case 'enum':
    case 'uuid':
      return expression;
    case 'char':
      return call('rtrim', expression);
    case 'citext':
      return operation('||', expression, literal(''));
    case 'integer':
    case 'boolean':
      return castTo('text', expression);
    case 'date':
      return call('to_char', expression, 'YYYY-MM-DD');
    default:
      // The number of trailing zeros is known only if the numeric has a declared scale.
      if (type.family === 'numeric' && type.precision !== undefined)
        return castTo('text', castToNumeric(expression, type).expression);
      return refuse(`the text of a ${type.name}`);
  }
}

/** The type that the branches of a CASE, or the sides of a comparison or a UNION, are all converted to. */
export function commonType(types: readonly PostgresType[]): PostgresType {
  const known = types.filter(({ family }) => family !== 'unknown');
  if (known.length === 0) return typeOf('text');
  const widest = known.reduce((a, b) => (WIDTHS.indexOf(b.family) > WIDTHS.indexOf(a.family) ? b : a));
  const isAlike = [isNumber, isText, isTime].some((test) => known.every(test));
  if (!isAlike && known.some(({ family }) => family !== widest.family))
    refuse(`mixing ${[...new Set(known.map(({ name }) => name))].join(' with ')}`);
  if (widest.family === 'array') return arrayOf(commonType(known.map(({ element }) => element as PostgresType)));
  const bigint = widest.family === 'integer' ? known.find(isBigint) : undefined;
  const { family, name, labels } = bigint ?? widest;
  return { family, name, labels, byCodePoint: known.some(({ byCodePoint }) => byCodePoint) };
}

/** Returns the type of a value that may be any of `types`. For numerics, that is `common` with the largest scale. */
export function eitherType(common: PostgresType, types: readonly PostgresType[]): PostgresType {
  if (common.family !== 'numeric') return common;
  const scales = types.map(scaleOf);
  return { ...common, scale: scales.includes(undefined) ? undefined : Math.max(0, ...(scales as number[])) };
}

export function unify(values: readonly Typed[], lowering: Lowering): { operands: Expression[]; type: PostgresType } {
  const common = commonType(values.map(({ type }) => type));
  const converted = values.map((value) => convert(value, common, lowering));
  const types = converted.filter((value) => constantOf(value) !== null).map(({ type }) => type);
  return { operands: converted.map(({ expression }) => expression), type: eitherType(common, types) };
}

/** Returns an expression whose values are equal in Genmai exactly when the original's are equal in PostgreSQL. */
export function equalityKey({ expression, type, milliseconds }: Typed): Expression {
  switch (type.family) {
    case 'char':
      return expression.kind === 'literal' && typeof expression.value === 'string'
        ? literal(expression.value.replace(/ +$/, ''))
        : call('rtrim', expression);
    case 'citext':
      return call('lower', expression);
    case 'interval':
      return milliseconds ?? refuse('comparing intervals of months');
    case 'other':
      return refuse(`comparing values of ${type.name}`);
    case 'array':
      return ['other', 'citext'].includes(String(type.element?.family))
        ? refuse(`comparing values of ${type.name}`)
        : expression;
    default:
      return expression;
  }
}

/** Returns an expression whose values sort in Genmai as the original's sort in PostgreSQL. */
export function orderKey(value: Typed, lowering: Lowering): Expression {
  const { expression, type } = value;
  if (type.family === 'json' || type.family === 'array') refuse(`the order of ${type.name}`);
  if (isText(type) && !type.byCodePoint)
    differs(lowering, "strings are ordered by code point, and not by the database's locale");
  if (type.labels === undefined) return equalityKey(value);
  const label = constantOf(value);
  if (typeof label === 'string') return literal(type.labels.indexOf(label));
  return call('array_position', literal([...type.labels]), expression);
}

/**
 * A real is stored here as the double nearest its printed digits. Comparing it needs no cast to double if the other
 * side is a real too, or a constant that a real holds exactly.
 */
function comparedType(left: Typed, right: Typed): PostgresType {
  const isExactReal = (value: Typed): boolean => {
    const constant = constantOf(value);
    return value.type.family === 'real' || (typeof constant === 'number' && Math.fround(constant) === constant);
  };
  const hasReal = left.type.family === 'real' || right.type.family === 'real';
  return hasReal && isExactReal(left) && isExactReal(right) ? typeOf('real') : commonType([left.type, right.type]);
}

export function compare(
  operator: ComparisonOperator | 'IS',
  left: Typed,
  right: Typed,
  lowering: Lowering,
): Expression {
  const type = comparedType(left, right);
  const isEquality = operator === '=' || operator === '!=' || operator === 'IS';
  const keys = [left, right].map((side) => {
    const value = convert(side, type, lowering);
    return isEquality ? equalityKey(value) : orderKey({ ...value, type }, lowering);
  });
  return operation(operator, ...keys);
}
