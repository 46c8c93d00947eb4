/**
 * The interface that `sqlite.ts` and `postgres.ts` implement, which hides their differences from the rest of the dump.
 */

import type { Sequence } from '../../catalog/sequence.js';
import type { Path } from '../../document/path.js';
import type { Value } from '../../document/value.js';
import type { Census } from './census.js';

/**
 * How a column stores its values. The less obvious kinds are:
 *
 * - `scalar`: a SQLite column with no type.
 * - `decimal`: a number type that holds both 64-bit integers and fractions.
 * - `digits`: a number stored as text.
 * - `jsonText`: JSON that the database does not parse.
 * - `utf8`: a string stored as bytes.
 */
export type Storage =
  | 'boolean'
  | 'integer'
  | 'double'
  | 'decimal'
  | 'digits'
  | 'vector'
  | 'timestamp'
  | 'text'
  | 'blob'
  | 'scalar'
  | 'json'
  | 'jsonText'
  | 'utf8';

/** The state of an AUTO_INCREMENT field. */
export interface Serial {
  readonly step: bigint;
  readonly next: bigint;
  /** Whether the next id is the highest existing id plus one, so that deleted ids may be reused. */
  readonly reusesIds: boolean;
}

/** Describes the database that will load the dump. Methods that write SQL take names that are already quoted. */
export interface DumpTarget {
  readonly title: string;
  readonly opening: string;
  /** Whether SQLite's features are available: its PRAGMAs, operators and functions, and ON CONFLICT on a constraint. */
  readonly isSqlite: boolean;
  /** Returns the form of a name that the database compares. */
  foldName(name: string): string;
  /** Returns the closest name that the database accepts and that ends with `suffix`. */
  legalName(name: string, suffix: string, isColumn: boolean): string;
  /** Chooses how to store a field's values. `loss` describes what changes, for a note. */
  storageFor(census: Census): { readonly storage: Storage; readonly loss?: string };
  readonly typeNames: Readonly<Partial<Record<Storage, string>>>;
  /** The maximum size of an index key, in bytes. */
  readonly longestKey: number;
  /** Whether foreign keys are added after the rows, by ALTER TABLE. Otherwise they are part of CREATE TABLE. */
  readonly addsConstraintsLater: boolean;
  /** The collations that compare text in the same way as in Genmai. */
  readonly collations: readonly string[];
  /** The SQL for the current time, in the format of a timestamp column. */
  readonly now: string;
  literal(value: Value, storage: Storage): string;
  /** An expression for the value at a path in a JSON column, which is NULL where the value is missing or null. */
  jsonPath(column: string, path: Path): string | undefined;
  /** Wraps a text operand so that `<` compares it by code point. */
  inCodePointOrder(text: string): string;
  /**
   * Returns the clause that makes a column auto-increment, and the SQL to run after the table's rows. Returns
   * `undefined` if that is not possible. If `declaresKey` is set, the clause must follow an inline PRIMARY KEY.
   */
  serial(
    serial: Serial,
    table: string,
    isWholeKey: boolean,
  ): { readonly clause: string; readonly declaresKey: boolean; readonly afterRows: string } | undefined;
  /** Returns the SQL that creates a sequence. Absent if the database has no sequences. */
  readonly sequence?: (name: string, sequence: Sequence, position: Value) => string;
  /** Returns the text that goes before and after a table's rows, and a function that formats one row. */
  rows(
    table: string,
    storages: readonly Storage[],
  ): { before: string; row(values: readonly Value[]): string; after: string };
}

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoteString(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
