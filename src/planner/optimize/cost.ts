/** The cost model. A cost is about the microseconds that the work takes on cached data; only the ratios matter. */

import { someTerm, type Term } from '../../expression/term.js';
import { subqueryOf } from '../subquery-plan.js';

export const COST = {
  /** Finding the start of a range, or one key. */
  seek: 1,
  /** Decoding and testing a row in a scan of its table. */
  scanRow: 0.25,
  /** The part of that which is left for a row that a compiled scan refuses. */
  refuseRow: 0.08,
  /** Decoding and testing an index entry that has all the fields. */
  indexOnlyRow: 0.18,
  /** Finding and decoding the row that an index entry points at. */
  fetchRow: 0.95,
  /** Counting or skipping an entry. */
  passEntry: 0.004,
  /** Testing a condition on a row that is decoded already, or handing a row on. */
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

/** What compiling saves in a scan of `entries` that keeps `kept` of them. A short scan is not compiled. */
export function savedByCompiling(entries: number, kept: number): number {
  return Math.max(0, entries - Math.max(kept, 1000)) * (COST.scanRow - COST.refuseRow);
}

/** In a large table, a fetch mostly waits for memory that the processor has not cached. */
export function fetchCost(tableRows: number): number {
  return COST.fetchRow * (1 + Math.min(1, tableRows / 200_000));
}

/**
 * `width` is the number of fields in a held row. The rows of a large hash table outlive the young generation, and the
 * garbage collector has to move them. Past `workMemory`, both sides go through the spill file.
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

/** The cost of evaluating some conditions on one row, beyond that of a plain comparison. */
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
