/**
 * Binds operators, functions and casts that have a decimal operand. When no operand is a decimal, the `bind…` functions
 * return `undefined`, and the others return their operands unchanged.
 */

import { cast } from '../../document/cast.js';
import { Decimal } from '../../document/decimal.js';
import { realToText } from '../../document/sqlite-values.js';
import { isNumeric, typeOfValue, type Value } from '../../document/value.js';
import type { Call, OperationNode, OperatorName, TypeName } from '../../parser/ast.js';
import { COMPARISONS } from '../bind-operation.js';
import { asNumber, type Refuse } from '../coerce.js';
import { evaluateAll } from '../context.js';
import { asBracketedName } from '../edition.js';
import { printf } from '../functions/format.js';
import { bounded, OPERATORS, unary } from '../operators.js';
import { application, isApplication, type Operation, type Term, typeOf } from '../term.js';
import { allExactly, asSqliteOperand, besideDecimal, exactIfPossible, isArithmetic } from './exact.js';
import {
  arithmeticTerm,
  decimalText,
  functionTerm,
  hasExactForm,
  isFiniteNumber,
  roundedToWhole,
  withScaleShown,
} from './operations.js';
import { isDecimal, scaleOf } from './scale.js';

const TO_DOUBLE = unary('double', (value) => (isNumeric(value) ? cast(value, 'double') : value));

function asDouble(term: Term): Term {
  return typeOf(term) === 'decimal' ? application('AS NEAREST DOUBLE', TO_DOUBLE, [term], term.source) : term;
}

function isDoubleField(term: Term): boolean {
  return term.kind === 'field' && term.declared?.type === 'double';
}

/**
 * A Decimal is rounded when it is written to a DOUBLE field. Round it for a comparison too, so that the same parameter
 * finds the row.
 */
function parameterAsDouble(term: Term): Term {
  return term.kind === 'parameter' && term.peek((value) => value instanceof Decimal) ? asDouble(term) : term;
}

export function bindDecimalArithmetic(
  operator: OperatorName,
  written: readonly Term[],
  source: OperationNode | Call,
  refuse: Refuse,
): Term | undefined {
  if (operator !== 'NEGATE' && !isArithmetic(operator)) return undefined;
  const named = written.map(asBracketedName);
  if (!named.some((operand) => typeOf(operand) === 'decimal')) return undefined;
  if (operator === 'NEGATE') return functionTerm(operator, named, source);
  // `asNumber` rejects a time or an array. Its result is not used for a literal string, which is parsed as a decimal to
  // keep all its digits.
  const operands = named.map((operand) => {
    const number = asNumber(operand, source, refuse);
    if (source.sqlite) return asSqliteOperand(exactIfPossible(operand));
    return typeOf(operand) === 'text' && operand.kind === 'constant' ? besideDecimal(operand) : number;
  });
  const exact = allExactly(operands);
  return exact === undefined
    ? application(operator, OPERATORS[operator], operands.map(asDouble), source)
    : arithmeticTerm(operator, exact, source);
}

/**
 * Converts the operands of an operator other than arithmetic. `comparableWith` handles the comparisons of our own
 * dialect.
 */
export function decimalOperands({ operator, sqlite }: OperationNode, operands: Term[]): Term[] {
  if (operator === '||')
    return operands.some((each) => typeOf(each) === 'array') ? operands : operands.map(withScaleShown);
  if (operator === 'LIKE') return operands.map(withScaleShown);
  const [subject, list] = operands;
  if (COMPARISONS.has(operator) && operands.some(isDoubleField)) return operands.map(parameterAsDouble);
  if (operator === 'IN' && isDoubleField(subject) && isApplication(list, 'ARRAY'))
    return [subject, { ...list, operands: list.operands.map(parameterAsDouble) }];
  if (!sqlite) return operands;
  if (operator === 'IN' && isDecimal(subject) && isApplication(list, 'ARRAY'))
    return [subject, { ...list, operands: list.operands.map(besideDecimal) }];
  return COMPARISONS.has(operator) && operands.some(isDecimal) ? operands.map(besideDecimal) : operands;
}

export function castOperand(operand: Term, type: TypeName, isSqlite: boolean): Term {
  if (type === 'decimal') return exactIfPossible(operand);
  if (type === 'text') return withScaleShown(operand);
  return type === 'integer' && !isSqlite ? roundedToWhole(operand) : operand;
}

const TYPE_NAME = unary('text', (value) => (isNumeric(value) ? 'decimal' : typeOfValue(value)));

const SQLITE_PREFIX = 'sqlite.';

/** SQLite's versions of these functions compute in doubles, so ours are used for decimals. */
const SHARED_WITH_SQLITE = new Set([
  'abs',
  'sign',
  'round',
  'trunc',
  'floor',
  'ceil',
  'ceiling',
  'mod',
  'min',
  'max',
  'nullif',
]);

/** Returns the name of our function in place of SQLite's if an operand is a decimal. Otherwise returns `name`. */
export function decimalFunctionName(name: string, operands: readonly Term[]): string {
  const ours = name.slice(SQLITE_PREFIX.length);
  return name.startsWith(SQLITE_PREFIX) && SHARED_WITH_SQLITE.has(ours) && operands.some(isDecimal) ? ours : name;
}

export function decimalArguments(name: string, operands: readonly Term[]): readonly Term[] {
  return /^(sqlite\.)?concat(_ws)?$/.test(name) ? operands.map(withScaleShown) : operands;
}

export function bindDecimalCall(name: string, operands: readonly Term[], call: Call, refuse: Refuse): Term | undefined {
  if (name === 'mod') return bindDecimalArithmetic('%', operands, call, refuse);
  if (hasExactForm(name) && isDecimal(operands[0])) return functionTerm(name, operands, call);
  if (name === 'typeof' && isDecimal(operands[0])) return application('DECIMAL typeof', TYPE_NAME, operands, call);
  if (/^(sqlite\.)?(printf|format)$/.test(name) && operands.some(isDecimal))
    return bindPrintf(operands, call, name.startsWith(SQLITE_PREFIX));
  return undefined;
}

/** `%s` prints a decimal with its full scale. `%f` rounds the exact decimal, not the nearest double. */
function bindPrintf(operands: readonly Term[], call: Call, isSqlite: boolean): Term {
  const isReal = operands.map((operand) => isSqlite && typeOf(operand) === 'double');
  const scales = operands.map((operand) => (isDecimal(operand) ? scaleOf(operand) : undefined));
  const operation: Operation = {
    type: 'text',
    compile: (inputs) => (row, context) => {
      const [pattern, ...values] = evaluateAll(inputs, row, context);
      if (typeof pattern !== 'string') return null;
      let position = 0;
      const convert = (letter: string, value: Value): Value => {
        const scale = scales[++position];
        const isText = 'szcqQw'.includes(letter);
        if (isText && isReal[position] && typeof value === 'number') return realToText(value);
        if (scale === undefined || !isFiniteNumber(value)) return value;
        return isText ? decimalText(value, scale) : new Decimal(value);
      };
      return bounded(printf(context, pattern, values, convert), context);
    },
  };
  return application(`DECIMAL printf ${scales} ${isReal}`, operation, operands, call);
}
