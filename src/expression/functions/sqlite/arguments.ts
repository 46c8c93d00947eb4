/**
 * The functions of this folder have SQLite's meaning. A statement in SQLite's dialect calls them as `sqlite.name`.
 *
 * They take any value for any argument, and convert it as SQLite does to the kind that their `usage` names. The kinds
 * `value` and `nullable` are not converted, but arrive as an `Exact`, so that 1 and 1.0 can be told apart.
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
  /** Whether our own function of the same name gives the same answers for these operands, and so is used instead. */
  readonly isOrdinary?: (operands: readonly Term[]) => boolean;
}

/** Whether a whole number that the term gives is an INTEGER. In a column with no type, it is taken for one. */
export function givesIntegers(term: Term): boolean {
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

/** The `compile` of a function that is given its arguments converted. It may return any INTEGER as a `bigint`. */
export function converting(run: SqliteImplementation): Pick<Operation, 'compile'> {
  return {
    compile(this: Documented, inputs, operands) {
      const { kinds } = signatureOf(this);
      const converted = inputs.map((input, i): Evaluator => {
        const [convert, integers] = [CONVERSIONS[kinds[Math.min(i, kinds.length - 1)]], givesIntegers(operands[i])];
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

/** A `coerce` for operands such as `coalesce(1, 2.5)`, whose type does not say whether a whole number is a REAL. */
export function keepingReals(operands: readonly Term[]): Term[] {
  return operands.map(taggedIfNeeded);
}

export function allOfType(...types: string[]): (operands: readonly Term[]) => boolean {
  return (operands) => operands.every((operand) => types.includes(typeOf(operand)));
}
