/**
 * What the studio's page and its server say to each other. Every call is a POST of JSON to `/api/<name>`. This file has
 * types only, and is the one file that both sides import.
 */

/** A value in JSON, exactly. An object is a list of pairs, so that it keeps its order and may have any name. */
export type Encoded =
  | null
  | boolean
  | number
  | string
  /** An integer past 2^53, a decimal that no number can hold, or an infinity. */
  | { readonly kind: 'number'; readonly text: string }
  | { readonly kind: 'timestamp'; readonly text: string }
  | { readonly kind: 'blob'; readonly hex: string; readonly size: number }
  /** Each float is text, since JSON has no NaN, infinity or -0. */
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
  /** The name as SQL writes it. */
  readonly quoted: string;
  readonly type: 'table' | 'view';
  /** Its CREATE statement, by which the page notices a change of its fields. */
  readonly sql: string;
  /** A view has no stored count. */
  readonly rows: number | null;
}

export interface Overview {
  readonly name: string;
  readonly dialect: string;
  /** `snapshot` means that another process holds the folder. */
  readonly access: 'writable' | 'readOnly' | 'snapshot';
  readonly isEncrypted: boolean;
  readonly diskBytes: number | null;
  readonly tables: readonly TableSummary[];
}

export interface FieldSummary {
  /** As SQL writes it. */
  readonly path: string;
  /** The plain name of a top-level field. */
  readonly name: string | null;
  readonly declared: string | null;
  readonly isKey: boolean;
  /** The database gives it a value when an INSERT leaves it out. */
  readonly isAutomatic: boolean;
  /** The types that were found, the commonest first. */
  readonly types: readonly string[];
  /** The part of the sample, from 0 to 1, in which it is present and not NULL. */
  readonly share: number;
}

export interface Structure {
  readonly sql: string;
  readonly sampled: number;
  readonly fields: readonly FieldSummary[];
  readonly indexes: readonly { readonly name: string; readonly kind: string; readonly on: string }[];
}

/** Where a page starts: after some values of the sort's fields, or failing that after a number of rows. */
export interface PageCursor {
  readonly offset: number;
  readonly after?: readonly Encoded[] | undefined;
}

export interface RowSelection {
  readonly table: string;
  /** A condition in SQL, or nothing. */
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
  /** Long values are cut short. */
  readonly fields: Fields;
  /** The rows of a view or a result have no key. */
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

/** The calls that have one answer. `rows` and `download` stream theirs. */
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
