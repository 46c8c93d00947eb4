import type { Row } from '../../expression/term.js';
import { replaceLeast } from '../../runtime/heap.js';
import { BATCH_ROWS } from '../operator.js';

interface RunCursor {
  rows: readonly Row[];
  at: number;
  readonly rest: Iterator<Row[]>;
  readonly position: number;
}

/** Merges sorted runs with a binary heap. Ties go to the earlier run, which keeps the sort stable. */
export function* merge(
  runs: readonly Iterable<Row[]>[],
  compare: (a: Row, b: Row) => number,
): Generator<Row[], void, void> {
  const order = (a: RunCursor, b: RunCursor): number => compare(a.rows[a.at], b.rows[b.at]) || a.position - b.position;
  const heap = runs
    .map((run, position): RunCursor => ({ rows: [], at: -1, rest: run[Symbol.iterator](), position }))
    .filter(advance)
    .sort(order);
  while (heap.length > 0) yield takeBatch(heap, order);
}

function advance(head: RunCursor): boolean {
  if (++head.at < head.rows.length) return true;
  head.rows = head.rest.next().value ?? [];
  head.at = 0;
  return head.rows.length > 0;
}

function takeBatch(heap: RunCursor[], order: (a: RunCursor, b: RunCursor) => number): Row[] {
  const batch: Row[] = [];
  while (heap.length > 0 && batch.length < BATCH_ROWS) {
    const least = heap[0];
    batch.push(least.rows[least.at]);
    replaceLeast(heap, advance(least), order);
  }
  return batch;
}
