import { compile } from '../../expression/compile.js';
import { type Context, evaluateAll } from '../../expression/context.js';
import type { Evaluator, Row, SortKey } from '../../expression/term.js';
import { comparator } from './ordering.js';

interface HeapEntry {
  readonly row: Row;
  readonly keys: Row;
  readonly arrival: number;
}

/**
 * A priority queue of rows, as a binary heap. Rows with equal keys leave in arrival order. The keys must never wait.
 */
export class RowHeap {
  private readonly entries: HeapEntry[] = [];
  private readonly inputs: readonly Evaluator[];
  private readonly compare: (a: Row, b: Row) => number;
  private arrivals = 0;

  constructor(
    keys: readonly SortKey[],
    private readonly context: Context,
  ) {
    this.inputs = keys.map(({ term }) => compile(term));
    this.compare = comparator(keys);
  }

  add(row: Row): void {
    const { entries } = this;
    const entry = { row, keys: evaluateAll(this.inputs, row, this.context), arrival: this.arrivals++ };
    let at = entries.length;
    while (at > 0 && this.precedes(entry, entries[(at - 1) >> 1])) {
      entries[at] = entries[(at - 1) >> 1];
      at = (at - 1) >> 1;
    }
    entries[at] = entry;
  }

  takeFirst(): Row | undefined {
    const { entries } = this;
    const [first, last] = [entries[0], entries.pop()];
    if (last === undefined || last === first) return last?.row;
    let at = 0;
    for (let child = 1; child < entries.length; child = 2 * at + 1) {
      if (child + 1 < entries.length && this.precedes(entries[child + 1], entries[child])) child++;
      if (this.precedes(last, entries[child])) break;
      entries[at] = entries[child];
      at = child;
    }
    entries[at] = last;
    return first.row;
  }

  private precedes(a: HeapEntry, b: HeapEntry): boolean {
    return (this.compare(a.keys, b.keys) || a.arrival - b.arrival) < 0;
  }
}
