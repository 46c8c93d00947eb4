import type { Term } from '../../expression/term.js';
import type { Plan } from '../plan.js';

/**
 * Maps the terms that compute a query's columns. Returns `undefined` if a node above them, such as DISTINCT, compares
 * their values.
 */
export function mapColumns(plan: Plan, change: (term: Term, position: number) => Term): Plan | undefined {
  switch (plan.kind) {
    case 'project':
      return { ...plan, terms: plan.terms.map(change) };
    case 'values':
      return { ...plan, rows: plan.rows.map((row) => row.map(change)) };
    case 'concatenate':
      return { ...plan, inputs: plan.inputs.map((input) => mapColumns(input, change) ?? input) };
    case 'table':
    case 'join':
    case 'merge':
    case 'groupEnds':
    case 'count':
    case 'unit':
    case 'system':
    case 'unnest':
    case 'derived':
    case 'hashLookup':
    case 'window':
    case 'firstOfEach':
    case 'filter':
    case 'aggregate':
    case 'sort':
    case 'compute':
    case 'expand':
    case 'take':
    case 'distinct':
    case 'difference':
    case 'recursive':
    case 'built':
      return undefined;
  }
}
