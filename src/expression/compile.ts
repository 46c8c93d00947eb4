import { getPath, isPlainName } from '../document/path.js';
import { type Document, truthOf } from '../document/value.js';
import type { Context } from './context.js';
import type { Evaluator, FieldTerm, Row, Term } from './term.js';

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
      return term.operation.compile(term.operands.map(compile), term.operands);
  }
}

function compileField({ outer, slot, path }: FieldTerm): Evaluator {
  if (outer !== undefined) return (_, context) => getPath(context.outer[outer][slot], path) ?? null;
  if (path.length === 0) return (row) => row[slot];
  // No value but a document has a property by a plain name, so these need not look at types.
  if (path.length <= 2 && path.every(isPlainName)) {
    const [first, second] = path;
    if (path.length === 1) return (row) => (row[slot] as Document | null)?.[first] ?? null;
    return (row) => ((row[slot] as Document | null)?.[first] as Document | null)?.[second] ?? null;
  }
  return (row) => getPath(row[slot], path) ?? null;
}

/** Whether all of the conditions are true. */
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
