/**
 * An index is a space of ordered entries, each of which points at a row. Its kind decides two things: which entries a row
 * has, and which ranges of them a query's conditions need. The table writer, the checker and the planner know no more than
 * this interface. A primary key is an index whose entries are the rows.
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
  /** What it stands for in a row that is in the first slot, folded by its collation. With `each`, that is an array. */
  readonly term: Term;
  /** The value of `term` in a row. */
  readonly read: (document: Document) => Value;
  readonly fold: Collation['fold'];
}

export interface IndexDescription {
  readonly name: string;
  readonly space: Space;
  readonly parts: readonly TypedPart[];
  readonly unique: boolean;
  readonly primary: boolean;
  /** The constraint that it enforces. */
  readonly constraint?: string | undefined;
  /** Only the rows that meet it are indexed. */
  readonly condition?: Expression | undefined;
  /** That condition, bound. */
  readonly filter?: Term | undefined;
  /** The options of a full-text index. */
  readonly fulltext?: CreateIndex['fulltext'];
}

export interface Index extends IndexDescription {
  /** Each row has exactly one entry. */
  readonly dense: boolean;
  /** The paths of a row that its entries are made from. */
  readonly reads: readonly Path[];
  /** The keys of a row's entries. Each is stored with `pointer` as its value. */
  entriesOf(document: Document, pointer: string): readonly string[];
  /** For a kind whose entries are many, or have values of their own: those entries, encoded, or tombstones for them. */
  blockOf?(document: Document, pointer: string, erases: boolean): EntryBlock;
  /** True only if two states of a row are sure to have the same entries, so that an update can leave them alone. */
  hasSameEntries(before: Document, after: Document): boolean;
  /** The ways in which it could serve a query. The planner compares their costs. */
  searches(query: IndexQuery): IndexSearch[];
}

export interface EntryBlock {
  /** In no order, and valid only until the next one is made. */
  readonly block: Block;
  /** The position of the longest key. */
  readonly longest: number;
  /** What the row adds to a total that the table's counters keep for the index. */
  readonly tally: number;
}

/** What a query asks of the table whose document is in `slot` of its working row. */
export interface IndexQuery {
  readonly slot: number;
  readonly conditions: readonly Term[];
  readonly order: readonly SortKey[] | undefined;
  /** The table's primary key, in whose order equal entries lie. */
  readonly primaryKey: Index | undefined;
}

/** A way to find at least the rows that meet some conditions. They are tested again on the rows, so it may find more. */
export type IndexSearch = OrderedSearch | RankedSearch;

/** Reads ranges of an ordered index. With no bounds, it reads the whole index. */
export interface OrderedSearch {
  readonly kind: 'ordered';
  readonly index: Index;
  /** The parts of the index, followed by those of the primary key where each entry ends with that. */
  readonly parts: readonly TypedPart[];
  /** One for each of the first parts. */
  readonly bounds: readonly Bound[];
  /** The conditions that each bound comes from. */
  readonly usedByPart: readonly (readonly Term[])[];
  readonly used: readonly Term[];
  /** The bounds say all that the used conditions say. `RangeSearch.isExact` has to confirm that for each run. */
  readonly exact: boolean;
  /** It finds at most one row for each value that it is given. */
  readonly unique: boolean;
  /** It finds at most one row in all. */
  readonly singleRow: boolean;
  compile(): RangeSearch | undefined;
}

/** Finds rows by other means than ranges, as a full-text index does. */
export interface RankedSearch {
  readonly kind: 'ranked';
  readonly index: Index;
  readonly used: readonly Term[];
  /** The rows come in the order that the query asks for. */
  readonly ordered: boolean;
  compile(): RowSearch;
}

/** A search that reads its index for itself. */
export interface RowSearch {
  /** The rows for one run, each once. This is an evaluation, and may suspend. */
  readonly pointers: (row: Row, context: Context) => Iterator<string>;
  describe(): string;
}

/** The keys of [start, end). */
export interface KeyRange {
  readonly start: string;
  readonly end: string;
  /** They are those that start with `start`, which ends with a whole value. */
  readonly point: boolean;
  /** There is at most one of them, and it is `start`. */
  readonly exact: boolean;
}

export interface RangeSearch {
  /** The one key of a unique index that it reads for this row, or `undefined` if it needs `ranges`. */
  exactKey?(row: Row, context: Context): string | undefined;
  /** Whether it looks for one value of each part, and so probably finds few rows. */
  readonly isLookup: boolean;
  /** Whether the first part has no bound, so that the other bounds apply under each of its values. */
  readonly skipsFirst: boolean;
  /** The ranges for one run, in order and never overlapping. With `skipsFirst`, `firsts` are the keys of the first part's values. */
  readonly ranges: (row: Row, context: Context, firsts?: readonly string[]) => KeyRange[];
  /** Whether the ranges of this run hold only entries that are within the bounds. */
  readonly isExact: (row: Row, context: Context) => boolean;
  /** The ranges as EXPLAIN shows them. */
  describe(): string;
}
