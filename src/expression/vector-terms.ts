/** Recognises terms that compute a distance between vectors. `functions/vector.ts` defines those functions. */

import type { Metric } from '../document/vector-distance.js';
import type { Term } from './term.js';

const METRICS_BY_NAME = new Map<string, Metric>([
  ['cosine_distance', 'cosine'],
  ['l2_distance', 'l2'],
  ['inner_product', 'innerProduct'],
]);

/** The metric, if the term is a call of one of the three distance functions. */
export function metricOf(term: Term): Metric | undefined {
  return term.kind === 'application' ? METRICS_BY_NAME.get(term.name) : undefined;
}

/** Whether a term is a distance or is computed from one. By default, ORDER BY puts the NULLs of such a term last. */
export function isFromDistance(term: Term): boolean {
  if (term.kind === 'field') return term.fromDistance === true;
  if (term.kind !== 'application') return false;
  return metricOf(term) !== undefined || (term.operation.fromDistance ?? term.operands.some(isFromDistance));
}
