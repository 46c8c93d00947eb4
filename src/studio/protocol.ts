/**
 * The messages between the studio's page and its server. Every call is a POST of JSON to `/api/<name>`. This file
 * contains only types, and is the only file that both sides import.
 */

/**
 * A value encoded as JSON without loss. An object is a list of pairs, which preserves field order and allows any name.
 */
export type Encoded =
  | null
  | boolean
  | number
  | string
  /** An integer above 2^53, a decimal that does not fit in a number, or an infinity. */
  | { readonly kind: 'number'; readonly text: string }
  | { readonly kind: 'timestamp'; readonly text: string }
  | { readonly kind: 'blob'; readonly hex: string; readonly size: number }
  /** Each float is a string, since JSON has no NaN, infinity or -0. */
  | { readonly kind: 'vector'; readonly floats: readonly string[]; readonly size: number }
  | { readonly kind: 'array'; readonly items: readonly Encoded[]; readonly size: number }
  | { readonly kind: 'object'; readonly fields: Fields; readonly size: number };

export type Fields = readonly (readonly [string, Encoded])[];

export interface Failure {
  readonly code: string;
  readonly message: string;
  readonly line?: number | undefined;
  readonly column?: number | undefined;
}

export interface TableSummary {
  readonly name: string;
  /** The name, quoted for SQL if necessary. */
  readonly quoted: string;
  readonly type: 'table' | 'view';
  /** The CREATE statement. The page compares it to detect schema changes. */
  readonly sql: string;
  /** The row count, or `null` for a view. */
  readonly rows: number | null;
}

export interface Overview {
  readonly name: string;
  readonly dialect: string;
  /** `snapshot` means that another process has the folder open for writing. */
  readonly access: 'writable' | 'readOnly' | 'snapshot';
  readonly isEncrypted: boolean;
  readonly diskBytes: number | null;
  readonly tables: readonly TableSummary[];
}

export interface FieldSummary {
  /** The path in SQL syntax. */
  readonly path: string;
  /** The unquoted name of a top-level field, or `null` for a nested field. */
  readonly name: string | null;
  readonly declared: string | null;
  readonly isKey: boolean;
  /** True if the database supplies a value when an INSERT omits the field. */
  readonly isAutomatic: boolean;
  /** The types found in the sample, most common first. */
  readonly types: readonly string[];
  /** The fraction of the sample, from 0 to 1, in which the field is present and not NULL. */
  readonly share: number;
}

export interface Structure {
  readonly sql: string;
  readonly sampled: number;
  readonly fields: readonly FieldSummary[];
  readonly indexes: readonly { readonly name: string; readonly kind: string; readonly on: string }[];
}

/** Where a page starts: after these values of the sort fields if `after` is set, and otherwise at `offset`. */
export interface PageCursor {
  readonly offset: number;
  readonly after?: readonly Encoded[] | undefined;
}

export interface RowSelection {
  readonly table: string;
  /** A SQL condition, or an empty string. */
  readonly filter: string;
}

export interface PageRequest extends RowSelection {
  readonly sort?: { readonly field: string; readonly descending: boolean } | undefined;
  readonly cursor: PageCursor;
}

export interface RowAddress {
  readonly table: string;
  readonly key: readonly Encoded[];
}

export interface StudioRow {
  /** Long values are truncated. */
  readonly fields: Fields;
  /** Rows of a view or a query result have no key. */
  readonly key?: readonly Encoded[];
  /** A digest of the whole row. */
  readonly version?: string;
}

export interface RowPage {
  readonly rows: readonly StudioRow[];
  readonly next: PageCursor | null;
}

export interface StudioStoredRow {
  readonly fields: Fields;
  readonly version: string;
  /** The row as an object literal, to be edited. */
  readonly text: string;
}

export type StatementOutcome = { readonly ms: number } & (
  | { readonly kind: 'changes'; readonly changes: number }
  | { readonly kind: 'plan'; readonly lines: readonly string[] }
  | {
      readonly kind: 'rows';
      readonly columns: readonly string[];
      readonly rows: readonly StudioRow[];
      readonly hasMore: boolean;
      readonly wrote: boolean;
    }
);

/** The calls that have a single response. The other two, `rows` and `download`, stream their responses. */
export interface Calls {
  overview: (request: object) => Overview;
  refresh: (request: object) => null;
  structure: (request: { readonly table: string }) => Structure;
  count: (request: RowSelection) => number;
  read: (request: RowAddress) => StudioStoredRow | null;
  insert: (request: { readonly table: string; readonly text: string }) => readonly Encoded[];
  update: (request: RowAddress & { readonly version: string; readonly text: string }) => readonly Encoded[];
  delete: (request: RowAddress & { readonly version: string }) => null;
  run: (request: { readonly sql: string }) => StatementOutcome;
  explain: (request: { readonly sql: string }) => StatementOutcome;
}

export type DownloadRequest = { readonly format: 'csv' | 'json' } & ({ readonly sql: string } | RowSelection);
