/**
 * The interpreter: turns a term into a closure that computes its value for a row. Each `Operation` builds its closure
 * from the closures of its operands. For the generation of JavaScript source, see `codegen/scan-loop.ts`.
 */

import { getPath, isPlainName } from '../document/path.js';
import { type Document, truthOf, type Value } from '../document/value.js';
import { shortcut } from '../runtime/shortcuts.js';
import type { Context } from './context.js';
import { type Evaluator, type FieldTerm, isKnown, type Row, type Term } from './term.js';

const HOIST_CONSTANTS = shortcut('hoist constants');

export type Predicate = (row: Row, context: Context) => boolean;

export function compile(term: Term): Evaluator {
  switch (term.kind) {
    case 'constant': {
      const { value } = term;
      return () => value;
    }
    case 'parameter': {
      const { index } = term;
      return (_, context) => context.parameters[index];
    }
    case 'field':
      return compileField(term);
    case 'application':
      return term.operation.compile(term.operands.map(isKnown(term) ? compile : compileOperand), term.operands);
  }
}

/** Like `compile`, but an operand that is the same for every row is evaluated once per statement, when first needed. */
export function compileOperand(term: Term): Evaluator {
  const input = compile(term);
  if (term.kind !== 'application' || !isKnown(term) || !HOIST_CONSTANTS.take()) return input;
  return (row, context) => {
    let value = context.memo.get(input) as Value | undefined;
    if (value === undefined) {
      value = input(row, context);
      context.memo.set(input, value);
    }
    return value;
  };
}

function compileField({ outer, slot, path }: FieldTerm): Evaluator {
  if (outer !== undefined) return (_, context) => getPath(context.outer[outer][slot], path) ?? null;
  if (path.length === 0) return (row) => row[slot];
  // Only a document can have a property with a plain name (see `isPlainName`), so these paths need no type checks.
  if (path.length <= 2 && path.every(isPlainName)) {
    const [first, second] = path;
    if (path.length === 1) return (row) => (row[slot] as Document | null)?.[first] ?? null;
    return (row) => ((row[slot] as Document | null)?.[first] as Document | null)?.[second] ?? null;
  }
  return (row) => getPath(row[slot], path) ?? null;
}

/** Compiles a test of whether all the conditions are true. */
export function compilePredicate(conditions: readonly Term[]): Predicate {
  const tests = conditions.map(compile);
  return (row, context) => {
    for (let i = 0; i < tests.length; i++) {
      const value = tests[i](row, context);
      if (value !== true && (value === false || !truthOf(value))) return false;
    }
    return true;
  };
}
