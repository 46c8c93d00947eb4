/** The cost model. A cost is roughly the time in microseconds with the data cached, but only the ratios matter. */

import { someTerm, type Term } from '../../expression/term.js';
import { subqueryOf } from '../subquery-plan.js';

export const COST = {
  /** Finding the start of a range, or one key. */
  seek: 1,
  /** Decoding and testing a row in a scan of its table. */
  scanRow: 0.25,
  /** The part of `scanRow` that is still paid for a row that a compiled scan rejects. */
  refuseRow: 0.08,
  /** Decoding and testing an index entry that holds all the needed fields. */
  indexOnlyRow: 0.18,
  /** Finding and decoding the row that an index entry points at. */
  fetchRow: 0.95,
  /** Counting or skipping an entry. */
  passEntry: 0.004,
  /** Testing a condition on a decoded row, or passing a row to the next operator. */
  row: 0.06,
  hashSetup: 4,
  hashBuildRow: 0.3,
  hashProbeRow: 0.12,
  groupRow: 0.12,
  /** Writing a row to the spill file, and reading it back. */
  spillRow: 1.2,
  /** Starting an operator for one row of a join, or a subquery for one row of its SELECT. */
  call: 0.3,
};

/** The cost saved by compiling a scan that reads `entries` rows and keeps `kept`. Short scans are not compiled. */
export function savedByCompiling(entries: number, kept: number): number {
  return Math.max(0, entries - Math.max(kept, 1000)) * (COST.scanRow - COST.refuseRow);
}

/** Fetching a row costs more in a large table, where most of the time goes to CPU cache misses. */
export function fetchCost(tableRows: number): number {
  return COST.fetchRow * (1 + Math.min(1, tableRows / 200_000));
}

/**
 * The cost of building a hash table of `rows` rows with `width` fields each. Rows in a large table cost more, because
 * they outlive the young generation and the garbage collector has to move them. If the table exceeds `workMemory`, both
 * sides of the join are spilled.
 */
export function hashBuildCost(rows: number, width: number, probingRows: number, workMemory: number): number {
  const moving = Math.min(1.5, rows / 30_000) * (0.8 + 0.1 * Math.min(width, 12));
  const spills = rows * (150 + 50 * width) > workMemory;
  return COST.hashSetup + rows * COST.hashBuildRow * (1 + moving) + (spills ? (rows + probingRows) * COST.spillRow : 0);
}

/** Sorting `rows` to get the first `wanted`. Even a small sort costs enough that an index with the order is preferred. */
export function sortCost(rows: number, wanted = rows): number {
  const full = 0.3 + 0.08 * Math.log2(Math.max(1000, Math.min(rows, wanted)));
  return 1 + rows * 0.1 + Math.min(rows, 4 * wanted) * full;
}

/** The cost per row of the correlated subqueries in some conditions. */
export function subqueryCost(conditions: readonly Term[]): number {
  let cost = 0;
  for (const condition of conditions) {
    someTerm(condition, (part) => {
      const subquery = subqueryOf(part);
      if (subquery !== undefined && part.kind === 'application' && part.operands.length > 0)
        cost += 2 + subquery.built.cost;
      return false;
    });
  }
  return cost;
}
