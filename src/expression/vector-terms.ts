/** Recognises distances between vectors among terms. `functions/vector.ts` defines them. */

import type { Metric } from '../document/vector-distance.js';
import type { Term } from './term.js';

const METRICS_BY_NAME = new Map<string, Metric>([
  ['cosine_distance', 'cosine'],
  ['l2_distance', 'l2'],
  ['inner_product', 'innerProduct'],
]);

/** The metric of a term that is a call of one of the three distances. */
export function metricOf(term: Term): Metric | undefined {
  return term.kind === 'application' ? METRICS_BY_NAME.get(term.name) : undefined;
}

/** Whether a term is a distance, or is computed from one. ORDER BY puts its NULLs last. */
export function isFromDistance(term: Term): boolean {
  if (term.kind === 'field') return term.fromDistance === true;
  if (term.kind !== 'application') return false;
  return metricOf(term) !== undefined || (term.operation.fromDistance ?? term.operands.some(isFromDistance));
}
