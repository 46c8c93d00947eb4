/**
 * Argument conversion for the functions in this folder, which behave as they do in SQLite. A statement in SQLite's
 * dialect calls them as `sqlite.name`.
 *
 * They accept any value for any argument, and convert it by SQLite's rules to the kind that `usage` names. An argument
 * of kind `value` or `nullable` arrives as an `Exact`, so that the function can tell 1 from 1.0.
 */

import { sqliteBlob, sqliteInteger, sqliteReal, sqliteText } from '../../../document/sqlite-values.js';
import { fromBigInt, type Value } from '../../../document/value.js';
import type { Context, Evaluator } from '../../context.js';
import { Real, taggedIfNeeded } from '../../sqlite/arithmetic.js';
import { type Operation, type Term, typeOf } from '../../term.js';
import { type Documented, type FunctionDefinition, signatureOf, withArguments } from '../definition.js';

/** A value in which every INTEGER is a `bigint`, and every `number` is a REAL. */
export type Exact = Exclude<Value, boolean>;
export type NonNullArgument = Exclude<Exact, null>;

export interface SqliteFunction extends Omit<FunctionDefinition, 'about' | 'example'> {
  /** Whether our function of the same name returns the same results for these operands. If so, ours is used instead. */
  readonly isOrdinary?: (operands: readonly Term[]) => boolean;
}

/** Whether a whole number from this term is an INTEGER. In a column with no type, it is assumed to be. */
export function returnsIntegers(term: Term): boolean {
  return !['double', 'decimal'].includes(typeOf(term));
}

export function exact(value: Value, wholeIsInteger: boolean): Exact {
  if (value instanceof Real) return value.number;
  return typeof value === 'boolean' || (wholeIsInteger && Number.isSafeInteger(value))
    ? BigInt(value as number)
    : value;
}

export function exactText(value: Exclude<Exact, null>): string {
  return sqliteText(value, false);
}

const CONVERSIONS: Record<string, (value: Exclude<Value, null>, wholeIsInteger: boolean) => Value> = {
  value: exact,
  nullable: exact,
  text: sqliteText,
  blob: sqliteBlob,
  integer: sqliteInteger,
  double: sqliteReal,
};

type SqliteImplementation = (this: Context, ...values: never[]) => Value | undefined;

/** Builds a `compile` that converts the arguments and calls `run`. `run` may return any INTEGER as a `bigint`. */
export function converting(run: SqliteImplementation): Pick<Operation, 'compile'> {
  return {
    compile(this: Documented, inputs, operands) {
      const { kinds } = signatureOf(this);
      const converted = inputs.map((input, i): Evaluator => {
        const [convert, integers] = [CONVERSIONS[kinds[Math.min(i, kinds.length - 1)]], returnsIntegers(operands[i])];
        return (row, context) => {
          const value = input(row, context);
          if (value instanceof Real) return convert(value.number, false);
          return value === null ? null : convert(value, integers);
        };
      });
      const evaluate = withArguments(this, converted, run);
      return (row, context) => {
        const result = evaluate(row, context);
        return typeof result === 'bigint' ? fromBigInt(result) : result;
      };
    },
  };
}

/**
 * A `coerce` that tags REALs in operands such as `coalesce(1, 2.5)`, whose type does not say whether a whole number is
 * a REAL.
 */
export function keepingReals(operands: readonly Term[]): Term[] {
  return operands.map(taggedIfNeeded);
}

export function allOfType(...types: string[]): (operands: readonly Term[]) => boolean {
  return (operands) => operands.every((operand) => types.includes(typeOf(operand)));
}
