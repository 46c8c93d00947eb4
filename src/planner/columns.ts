import type { TypeSize } from '../document/sized-types.js';
import { type Document, isDocument, setField, type Value } from '../document/value.js';
import { folded } from '../expression/collation.js';
import type { Affinity, Row, StaticType, Term } from '../expression/term.js';
import type { Expression } from '../parser/ast.js';
import type { Field } from '../parser/schema-ast.js';
import type { Plan } from './plan.js';

export interface NamedColumn {
  readonly name: string;
  /** In SQLite's dialect, the name before a repeated one was given its `:1`. SQLite's clients see this. */
  readonly label?: string | undefined;
  type(): StaticType;
  /** See `columnScale` in `expression/decimal/scale.ts`. */
  readonly scale?: (() => number | undefined) | undefined;
  /** The size of its DECIMAL, if it comes straight from a field or a CAST. */
  readonly size?: TypeSize | undefined;
  /** Its declaration, if it comes straight from a field of a table. */
  readonly declared?: Field | undefined;
  readonly collation?: string | undefined;
  /** It is a declared text field, which compares as BINARY if it has no collation. */
  readonly isTextField?: boolean | undefined;
  readonly affinity?: Affinity | undefined;
  /** It is computed from a distance between vectors. */
  readonly fromDistance?: boolean | undefined;
  /** See `JsonOrigin`. */
  readonly json?: boolean | undefined;
  readonly extracted?: boolean | undefined;
}

/** What `*` gives of an open table: its value is a document, and stands for whatever fields that has but `except`. */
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
  /** For a lone `*` of one table: the same rows, each as its stored document in one column. */
  readonly documents?: Plan;
  /** For a query that follows SQLite's rules: the position of the column that a term of ORDER BY stands for, if any. */
  readonly findColumn?: ((key: Expression) => number | undefined) | undefined;
  /** For a write: apart from its subqueries, it reads one stored row at most. */
  readonly readsOneRow?: boolean;
}

export function hasSpread(columns: readonly Column[]): boolean {
  return columns.some((column) => column.name === undefined);
}

/** Terms that read a row of columns, each in the form in which it is compared. */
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

/** The names of the named columns, with `:1`, `:2` after a repeated one. */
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

/** Gives a function from a row to an object of its columns, each value passed through `copy`. */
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
