/** The syntax tree of INSERT, UPDATE and DELETE. `ast.ts` re-exports these types. */

import type { Path } from '../document/path.js';
import type {
  ConflictAction,
  Expression,
  From,
  IndexHint,
  KeyPart,
  Paging,
  QueryNode,
  ResultItem,
  SchemaName,
  With,
} from './query-ast.js';

interface WriteClauses {
  readonly schema?: SchemaName;
  readonly with?: With;
  readonly table: string;
  readonly alias?: string;
  readonly returning?: readonly ResultItem[];
}

interface ValueWrite extends WriteClauses {
  /** It follows SQLite's rules, and is printed as `SQLITE INSERT` or `SQLITE UPDATE`. */
  readonly sqlite?: true;
  /** The action after OR. Our own INSERT OR REPLACE and OR IGNORE are in `onConflict` instead. */
  readonly orAction?: ConflictAction;
}

export interface Assignment {
  /** The assigned field is in double quotes. */
  readonly quoted?: true;
  /** With several paths, as in `SET (a, b) = (1, 2)`, each receives one part of a row value. */
  readonly paths: readonly Path[];
  readonly value: Expression;
}

export interface OnConflict {
  readonly target?: readonly KeyPart[];
  /** The WHERE clause that identifies a partial index. */
  readonly condition?: Expression;
  readonly constraint?: string;
  /** It was written as INSERT OR REPLACE or INSERT OR IGNORE. */
  readonly shorthand?: true;
  readonly action: 'NOTHING' | 'REPLACE' | 'UPDATE';
  readonly set?: readonly Assignment[];
  readonly where?: Expression;
}

/** A tuple, or an expression that evaluates to an object or an array of objects. */
export type InsertRow = { readonly kind: 'tuple'; readonly values: readonly Expression[] } | Expression;

export interface InsertRows {
  readonly kind: 'rows';
  readonly rows: readonly InsertRow[];
  /** A hidden parameter that holds the real tuples, as arrays. `rows` then has one tuple, just to show their length. */
  readonly tuples?: Expression;
}

export interface Insert extends ValueWrite {
  readonly kind: 'insert';
  readonly columns?: readonly Path[];
  readonly source: QueryNode | InsertRows;
  /** The first clause that matches the conflict is used. */
  readonly onConflict?: readonly OnConflict[];
}

export interface Update extends ValueWrite, Paging {
  readonly kind: 'update';
  readonly indexedBy?: IndexHint;
  readonly set?: readonly Assignment[];
  readonly unset?: readonly Path[];
  /** Used by collections instead of SET: an array of documents. Each replaces the row with the same primary key. */
  readonly successors?: Expression;
  readonly from?: From;
  readonly where?: Expression;
}

export interface Delete extends WriteClauses, Paging {
  readonly kind: 'delete';
  readonly indexedBy?: IndexHint;
  /** The tables of USING. */
  readonly from?: From;
  readonly where?: Expression;
}

export type DataStatement = QueryNode | Insert | Update | Delete;
