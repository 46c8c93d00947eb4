/** The aggregates of SQLite's dialect. It uses our own `count`, `min` and `max`. */

import { arithmetic, fromDouble } from '../../../document/arithmetic.js';
import { Decimal } from '../../../document/decimal.js';
import { sqliteReal, sqliteText } from '../../../document/sqlite-values.js';
import { fitsInteger, fromBigInt, type Value } from '../../../document/value.js';
import { GenmaiError } from '../../../runtime/errors.js';
import { exactArithmetic } from '../../decimal/operations.js';
import type { Term } from '../../term.js';
import type { AggregateDefinition, Fold } from '../aggregates.js';
import { exact, returnsIntegers } from './arguments.js';
import { parseJsonText } from './json-text.js';
import { encodeJsonb } from './jsonb.js';
import { numberIn, typeOfNumber } from './math.js';

export type SqliteAggregate = Omit<AggregateDefinition, 'about' | 'example'>;

/**
 * The state of a sum. INTEGERs are added exactly, separately from REALs. For REALs, `error` accumulates what rounding
 * has lost (Kahan-Babuška summation). Decimals are added exactly too, and make the result exact.
 */
type SqliteTotals = [
  count: number,
  integers: number | bigint,
  reals: number,
  error: number,
  flags: number,
  decimals: Value,
];

const [HAS_REAL, OVERFLOWED] = [1, 2];

const addExactly = arithmetic('+', true, true);

function addReal(totals: SqliteTotals, real: number): void {
  const [before, sum] = [totals[2], totals[2] + real];
  if (Number.isFinite(sum)) totals[3] += Math.abs(before) > Math.abs(real) ? before - sum + real : real - sum + before;
  totals[2] = sum;
}

function addInteger(totals: SqliteTotals, integer: number | bigint): void {
  const sum = addExactly(totals[1], integer) as number | bigint;
  if (Number.isSafeInteger(sum) || fitsInteger(BigInt(totals[1]) + BigInt(integer))) totals[1] = sum;
  else {
    addLargeInteger(totals, integer);
    totals[4] |= OVERFLOWED;
  }
}

/** Adds the integer in two parts, because one REAL cannot hold all its digits. */
function addLargeInteger(totals: SqliteTotals, integer: number | bigint): void {
  const rounded = Number(integer);
  addReal(totals, rounded);
  if (typeof integer === 'bigint') addReal(totals, Number(integer - BigInt(rounded)));
}

const addDecimals = exactArithmetic('+');

function addDecimal(totals: SqliteTotals, decimal: Value): void {
  totals[5] = addDecimals(totals[5] ?? 0, decimal);
}

/** The sum as a REAL, or as an exact decimal if there was a Decimal among the values. */
function fractionalTotal(totals: SqliteTotals): Value {
  if (totals[5] === null) return fromDouble(realTotal(totals));
  return addDecimals(addDecimals(totals[5], totals[1]), fromDouble(totals[2] + totals[3]));
}

function finishAverage(totals: SqliteTotals | null): Value {
  if (totals === null) return null;
  const divide = totals[5] === null ? arithmetic('/', false, false) : exactArithmetic('/');
  return divide(fractionalTotal(totals), totals[0]);
}

function realTotal(totals: SqliteTotals): number {
  const all: SqliteTotals = [...totals];
  addLargeInteger(all, totals[1]);
  return all[2] + all[3];
}

/**
 * A string that represents an integer counts as an INTEGER. Any other string counts as the REAL that it starts with.
 */
function summing(finish: (totals: SqliteTotals | null) => Value): (operands: readonly Term[]) => Fold {
  return ([operand]) => {
    const integers = returnsIntegers(operand);
    return {
      step(state, value) {
        const totals = (state ?? [0, 0, 0, 0, 0, null]) as SqliteTotals;
        totals[0]++;
        if (integers && Number.isSafeInteger(value)) addInteger(totals, value as number);
        else if (value instanceof Decimal) addDecimal(totals, value);
        else {
          const number = typeof value === 'number' ? value : (numberIn(exact(value, true)) ?? sqliteReal(value ?? 0));
          if (typeof number === 'bigint') addInteger(totals, fromBigInt(number));
          else {
            addReal(totals, number);
            totals[4] |= HAS_REAL;
          }
        }
        return totals;
      },
      merge(earlier, later) {
        const [totals, [count, whole, reals, error, flags, decimals]] = [
          [...(earlier as SqliteTotals)] as SqliteTotals,
          later as SqliteTotals,
        ];
        addInteger(totals, whole);
        addReal(totals, reals);
        if (decimals !== null) addDecimal(totals, decimals);
        totals[0] += count;
        totals[3] += error;
        totals[4] |= flags;
        return totals;
      },
      finish: (state) => finish(state as SqliteTotals | null),
    };
  };
}

function finishSum(totals: SqliteTotals | null): Value {
  if (totals === null) return null;
  if (totals[4] === OVERFLOWED)
    throw new GenmaiError(
      'TYPE',
      'integer overflow: the sum does not fit in an INTEGER; use total() to get it as a REAL',
    );
  return totals[4] === 0 && totals[5] === null ? totals[1] : fractionalTotal(totals);
}

function joinText([operand, separator]: readonly Term[]): Fold {
  const [integers, separatorIntegers] = [
    returnsIntegers(operand),
    separator !== undefined && returnsIntegers(separator),
  ];
  return {
    step(state, value, between) {
      const text = sqliteText(value ?? '', integers);
      if (state === null) return text;
      return state + (separator === undefined ? ',' : sqliteText(between ?? '', separatorIntegers)) + text;
    },
  };
}

/**
 * Defines the `json_` and `jsonb_` versions of an aggregate. The values arrive as JSON text, because
 * `resolveSqliteCall` has quoted them.
 */
function jsonGroup(
  usage: string,
  [open, close]: string,
  member: (operands: readonly Term[]) => (first: Value, second: Value) => string,
): SqliteAggregate[] {
  const fold = (operands: readonly Term[], finish: (text: string) => Value): Fold => {
    const textOf = member(operands);
    return {
      step: (state, first, second) => (state === null ? '' : `${state},`) + textOf(first, second),
      finish: (state) => finish(open + (state ?? '') + close),
    };
  };
  return [
    { usage: `json_${usage}`, type: 'text', grows: true, fold: (operands) => fold(operands, String) },
    {
      usage: `jsonb_${usage}`,
      type: 'blob',
      grows: true,
      fold: (operands) => fold(operands, (text) => encodeJsonb(parseJsonText(text))),
    },
  ];
}

export const SQLITE_AGGREGATES: readonly SqliteAggregate[] = [
  { usage: 'sum(value)', type: typeOfNumber, fold: summing(finishSum) },
  { usage: 'total(value)', type: 'double', fold: summing((totals) => (totals ? fractionalTotal(totals) : 0)) },
  {
    usage: 'avg(value)',
    type: 'double',
    fold: summing(finishAverage),
  },
  { usage: 'group_concat(value, separator?)', aliases: ['string_agg'], type: 'text', grows: true, fold: joinText },
  ...jsonGroup('group_array(value)', '[]', () => String),
  ...jsonGroup('group_object(name, value)', '{}', ([label]) => {
    const integers = returnsIntegers(label);
    return (name, value) => `${JSON.stringify(sqliteText(name ?? '', integers))}:${value}`;
  }),
];
