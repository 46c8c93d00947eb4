/**
 * How a function is defined, and how its definition becomes an `Operation`.
 *
 * To add a scalar function, add one entry to a table in this folder, such as `TEXT_FUNCTIONS` in `text.ts`:
 *
 *     {
 *       usage: 'left(text, count: integer)',
 *       about: 'The first `count` characters.',
 *       example: ["left('genmai', 3)", "'gen'"],
 *       type: 'text',
 *       run: (text: string, count: number) => slice(text, 0, count),
 *     }
 *
 * - `usage` is both documentation and code: the name, the number of arguments and their kinds are parsed from it.
 * - `about` says what the function returns. It appears in docs/functions.md and in the shell's `.doc`.
 * - `example` is a call and its result, both in SQL. A test runs it.
 * - `type` is the static type of the result, or a function that computes that type from the operands.
 * - `run` computes the result. Its arguments are already converted. A NULL argument makes the result NULL without a
 *   call, unless its kind is `nullable`.
 *
 * Then run `npx vitest run --project embedded test/docs/functions -u`, which checks the example and regenerates
 * docs/functions.md. The parser, the planner and the code generator need no change.
 *
 * Most functions need nothing more. The other fields are explained below, except for three flags from `Operation`:
 * - `volatile`: each call may return a different value, as with `random()`.
 * - `unstable`: the result depends on the clock, a time zone or a locale, so it cannot be indexed.
 * - `waits`: the function may suspend (see `context.ts`).
 *
 * A released function may be used in an index, so its results must not change for stored expressions: see `edition.ts`.
 * Aggregates, window functions and table functions have their own tables, which `functions.ts` lists.
 */

import { cast, textOf } from '../../document/cast.js';
import { isDocument, isNumeric, type Value } from '../../document/value.js';
import { vectorToArray } from '../../document/vector.js';
import type { Expression } from '../../parser/ast.js';
import { arrayForScalarError, type Refuse } from '../coerce.js';
import { type Context, type Evaluator, oncePerRow } from '../context.js';
import { bounded } from '../operators.js';
import type { Operation, Term } from '../term.js';

export interface Documented {
  /**
   * The signature, as in `name(text, from: integer, count?: integer, ...rest: value)`. Each argument has a kind from
   * `KINDS`, either after a colon or as its name. `?` marks an optional argument, and `...` any number of them.
   */
  readonly usage: string;
  /** Other names for the same function. */
  readonly aliases?: readonly string[];
  readonly about: string;
  /** An expression and its value, both in SQL. Every function listed in docs/functions.md has an example. */
  readonly example?: readonly [string, string];
}

export interface FunctionDefinition extends Documented, Omit<Operation, 'compile'> {
  /** Computes the result from arguments that have been converted to their kinds. Returning `undefined` means NULL. */
  readonly run?: (this: Context, ...values: never[]) => Value | undefined;
  /** Converts the operands once, during binding. `coalesce` uses this to give its alternatives a common type. */
  readonly coerce?: (operands: readonly Term[], refuse: Refuse) => readonly Term[];
  /**
   * Binds the call as some other expression, as `json_extract` becomes `->>`. Returns `undefined` to bind an ordinary
   * call.
   */
  readonly bind?: (operands: readonly Term[], source: Expression) => Term | undefined;
  /**
   * The position of the first operand that is inserted into a document. In edition 2, JSON text from there on is
   * inserted as a structure.
   */
  readonly jsonFrom?: number;
  /** Converts the operands before `coerce` does, in edition 2 only. */
  readonly revise?: (operands: readonly Term[]) => readonly Term[];
  /**
   * Returns the implementation for edition 1, or `undefined` if the editions agree for these operands. See
   * `edition.ts`.
   */
  readonly inEdition1?: (operands: readonly Term[]) => Pick<FunctionDefinition, 'run' | 'compile'> | undefined;
  /**
   * Replaces `run` in a function that needs its operands' types, keeps state between rows, or evaluates its arguments
   * lazily.
   */
  readonly compile?: Operation['compile'];
}

/**
 * The conversion for each kind of argument. If a conversion returns `undefined`, the function's result is NULL. A NULL
 * argument is never converted: it makes the result NULL too, unless its kind is `nullable`.
 *
 * An `integer` is a JavaScript number, which suits a count or a position but is rounded beyond 2^53. A `number` keeps
 * every digit, so `run` must handle a number, a bigint or a `Decimal`.
 */
const KINDS: Record<string, (value: Value) => Value | undefined> = {
  value: (value) => value,
  nullable: (value) => value,
  text: textOf,
  blob: (value) => (value instanceof Uint8Array ? value : undefined),
  array(value) {
    if (value instanceof Float32Array) return vectorToArray(value);
    return Array.isArray(value) ? value : undefined;
  },
  object: (value) => (isDocument(value) ? value : undefined),
  number: (value) => (isNumeric(value) ? value : cast(value, 'double')),
  double: (value) => cast(value, 'double'),
  integer: (value) => Number(cast(value, 'integer')),
  timestamp: (value) => cast(value, 'timestamp'),
};

export interface Signature {
  readonly name: string;
  readonly kinds: readonly string[];
  readonly least: number;
  readonly most: number;
}

export function nameOf({ usage }: Pick<Documented, 'usage'>): string {
  return usage.slice(0, usage.indexOf('('));
}

export function signatureOf(definition: Pick<Documented, 'usage'>): Signature {
  const name = nameOf(definition);
  const list = definition.usage
    .slice(name.length + 1, -1)
    .split(', ')
    .filter(Boolean);
  return {
    name,
    kinds: list.map((argument) => /(\w+)\??$/.exec(argument)?.[1] as string),
    least: list.filter((argument) => !/[?.]/.test(argument)).length,
    most: list.at(-1)?.startsWith('...') ? Number.POSITIVE_INFINITY : list.length,
  };
}

/** Returns an evaluator that evaluates the arguments, converts them to the kinds in `usage`, and calls `run`. */
export function withArguments(
  definition: Pick<Documented, 'usage'>,
  inputs: readonly Evaluator[],
  run: NonNullable<FunctionDefinition['run']>,
): Evaluator {
  const { kinds } = signatureOf(definition);
  const kindAt = inputs.map((_, i) => kinds[Math.min(i, kinds.length - 1)]);
  const conversions = kindAt.map((kind) => KINDS[kind]);
  // The cast is safe because each argument is converted to the kind in `usage`, which is the type that `run` declares.
  const call = run as (this: Context, ...values: Value[]) => Value | undefined;
  return (row, context) => {
    const values: Value[] = new Array(inputs.length);
    for (let i = 0; i < inputs.length; i++) {
      const value = inputs[i](row, context);
      let converted: Value | undefined;
      if (value !== null) converted = conversions[i](value);
      else if (kindAt[i] === 'nullable') converted = null;
      if (converted === undefined) return null;
      values[i] = converted;
    }
    return bounded(call.apply(context, values) ?? null, context);
  };
}

const SCALAR_KINDS = new Set(['text', 'blob', 'number', 'double', 'integer', 'timestamp']);
/**
 * These format any value, including an array. So an array counts as a mistake only if it has one element and is the
 * statement's only parameter.
 */
const FORMATTERS = new Set(['concat', 'concat_ws', 'printf']);

/**
 * Wraps the inputs to reject an array parameter where the function needs a single value. The usual cause is
 * `query(text, [value])`.
 */
function refusingArrays(definition: Documented, inputs: readonly Evaluator[], operands: readonly Term[]): Evaluator[] {
  return inputs.map((input, i) => {
    if (operands[i]?.kind !== 'parameter') return input;
    const { name, kinds } = signatureOf(definition);
    const takesScalar = SCALAR_KINDS.has(kinds[Math.min(i, kinds.length - 1)]);
    if (!takesScalar && !FORMATTERS.has(name)) return input;
    return (row, context) => {
      const value = input(row, context);
      if (Array.isArray(value) && (takesScalar || (value.length === 1 && context.parameters.length === 1)))
        throw arrayForScalarError(operands[i], `${name}()`);
      return value;
    };
  });
}

export function operationOf(definition: FunctionDefinition): Operation {
  const { type, volatile, waits, unstable, run } = definition;
  const compile = (inputs: readonly Evaluator[], operands: readonly Term[]): Evaluator =>
    run === undefined
      ? (definition.compile as Operation['compile']).call(
          definition,
          refusingArrays(definition, inputs, operands),
          operands,
        )
      : withArguments(definition, refusingArrays(definition, inputs, operands), run);
  return {
    type,
    volatile,
    waits,
    unstable,
    compile: volatile ? (inputs, operands) => oncePerRow(compile(inputs, operands)) : compile,
  };
}
