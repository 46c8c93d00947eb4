import { withoutMarkers } from '../parser/marker.js';
import { printExpression } from '../parser/print/print-query.js';
import type { Term } from './term.js';

/** Prints terms as EXPLAIN shows them. */
export function describeTerms(terms: readonly Term[], separator = ', '): string {
  return terms
    .map((term) => printExpression(withoutMarkers(term.source), separator === ', ' || terms.length === 1 ? 0 : 2))
    .join(separator);
}
