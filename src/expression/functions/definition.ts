/** How a function is described, and how that becomes an operation. */

import { cast, textOf } from '../../document/cast.js';
import { isDocument, isNumeric, type Value } from '../../document/value.js';
import { vectorToArray } from '../../document/vector.js';
import type { Expression } from '../../parser/ast.js';
import { arrayForScalarError, type Refuse } from '../coerce.js';
import { type Context, type Evaluator, oncePerRow } from '../context.js';
import { bounded } from '../operators.js';
import type { Operation, Term } from '../term.js';

export interface Documented {
  /** `name(a, b: kind, c?, ...d)`. An argument with no kind after it is named for its kind. */
  readonly usage: string;
  readonly aliases?: readonly string[];
  readonly about: string;
  /** An expression and its value, both in SQL. Every function that docs/functions.md lists has one. */
  readonly example?: readonly [string, string];
}

export interface FunctionDefinition extends Documented, Omit<Operation, 'compile'> {
  /** Is given its arguments converted to their kinds. */
  readonly run?: (this: Context, ...values: never[]) => Value | undefined;
  /** Converts its operands when it is bound. */
  readonly coerce?: (operands: readonly Term[], refuse: Refuse) => readonly Term[];
  /** Gives the term of a call that is another expression in disguise, or `undefined` for an ordinary call. */
  readonly bind?: (operands: readonly Term[], source: Expression) => Term | undefined;
  /** The position of the first operand that goes into a document. */
  readonly jsonFrom?: number;
  /** Converts its operands before `coerce` does, in edition 2 only. */
  readonly revise?: (operands: readonly Term[]) => readonly Term[];
  /** What it does in edition 1, if that can be something else for these operands. See `edition.ts`. */
  readonly inEdition1?: (operands: readonly Term[]) => Pick<FunctionDefinition, 'run' | 'compile'> | undefined;
  /** In place of `run`, for a function that needs its operands' types, keeps state, or evaluates lazily. */
  readonly compile?: Operation['compile'];
}

/** Each converts an argument that is not NULL. `undefined` makes the result NULL, as a NULL argument does. */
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

/** Evaluates the arguments, converts them to the kinds of a definition, and calls `run`. */
export function withArguments(
  definition: Pick<Documented, 'usage'>,
  inputs: readonly Evaluator[],
  run: NonNullable<FunctionDefinition['run']>,
): Evaluator {
  const { kinds } = signatureOf(definition);
  const kindAt = inputs.map((_, i) => kinds[Math.min(i, kinds.length - 1)]);
  const conversions = kindAt.map((kind) => KINDS[kind]);
  // Each argument has been converted to the kind that the signature names, which is the type that `run` declares.
  const call = run as (this: Context, ...values: Value[]) => Value | undefined;
  return (row, context) => {
    const values: Value[] = new Array(inputs.length);
    for (let i = 0; i < inputs.length; i++) {
      const value = inputs[i](row, context);
      const converted = value !== null ? conversions[i](value) : kindAt[i] === 'nullable' ? null : undefined;
      if (converted === undefined) return null;
      values[i] = converted;
    }
    return bounded(call.apply(context, values) ?? null, context);
  };
}

const SCALAR_KINDS = new Set(['text', 'blob', 'number', 'double', 'integer', 'timestamp']);
/** These take any value and write it as text, so only a lone parameter with one element is taken for a mistake. */
const FORMATTERS = new Set(['concat', 'concat_ws', 'printf']);

/** Makes the inputs refuse an array parameter where the function takes one value, as after `query(text, [value])`. */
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
