/** The limits that stop a statement from exhausting memory or the stack, and their defaults. */

import { GenmaiError } from './errors.js';
import { didYouMean } from './suggest.js';

/** A statement that exceeds one of these limits fails with the code `LIMIT`. Sizes are estimates of bytes in memory. */
export interface Limits {
  /** The number of characters in one SQL string. */
  readonly sqlLength: number;
  /** Nesting of expressions and subqueries. */
  readonly expressionDepth: number;
  /** Nesting of arrays and objects. */
  readonly documentDepth: number;
  /** Size of one row, or of one value that a query builds. */
  readonly documentSize: number;
  /** Bytes in one encoded primary or index key. */
  readonly keySize: number;
  /** Size of the uncommitted writes of a transaction, and of what a query cannot spill to disk. */
  readonly transactionSize: number;
  /** The number of iterations of one recursive query. */
  readonly recursionDepth: number;
  /** The number of rows that one recursive query may produce. */
  readonly recursionRows: number;
  /** How deeply triggers may fire other triggers. */
  readonly triggerDepth: number;
  /** Words in one full-text search. */
  readonly searchTerms: number;
  /** Changes that are waiting for the consumer of `db.changes`. */
  readonly changeBacklog: number;
  /** The memory that one sort, grouping or join may use. Beyond this it spills to disk, where there is one. */
  readonly workMemory: number;
}

/** The limits to override. A limit that is missing or `undefined` keeps its default. */
export type LimitOptions = { readonly [Name in keyof Limits]?: number | undefined };

export const MEBIBYTE = 1024 * 1024;

const FIXED_DEFAULTS = {
  sqlLength: 16 * MEBIBYTE,
  expressionDepth: 250,
  documentDepth: 200,
  documentSize: 64 * MEBIBYTE,
  keySize: 16 * 1024,
  recursionDepth: 1_000_000,
  recursionRows: 10_000_000,
  triggerDepth: 100,
  searchTerms: 256,
  changeBacklog: 100_000,
};

/**
 * The defaults are fractions of the heap, so that a statement fails with LIMIT before the process runs out of memory.
 */
function memoryDefaults(): Pick<Limits, 'transactionSize' | 'workMemory'> {
  const heap = globalThis.process?.getBuiltinModule?.('node:v8').getHeapStatistics().heap_size_limit;
  // A browser does not report its heap size. It also has no disk to spill to, so a query gets as much as a transaction.
  if (heap === undefined) return { transactionSize: 256 * MEBIBYTE, workMemory: 256 * MEBIBYTE };
  const counted = Math.min(heap, 4096 * MEBIBYTE);
  return { transactionSize: Math.floor(counted / 4), workMemory: Math.floor(counted / 16) };
}

export function resolveLimits(given: LimitOptions = {}): Limits {
  const limits = { ...FIXED_DEFAULTS, ...memoryDefaults() };
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(limits, name)) {
      throw new GenmaiError('MISUSE', `there is no limit named "${name}"${didYouMean(name, Object.keys(limits))}`);
    }
    if (value === undefined) continue;
    if (typeof value !== 'number' || !(value >= 1))
      throw new GenmaiError('MISUSE', `limits.${name} must be a number, 1 or more`);
    limits[name as keyof Limits] = value;
  }
  return limits;
}

export function limitError(limits: Limits, name: keyof Limits, what: string): GenmaiError {
  return new GenmaiError('LIMIT', `${what}: the limit is ${limits[name]} (raise limits.${name} to allow more)`, {
    limit: name,
  });
}
