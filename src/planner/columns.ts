/**
 * Describes the result columns of a query, and converts result rows to documents. A column is either one named value
 * or, for the `*` of an open table, a document that is spread into however many fields it has.
 */

import type { TypeSize } from '../document/sized-types.js';
import { type Document, isDocument, setField, type Value } from '../document/value.js';
import { folded } from '../expression/collation.js';
import type { Affinity, Row, StaticType, Term } from '../expression/term.js';
import type { Expression } from '../parser/ast.js';
import type { Field } from '../parser/schema-ast.js';
import type { Plan } from './plan.js';

export interface NamedColumn {
  readonly name: string;
  /** In SQLite's dialect, the name without the `:1` that is added to a duplicate. SQLite clients see this name. */
  readonly label?: string | undefined;
  type(): StaticType;
  /** See `columnScale` in `expression/decimal/scale.ts`. */
  readonly scale?: (() => number | undefined) | undefined;
  /** The precision and scale of a DECIMAL that comes directly from a field or a CAST. */
  readonly size?: TypeSize | undefined;
  /** The field's declaration, if the column comes directly from a table. */
  readonly declared?: Field | undefined;
  readonly collation?: string | undefined;
  /** The column is a declared TEXT field, which compares as BINARY if it has no collation. */
  readonly isTextField?: boolean | undefined;
  readonly affinity?: Affinity | undefined;
  /** The column is computed from a distance between vectors. */
  readonly fromDistance?: boolean | undefined;
  /** See `JsonOrigin`. */
  readonly json?: boolean | undefined;
  readonly extracted?: boolean | undefined;
}

/** The `*` of an open table. Its value is a document, which expands to all its fields except those in `except`. */
export interface SpreadColumn {
  readonly name?: undefined;
  readonly except: ReadonlySet<string>;
}

export type Column = NamedColumn | SpreadColumn;

export const WHOLE_DOCUMENT: SpreadColumn = { except: new Set() };

/** A bound query. */
export interface Relation {
  readonly plan: Plan;
  readonly columns: readonly Column[];
  /** For `SELECT *` from one table, a plan for the same rows with each stored document in a single column. */
  readonly documents?: Plan;
  /** Under SQLite's rules, returns the position of the column that an ORDER BY key refers to, if any. */
  readonly findColumn?: ((key: Expression) => number | undefined) | undefined;
  /** Set for a write that reads at most one stored row, not counting its subqueries. */
  readonly readsOneRow?: boolean;
}

export function hasSpread(columns: readonly Column[]): boolean {
  return columns.some((column) => column.name === undefined);
}

/** Returns terms that read each column in the form used for comparison, with its collation applied. */
export function comparedColumns(columns: readonly Column[]): Term[] {
  return columns.map((column, slot) =>
    folded({
      kind: 'field',
      slot,
      path: [],
      type: 'any',
      collation: 'type' in column ? column.collation : undefined,
      source: { kind: 'star' },
    }),
  );
}

export function unusedName(name: string, taken: (name: string) => boolean): string {
  let unused = name;
  for (let i = 1; taken(unused); i++) unused = `${name}:${i}`;
  return unused;
}

/** Returns the names of the named columns. Duplicates get the suffixes `:1`, `:2` and so on. */
export function columnNames(columns: readonly Column[]): string[] {
  const names = new Set<string>();
  for (const { name } of columns) if (name !== undefined) names.add(unusedName(name, (each) => names.has(each)));
  return [...names];
}

/** Calls `visit` with each name and value of a row, in order. No two names are the same. */
export function eachField(columns: readonly Column[], row: Row, visit: (name: string, value: Value) => void): void {
  const names = new Set<string>();
  const add = (name: string, value: Value): void => {
    const unused = unusedName(name, (each) => names.has(each));
    names.add(unused);
    visit(unused, value);
  };
  for (const [i, column] of columns.entries()) {
    const value = row[i];
    if (column.name !== undefined) add(column.name, value);
    else if (isDocument(value))
      for (const name of Object.keys(value)) if (!column.except.has(name)) add(name, value[name]);
  }
}

/** Returns a function that converts a row to an object, passing each value through `copy`. */
export function documentMaker(
  columns: readonly Column[],
  copy: (value: Value) => Value = (value) => value,
): (row: Row) => Document {
  const [first] = columns;
  if (columns.length === 1 && first.name === undefined && first.except.size === 0)
    return (row) => copy(row[0] ?? {}) as Document;
  const names = hasSpread(columns) ? undefined : columnNames(columns);
  return (row) => {
    const document: Document = {};
    if (names === undefined) eachField(columns, row, (name, value) => setField(document, name, copy(value)));
    else for (let i = 0; i < names.length; i++) setField(document, names[i], copy(row[i]));
    return document;
  };
}
