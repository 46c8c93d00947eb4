/**
 * The implementation of each operator. The operands have already been converted by `bind-operation.ts`. Comparisons and
 * logic are three-valued, with `null` for unknown.
 */

import { type ArithmeticOperator, arithmetic, type BitwiseOperator, bitwise, negate } from '../document/arithmetic.js';
import { textOf, toText } from '../document/cast.js';
import { compareOperands, operandsEqual } from '../document/compare.js';
import { getStep } from '../document/path.js';
import { checkedSizeOf } from '../document/size.js';
import { truthOf, type Value } from '../document/value.js';
import type { JsonOperator, OperatorName } from '../parser/ast.js';
import { type Context, evaluateAll } from './context.js';
import { lastOf, likePattern } from './functions/pattern.js';
import { regularExpressions } from './functions/regular-expression.js';
import {
  type Evaluator,
  elementType,
  type Operation,
  type StaticType,
  someTerm,
  type Term,
  typeOf,
  wholeIsInteger,
} from './term.js';
import { ValueSet } from './value-set.js';

export function numericType(operands: readonly Term[]): StaticType {
  return operands.every(wholeIsInteger) ? 'integer' : 'double';
}

/** Returns a value that a query has built, or throws if it exceeds the limits on documents. */
export function bounded<Built extends Value>(value: Built, context: Context): Built {
  checkedSizeOf(value, context.limits);
  return value;
}

export function binary(apply: (a: Value, b: Value) => Value, [left, right]: readonly Evaluator[]): Evaluator {
  return (row, context) => apply(left(row, context), right(row, context));
}

export function unary(type: Operation['type'], apply: (value: Value) => Value): Operation {
  return {
    type,
    compile:
      ([input]) =>
      (row, context) =>
        apply(input(row, context)),
  };
}

function arithmeticOperation(operator: ArithmeticOperator): Operation {
  return {
    type: numericType,
    compile: (inputs, [a, b]) => binary(arithmetic(operator, wholeIsInteger(a), wholeIsInteger(b)), inputs),
  };
}

function bitwiseOperation(operator: BitwiseOperator): Operation {
  return { type: 'integer', compile: (inputs) => binary(bitwise(operator), inputs) };
}

/**
 * Returns a negative number, zero or a positive number. Returns NaN for incomparable types, and null if either value is
 * NULL.
 */
function order(a: Value, b: Value): number | null {
  if (typeof a === 'number' && typeof b === 'number') {
    if (a < b) return -1;
    return a > b ? 1 : 0;
  }
  return a === null || b === null ? null : compareOperands(a, b);
}

function comparison(less: boolean, equal: boolean, greater: boolean): Operation {
  return {
    type: 'boolean',
    compile:
      ([left, right]) =>
      (row, context) => {
        const found = order(left(row, context), right(row, context));
        if (found === null) return null;
        if (found < 0) return less;
        return found > 0 ? greater : found === 0 && equal;
      },
  };
}

function equality(expected: boolean): Operation {
  return {
    type: 'boolean',
    compile:
      ([left, right]) =>
      (row, context) => {
        const a = left(row, context);
        const b = right(row, context);
        return a === null || b === null ? null : operandsEqual(a, b) === expected;
      },
  };
}

/** AND or OR. Evaluation stops at the first operand that equals `decisive`: false for AND, and true for OR. */
function logical(decisive: boolean): Operation {
  return {
    type: 'boolean',
    compile: (inputs) => (row, context) => {
      let result: boolean | null = !decisive;
      for (let i = 0; i < inputs.length; i++) {
        const truth = truthOf(inputs[i](row, context));
        if (truth === decisive) return decisive;
        if (truth === null) result = null;
      }
      return result;
    },
  };
}

function between([input, lowest, highest]: readonly Evaluator[]): Evaluator {
  return (row, context) => {
    const value = input(row, context);
    const low = order(value, lowest(row, context));
    const high = order(value, highest(row, context));
    if ((low !== null && !(low >= 0)) || (high !== null && !(high <= 0))) return false;
    return low === null || high === null ? null : true;
  };
}

function is(inputs: readonly Evaluator[], [, right]: readonly Term[]): Evaluator {
  if (right.kind === 'constant' && typeof right.value === 'boolean') return binary((a, b) => truthOf(a) === b, inputs);
  return binary((a, b) => (a === null || b === null ? a === b : operandsEqual(a, b)), inputs);
}

export function isIn(value: Value, list: Value): boolean | null {
  if (!Array.isArray(list)) return list === null || value === null ? null : false;
  let result: boolean | null = false;
  for (let i = 0; i < list.length; i++) {
    if (value === null || list[i] === null) result = null;
    else if (operandsEqual(value, list[i])) return true;
  }
  return result;
}

const SHORT_LIST = 8;

/** The right side of IN, prepared for searching. */
export interface Membership {
  test(value: Value): boolean | null;
}

/**
 * Compiles IN. A list that is the same for every row is built once per execution, and hashed if it is longer than
 * `shortList`.
 */
export function inList(
  [input, makeList]: readonly Evaluator[],
  source: Term,
  hash: (list: Value[]) => Membership,
  shortList: number,
): Evaluator {
  const prepare = (list: Value, hashFrom: number): Membership =>
    Array.isArray(list) && list.length > hashFrom ? hash(list) : { test: (value) => isIn(value, list) };
  const varies = someTerm(
    source,
    (part) =>
      part.kind === 'field' ||
      (part.kind === 'application' && Boolean(part.operation.volatile || part.operation.pinned)),
  );
  if (varies) return binary(shortList === 0 ? (value, list) => prepare(list, 0).test(value) : isIn, [input, makeList]);
  return (row, context) => {
    let list = context.memo.get(makeList) as Membership | undefined;
    if (list === undefined) {
      list = prepare(makeList(row, context), shortList);
      context.memo.set(makeList, list);
    }
    return list.test(input(row, context));
  };
}

function like([input, pattern, escaper]: readonly Evaluator[]): Evaluator {
  const patternOf = lastOf(likePattern);
  return (row, context) => {
    const [text, source, character] = [textOf(input(row, context)), pattern(row, context), escaper?.(row, context)];
    if (typeof text !== 'string' || typeof source !== 'string') return null;
    return character === undefined || typeof character === 'string' ? patternOf(source, character).test(text) : null;
  };
}

function matches([input, pattern]: readonly Evaluator[]): Evaluator {
  const expressionOf = regularExpressions();
  return (row, context) => {
    const [text, source] = [textOf(input(row, context)), pattern(row, context)];
    return typeof text === 'string' && typeof source === 'string' ? expressionOf(source, context).test(text) : null;
  };
}

export function concatenate(a: Value, b: Value): Value {
  if (a === null || b === null) return null;
  if (Array.isArray(a) && Array.isArray(b)) return a.concat(b);
  if (!(a instanceof Uint8Array && b instanceof Uint8Array)) return toText(a) + toText(b);
  const joined = new Uint8Array(a.length + b.length);
  joined.set(a);
  joined.set(b, a.length);
  return joined;
}

function concatenationType(operands: readonly Term[]): StaticType {
  return operands.some((operand) => !['any', 'mixed', 'array', 'blob'].includes(typeOf(operand))) ? 'text' : 'any';
}

function subscript(container: Value, step: Value): Value {
  return typeof step === 'string' || typeof step === 'number' ? (getStep(container, step) ?? null) : null;
}

const flipBits = bitwise('^');

/** The operators whose implementation does not depend on their operands. `bind-operation.ts` binds the others. */
export type PlainOperator = Exclude<OperatorName, JsonOperator | '@>' | 'COLLATE' | 'INTERVAL' | 'EACH'>;

export const OPERATORS: Record<PlainOperator, Operation> = {
  '+': arithmeticOperation('+'),
  '-': arithmeticOperation('-'),
  '*': arithmeticOperation('*'),
  '/': arithmeticOperation('/'),
  '%': arithmeticOperation('%'),
  '&': bitwiseOperation('&'),
  '|': bitwiseOperation('|'),
  '^': bitwiseOperation('^'),
  '<<': bitwiseOperation('<<'),
  '>>': bitwiseOperation('>>'),
  '~': unary('integer', (value) => flipBits(value, -1)),
  NEGATE: unary(numericType, negate),
  PLUS: unary(
    ([operand]) => typeOf(operand),
    (value) => value,
  ),
  '=': equality(true),
  '!=': equality(false),
  '<': comparison(true, false, false),
  '<=': comparison(true, true, false),
  '>': comparison(false, false, true),
  '>=': comparison(false, true, true),
  AND: logical(false),
  OR: logical(true),
  NOT: unary('boolean', (value) => (value === null ? null : !truthOf(value))),
  IS: { type: 'boolean', compile: is },
  BETWEEN: { type: 'boolean', compile: between },
  IN: {
    type: 'boolean',
    compile: (inputs, [, list]) => inList(inputs, list, (values) => new ValueSet(values), SHORT_LIST),
  },
  LIKE: { type: 'boolean', compile: like },
  '=~': { type: 'boolean', waits: true, compile: matches },
  '||': {
    type: concatenationType,
    compile:
      ([left, right]) =>
      (row, context) =>
        bounded(concatenate(left(row, context), right(row, context)), context),
  },
  SUBSCRIPT: { type: ([container]) => elementType(container), compile: (inputs) => binary(subscript, inputs) },
  ARRAY: { type: 'array', compile: (inputs) => (row, context) => bounded(evaluateAll(inputs, row, context), context) },
};
