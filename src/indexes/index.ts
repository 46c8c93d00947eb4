/**
 * The interface that every kind of index implements.
 *
 * An index is a space of ordered entries, each of which points at a row. The kind of index decides which entries a row
 * has, and which entries a query needs to read. The table writer, the verifier and the planner use indexes through this
 * interface. A primary key is an index whose entries are the rows themselves.
 *
 *     writing   row ── entriesOf or blockOf ──> entries
 *     reading   conditions ── searches ──> IndexSearch ── compile ──> key ranges, or row pointers
 */

import type { Path } from '../document/path.js';
import type { DeclaredType, Document, Value } from '../document/value.js';
import type { Block } from '../encoding/block.js';
import type { Space } from '../encoding/spaces.js';
import type { Collation } from '../expression/collation.js';
import type { Context, Row } from '../expression/context.js';
import type { SortKey, Term } from '../expression/term.js';
import type { Expression, KeyPart } from '../parser/ast.js';
import type { CreateIndex } from '../parser/schema-ast.js';
import type { Bound } from './bound.js';

export interface TypedPart extends KeyPart {
  readonly type: DeclaredType;
  /** The value that is indexed, folded by its collation. It reads the row in slot 0. With `each`, it is an array. */
  readonly term: Term;
  /** Evaluates `term` for a row. */
  readonly read: (document: Document) => Value;
  readonly fold: Collation['fold'];
}

export interface IndexDescription {
  readonly name: string;
  readonly space: Space;
  readonly parts: readonly TypedPart[];
  readonly unique: boolean;
  readonly primary: boolean;
  /** The name of the constraint that the index enforces. */
  readonly constraint?: string | undefined;
  /** For a partial index, the condition that a row must meet to be indexed. */
  readonly condition?: Expression | undefined;
  /** `condition`, bound to the table's fields. */
  readonly filter?: Term | undefined;
  /** The options of a full-text index. */
  readonly fulltext?: CreateIndex['fulltext'];
}

export interface Index extends IndexDescription {
  /** Whether every row has exactly one entry. */
  readonly dense: boolean;
  /** The paths in a row that its entries depend on. */
  readonly reads: readonly Path[];
  /** The keys of a row's entries. Each is stored with `pointer` as its value. */
  entriesOf(document: Document, pointer: string): readonly string[];
  /**
   * For an index with many entries to a row, or with other values than the pointer: returns the row's entries already
   * encoded. With `erases`, returns tombstones for them.
   */
  blockOf?(document: Document, pointer: string, erases: boolean): EntryBlock;
  /**
   * Returns true only if both versions of a row certainly have the same entries, so that an update can skip the index.
   */
  hasSameEntries(before: Document, after: Document): boolean;
  /** Lists the ways in which the index could serve a query. The planner compares their costs. */
  searches(query: IndexQuery): IndexSearch[];
}

export interface EntryBlock {
  /** The entries, unsorted. The block is valid only until the next call of `blockOf`. */
  readonly block: Block;
  /** The position of the longest key. */
  readonly longest: number;
  /**
   * The row's contribution to the index's total in the table's counters. For a full-text index, its number of words.
   */
  readonly tally: number;
}

/** What a query needs from one table. `slot` is the position of that table's document in the working row. */
export interface IndexQuery {
  readonly slot: number;
  readonly conditions: readonly Term[];
  readonly order: readonly SortKey[] | undefined;
  /** The table's primary key. Entries with equal values are in its order. */
  readonly primaryKey: Index | undefined;
}

/** A way to find the rows that meet some conditions. It may find other rows too, so the conditions are tested again. */
export type IndexSearch = OrderedSearch | RankedSearch;

/** Reads ranges of an ordered index. With no bounds, it reads the whole index. */
export interface OrderedSearch {
  readonly kind: 'ordered';
  readonly index: Index;
  /** The parts of the index, followed by the parts of the primary key if every entry ends with that key. */
  readonly parts: readonly TypedPart[];
  /** One bound for each of the leading parts. */
  readonly bounds: readonly Bound[];
  /** The conditions that each bound comes from. */
  readonly usedByPart: readonly (readonly Term[])[];
  readonly used: readonly Term[];
  /** The bounds are equivalent to the `used` conditions. `RangeSearch.isExact` must confirm this for each run. */
  readonly exact: boolean;
  /** The search finds at most one row for each value that it looks up. */
  readonly unique: boolean;
  /** The search finds at most one row in total. */
  readonly singleRow: boolean;
  compile(): RangeSearch | undefined;
}

/** A search that finds rows by some other means than key ranges, as a full-text index does. */
export interface RankedSearch {
  readonly kind: 'ranked';
  readonly index: Index;
  readonly used: readonly Term[];
  /** The rows come in the order that the query asks for. */
  readonly ordered: boolean;
  compile(): RowSearch;
}

/** A compiled `RankedSearch`, which reads its index itself. */
export interface RowSearch {
  /** Returns the pointers of the matching rows, without duplicates. This is an evaluation, and may suspend. */
  readonly pointers: (row: Row, context: Context) => Iterator<string>;
  describe(): string;
}

/** The keys from `start` up to, but not including, `end`. */
export interface KeyRange {
  readonly start: string;
  readonly end: string;
  /** The range is exactly the keys that begin with `start`, and `start` ends with a complete value. */
  readonly point: boolean;
  /** The range can contain only one key, which is `start`. */
  readonly exact: boolean;
}

export interface RangeSearch {
  /** Returns the single key to read in a unique index, or `undefined` if the caller must use `ranges`. */
  exactKey?(row: Row, context: Context): string | undefined;
  /** Whether the search looks for one value of each bounded part, and so probably finds few rows. */
  readonly isLookup: boolean;
  /** Whether this is a skip scan: the first part has no bound, and the other bounds apply under each of its values. */
  readonly skipsFirst: boolean;
  /**
   * Returns sorted, disjoint ranges for one run. For a skip scan, `firsts` are the encoded values of the first part.
   */
  readonly ranges: (row: Row, context: Context, firsts?: readonly string[]) => KeyRange[];
  /** Whether the ranges of this run contain only entries that are within the bounds. */
  readonly isExact: (row: Row, context: Context) => boolean;
  /** The ranges as EXPLAIN shows them. */
  describe(): string;
}
