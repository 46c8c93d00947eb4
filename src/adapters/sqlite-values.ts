/**
 * Converts a result to the form that SQLite clients expect: rows of equal length, with values of SQLite's five storage
 * classes.
 */
import { declaredTypeOf } from '../catalog/written.js';
import { Decimal } from '../document/decimal.js';
import { toJson } from '../document/json/json.js';
import { byKind, isDocument } from '../document/kinds.js';
import type { Value } from '../document/value.js';
import { vectorToBytes } from '../document/vector.js';
import type { Row, StaticType } from '../expression/term.js';
import { columnNames, eachField, hasSpread, type NamedColumn } from '../planner/columns.js';
import type { Layout } from '../planner/planner.js';
import { GenmaiError } from '../runtime/errors.js';

export type SqliteValue = null | number | bigint | string | Uint8Array;

/**
 * A boolean becomes 1 or 0, a TIMESTAMP becomes ISO 8601 text, a Decimal its digits, and an array or an object JSON text.
 * A vector becomes a blob of little-endian floats, as in libSQL and sqlite-vec.
 */
export function toSqliteValue(value: Value): SqliteValue {
  return typeof value === 'number' || typeof value === 'string' ? value : sqliteValueByKind(value);
}

const sqliteValueByKind = byKind<SqliteValue>({
  null: () => null,
  boolean: Number,
  number: (number) => number,
  bigint: (integer) => integer,
  decimal: String,
  timestamp: (time) => time.toISOString(),
  text: (text) => text,
  blob: (bytes) => bytes,
  vector: vectorToBytes,
  array: (array) => toJson(array),
  object: (document) => toJson(document),
});

/** Serialises JSON for a client that uses `JSON.parse`. A Decimal is written as a string, so that it is not rounded. */
export function toClientJson(value: Value): string {
  return toJson(withQuotedDecimals(value));
}

function withQuotedDecimals(value: Value): Value {
  if (value instanceof Decimal) return String(value);
  if (Array.isArray(value)) return value.map(withQuotedDecimals);
  if (!isDocument(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, withQuotedDecimals(field)]));
}

export interface ClientColumn {
  readonly name: string;
  /** The declared type, for a column that comes straight from a table. */
  readonly decltype: string | null;
  readonly type: StaticType;
  /** True for a JSON field declared in Genmai's dialect, which holds values of any kind rather than JSON text. */
  readonly isOwnJson: boolean;
}

/** Whether a number is a REAL. A whole number is a REAL only if its column's type says so. */
export function isReal(value: number, { type }: ClientColumn): boolean {
  return type === 'double' || !Number.isSafeInteger(value);
}

/**
 * Converts rows so that they all have the same columns. `*` on a table with undeclared fields produces a column for
 * every field that appears in any row, so pass all rows at once if `layout.open` is set. Rows with few fields in common
 * would produce a huge table, so this throws `LIMIT` if it would have more than `mostValues` cells.
 */
export function tabulate(
  layout: Layout,
  rows: readonly Row[],
  mostValues = Infinity,
): { columns: ClientColumn[]; rows: readonly Row[] } {
  const named = (layout.starColumns ?? layout.columns).filter((column) => column.name !== undefined);
  if (!hasSpread(layout.columns))
    return { columns: named.map((column) => describe(column.label ?? column.name, column)), rows };
  const names = new Set(layout.names);
  const records = rows.map((row) => {
    const record = new Map<string, Value>();
    eachField(layout.columns, row, (name, value) => {
      names.add(name);
      record.set(name, value);
    });
    return record;
  });
  if (layout.open && names.size * rows.length > mostValues)
    throw new GenmaiError(
      'LIMIT',
      `${rows.length} rows with ${names.size} different fields are too large a result; name the columns, or ask for fewer rows`,
    );
  const known = new Map(columnNames(named).map((name, i) => [name, named[i]]));
  const columns = Array.from(names, (name) => describe(name, known.get(name)));
  return { columns, rows: records.map((record) => columns.map(({ name }) => record.get(name) ?? null)) };
}

function describe(name: string, column: NamedColumn | undefined): ClientColumn {
  return {
    name,
    decltype: (column?.declared && declaredTypeOf(column.declared)) || null,
    type: column?.type() ?? 'any',
    isOwnJson: Boolean(column?.declared?.json) && column?.declared?.declared === undefined,
  };
}
