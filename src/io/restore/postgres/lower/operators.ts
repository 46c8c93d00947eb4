/** Lowers the supported operators, according to the types of their operands. */

import { type ComparisonOperator, type Expression, isOperation, literal, operation } from '../../../../parser/ast.js';
import { arrayOf, isNumber, isText, isTime, type PostgresType, typeOf } from '../types.js';
import { asText, commonType, compare, convert, unify } from './casts.js';
import { contains, jsonAt, listedSteps } from './json.js';
import { type Arithmetic, arithmetic } from './numbers.js';
import { like, regularExpression } from './patterns.js';
import { timeArithmetic } from './times.js';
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
import { onVectors } from './vectors.js';

const COMPARISONS = new Map<string, ComparisonOperator>([
  ['=', '='],
  ['<>', '!='],
  ['<', '<'],
  ['<=', '<='],
  ['>', '>'],
  ['>=', '>='],
]);
const MATCHES = /^(!?)(~~?)(\*?)$/;
const KEY_TESTS = new Map([
  ['?', 'jsonb_exists'],
  ['?|', 'jsonb_exists_any'],
  ['?&', 'jsonb_exists_all'],
]);
const TEXTS = arrayOf(typeOf('text'));

export function applyPrefix(symbol: string, operand: Typed): Typed {
  const { expression, type } = operand;
  const constant = constantOf(operand);
  if (!isNumber(type) || !['-', '+', '@'].includes(symbol)) return refuse(`${symbol} ${type.name}`);
  if (symbol === '+') return operand;
  if (symbol === '@') return typed(call('abs', expression), type);
  if (typeof constant === 'number') return typed({ ...expression, value: 0 - constant } as Expression, type);
  return typed(operation('NEGATE', expression), type);
}

export function applyInfix(symbol: string, left: Typed, right: Typed, lowering: Lowering): Typed {
  const comparison = COMPARISONS.get(symbol);
  if (comparison !== undefined) return typed(compare(comparison, left, right, lowering), 'boolean');
  const families = [left.type.family, right.type.family];
  const known = families[0] === 'unknown' ? right.type : left.type;
  let result: Typed | undefined;
  if (families.includes('json')) result = onJson(symbol, left, right, lowering);
  else if (families.includes('vector')) result = onVectors(symbol, left, right, lowering);
  else if (families.includes('array')) result = onArrays(symbol, left, right, lowering);
  else if (symbol === '||' || MATCHES.test(symbol)) result = onTexts(symbol, left, right);
  else if (isTime(left.type) || isTime(right.type) || families.includes('interval')) {
    const isBareInterval = families[1] === 'unknown' && symbol === '+';
    result = timeArithmetic(symbol, left, isBareInterval ? convert(right, typeOf('interval'), lowering) : right);
  } else if (isNumber(known)) result = onNumbers(symbol, left, right, lowering);
  return result ?? refuse(`${left.type.name} ${symbol} ${right.type.name}`);
}

function onNumbers(symbol: string, left: Typed, right: Typed, lowering: Lowering): Typed | undefined {
  if (symbol.length === 1 && '+-*/%'.includes(symbol)) return arithmetic(symbol as Arithmetic, left, right, lowering);
  if (symbol === '^') return power(left, right, lowering);
  const { operands, type } = unify([left, right], lowering);
  if (type.family !== 'integer') return undefined;
  if (symbol === '#') return typed(operation('^', ...operands), type);
  return symbol === '&' || symbol === '|' ? typed(operation(symbol, ...operands), type) : undefined;
}

export function power(base: Typed, exponent: Typed, lowering: Lowering): Typed {
  if (commonType([base.type, exponent.type]).family !== 'numeric') {
    const operands = [base, exponent].map((each) => convert(each, typeOf('double'), lowering).expression);
    return typed(call('power', ...operands), 'double');
  }
  const decimal = convert(base, typeOf('numeric'), lowering);
  if (constantOf(exponent) === 2) return arithmetic('*', decimal, decimal, lowering);
  differs(lowering, 'the power of a numeric is computed in binary');
  return typed(call('power', decimal.expression, exponent.expression), 'numeric');
}

function onTexts(symbol: string, left: Typed, right: Typed): Typed | undefined {
  if (symbol === '||') return typed(operation('||', asText(left), asText(right)), 'text');
  if (!isText(left.type) && left.type.family !== 'unknown') return undefined;
  const [, negated, kind, star] = MATCHES.exec(symbol) as RegExpExecArray;
  const ignoresCase = star !== '' || left.type.family === 'citext';
  // Pattern matching includes the padding of a char(n), so the left side is not trimmed.
  const match =
    kind === '~~'
      ? like(left.expression, asText(right), ignoresCase)
      : operation('=~', left.expression, regularExpression(right, ignoresCase));
  return typed(negated ? operation('NOT', match) : match, 'boolean');
}

/** Returns the elements of an array literal or constructor, or `undefined` for any other expression. */
export function elementsOf({ expression, type }: Typed): Typed[] | undefined {
  const element = type.element as PostgresType;
  if (isOperation(expression, 'ARRAY')) return expression.operands.map((each) => typed(each, element));
  if (expression.kind !== 'literal' || !Array.isArray(expression.value)) return undefined;
  return expression.value.flat(8).map((each) => typed(literal(each), element));
}

function onJson(symbol: string, left: Typed, right: Typed, lowering: Lowering): Typed | undefined {
  if (symbol === '<@') return onJson('@>', right, left, lowering);
  if (left.type.family !== 'json') return undefined;
  if (symbol === '->' || symbol === '->>') return jsonAt(left, [constantOf(right)], symbol === '->>', lowering);
  if (symbol === '#>' || symbol === '#>>') {
    const steps = elementsOf(convert(right, TEXTS, lowering))?.map(constantOf) ?? [undefined];
    return jsonAt(left, listedSteps(steps), symbol === '#>>', lowering);
  }
  if (symbol === '@>') return typed(contains(left, convert(right, left.type, lowering)), 'boolean');
  const test = KEY_TESTS.get(symbol);
  if (test === undefined) return undefined;
  const keys = convert(right, symbol === '?' ? typeOf('text') : TEXTS, lowering);
  return typed(call(test, left.expression, keys.expression), 'boolean');
}

function onArrays(symbol: string, left: Typed, right: Typed, lowering: Lowering): Typed | undefined {
  if (symbol === '<@') return onArrays('@>', right, left, lowering);
  if (symbol !== '@>' && symbol !== '&&') return undefined;
  const type = commonType([left.type, right.type]);
  if (['other', 'citext', 'char', 'json'].includes(String(type.element?.family))) return undefined;
  const [whole, part] = [convert(left, type, lowering), convert(right, type, lowering)];
  if (symbol === '@>') {
    // In PostgreSQL, `@>` is false if the right side contains a NULL.
    const holdsNull = call('array_contains', part.expression, literal(null));
    const result = operation('AND', operation('@>', whole.expression, part.expression), operation('NOT', holdsNull));
    return typed(when(isNotNull(whole.expression), result), 'boolean');
  }
  const wanted = elementsOf(part)?.map(constantOf);
  if (wanted === undefined || wanted.length === 0 || wanted.some((each) => each === undefined || each === null))
    return undefined;
  const tests = wanted.map((each) => call('array_contains', whole.expression, literal(each ?? null)));
  return typed(joined('OR', tests), 'boolean');
}

export function joined(operator: 'AND' | 'OR', conditions: readonly Expression[]): Expression {
  if (conditions.length === 0) return literal(operator === 'AND');
  return conditions.length === 1 ? conditions[0] : { kind: 'operation', operator, operands: conditions };
}

/** `array[position]`, which counts from 1 in PostgreSQL and from 0 here. */
export function elementAt(array: Typed, position: Typed, lowering: Lowering): Typed {
  if (array.type.family === 'json') return jsonAt(array, [constantOf(position)], false, lowering);
  const element = array.type.element ?? refuse(`a subscript of a ${array.type.name}`);
  const { expression } = convert(position, typeOf('integer'), lowering);
  const constant = constantOf(position);
  const found =
    typeof constant === 'number' && Number.isInteger(constant) && constant >= 1
      ? operation('SUBSCRIPT', array.expression, literal(constant - 1))
      : when(
          operation('>=', expression, literal(1)),
          operation('SUBSCRIPT', array.expression, operation('-', expression, literal(1))),
        );
  return asElement(found, element);
}

/** Types an array element. An integer needs a cast, because a number in a stored array is always a double. */
export function asElement(expression: Expression, type: PostgresType): Typed {
  return typed(type.family === 'integer' ? castTo('integer', expression) : expression, type);
}
