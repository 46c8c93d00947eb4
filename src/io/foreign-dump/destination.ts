import type { Sequence } from '../../catalog/sequence.js';
import type { Path } from '../../document/path.js';
import type { Value } from '../../document/value.js';
import type { Census } from './census.js';

/**
 * How a column holds its values. `scalar` is SQLite's column with no type, `decimal` takes both 64-bit integers and
 * fractions, `digits` is a number as text, `jsonText` is JSON that the database does not parse, and `utf8` is a string as bytes.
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
  /** The next id is the greatest that is present plus one. */
  readonly reusesIds: boolean;
}

/** What a dump needs to know of the database that will load it. Names are passed in already quoted. */
export interface DumpTarget {
  readonly title: string;
  readonly opening: string;
  /** Whether it has what SQLite's dialect brings: its PRAGMAs, ON CONFLICT on a constraint, its operators and its functions. */
  readonly isSqlite: boolean;
  /** The form in which it compares names. */
  foldName(name: string): string;
  /** The nearest name that it accepts, if it has to end with a suffix. */
  legalName(name: string, suffix: string, isColumn: boolean): string;
  /** How to hold these values. `loss` says what changes about them. */
  storageFor(census: Census): { readonly storage: Storage; readonly loss?: string };
  readonly typeNames: Readonly<Partial<Record<Storage, string>>>;
  /** The most bytes of a key that one of its indexes takes. */
  readonly longestKey: number;
  /** Whether foreign keys are added after the rows, by ALTER TABLE. Otherwise they are part of CREATE TABLE. */
  readonly addsConstraintsLater: boolean;
  /** The collations that fold text in it as they do here. */
  readonly collations: readonly string[];
  /** The value of `now()` as a column of timestamps holds it. */
  readonly now: string;
  literal(value: Value, storage: Storage): string;
  /** An expression for the value at a path in a JSON column, which is NULL where the value is missing or null. */
  jsonPath(column: string, path: Path): string | undefined;
  /** An operand of `<` that orders text by code point. */
  inCodePointOrder(text: string): string;
  /**
   * What makes a column generate its values, and what to run after its rows. `undefined` if it cannot. With
   * `declaresKey`, the clause has to follow PRIMARY KEY beside the column.
   */
  serial(
    serial: Serial,
    table: string,
    isWholeKey: boolean,
  ): { readonly clause: string; readonly declaresKey: boolean; readonly afterRows: string } | undefined;
  /** `undefined` if it has no sequences. */
  readonly sequence?: (name: string, sequence: Sequence, position: Value) => string;
  /** The text before a table's rows, of each row, and after them. */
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
