/**
 * Converts Prisma's arguments to stored values, and results back to Prisma's. Values are stored in the same form as by
 * Prisma's own SQLite adapters, so a database restored from SQLite reads the same.
 */
import { fromJsonText } from '../document/cast.js';
import { parseDecimal } from '../document/decimal.js';
import { byKind, isContainer } from '../document/kinds.js';
import type { Value } from '../document/value.js';
import type { Row } from '../expression/term.js';
import type { Layout } from '../planner/planner.js';
import { type ColumnType, type PrismaResult, type TimestampFormat, TYPES } from './prisma-types.js';
import { type ClientColumn, tabulate, toClientJson, toSqliteValue } from './sqlite-values.js';

const DECLARED_NAMES: readonly (readonly [ColumnType, ...string[]])[] = [
  [TYPES.int32, 'INT', 'INTEGER', 'INT2', 'TINYINT', 'SMALLINT', 'MEDIUMINT', 'SERIAL'],
  [TYPES.int64, 'BIGINT', 'INT8', 'UNSIGNED BIG INT'],
  [TYPES.float, 'FLOAT'],
  [TYPES.double, 'REAL', 'DOUBLE', 'DOUBLE PRECISION', 'NUMERIC'],
  [TYPES.numeric, 'DECIMAL'],
  [TYPES.boolean, 'BOOLEAN'],
  [TYPES.text, 'TEXT', 'CLOB', 'CHARACTER', 'NCHAR', 'VARCHAR', 'NVARCHAR', 'VARYING CHARACTER', 'NATIVE CHARACTER'],
  [TYPES.date, 'DATE'],
  [TYPES.time, 'TIME'],
  [TYPES.dateTime, 'DATETIME', 'TIMESTAMP'],
  [TYPES.json, 'JSONB'],
  [TYPES.bytes, 'BLOB'],
];

const DECLARED_TYPES = new Map(
  DECLARED_NAMES.flatMap(([type, ...names]) => names.map((name) => [name, type] as const)),
);

/** The format of `CURRENT_TIMESTAMP`. The time is in UTC, but in a raw result Prisma would read it as local time. */
const TIME_WITHOUT_ZONE = /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d+)?)?$/;

/** Prisma passes a BigInt, Decimal, DateTime or Bytes argument as a string, with its type in `scalarType`. */
export function fromPrismaArgument(value: unknown, scalarType: string | undefined, format: TimestampFormat): unknown {
  if (value instanceof Date) return storedTime(value, format);
  if (typeof value !== 'string') return value;
  switch (scalarType) {
    case 'bigint':
      return BigInt(value);
    case 'decimal':
      return parseDecimal(value) ?? Number(value);
    case 'datetime':
      return storedTime(new Date(value), format);
    case 'bytes':
      return Buffer.from(value, 'base64');
    default:
      return value;
  }
}

function storedTime(time: Date, format: TimestampFormat): string | number {
  return format === 'unixepoch-ms' ? time.getTime() : `${time.toISOString().slice(0, -1)}+00:00`;
}

export function toPrismaResult(layout: Layout, found: readonly Row[]): PrismaResult {
  const { columns, rows } = tabulate(layout, found);
  const columnTypes = columns.map((column, i) => typeOfColumn(column, rows, i));
  return {
    columnNames: columns.map(({ name }) => name),
    columnTypes,
    rows: rows.map((row) =>
      columnTypes.map((type, i) => (columns[i].isOwnJson ? asJsonText(row[i]) : toPrismaValue(row[i], type))),
    ),
  };
}

function typeOfColumn({ decltype, type, isOwnJson }: ClientColumn, rows: readonly Row[], column: number): ColumnType {
  if (isOwnJson) return TYPES.json;
  if (type === 'decimal') return TYPES.numeric;
  const declared = DECLARED_TYPES.get(decltype?.toUpperCase() ?? '');
  // An INTEGER column can hold 64 bits, and Prisma would round a large value if it were reported as Int32.
  if (declared === TYPES.int32 && rows.some((row) => typeof row[column] === 'bigint')) return TYPES.int64;
  return declared ?? typeOfValues(rows, column);
}

/**
 * Infers a column's type from its values, when it has no declared type that Prisma knows. Prisma converts every value
 * of a raw result to the column's type, so a mixed column is reported as `unknownNumber`, which Prisma leaves alone.
 */
function typeOfValues(rows: readonly Row[], column: number): ColumnType {
  const types = new Set<ColumnType>();
  for (const row of rows) if (row[column] !== null) types.add(typeOfValue(row[column]));
  if (types.size === 0) return TYPES.int32;
  if (types.has(TYPES.int64)) types.delete(TYPES.int32);
  const [type] = types;
  return types.size > 1 || type === TYPES.int32 ? TYPES.unknownNumber : type;
}

const typeOfValue = byKind<ColumnType>({
  null: () => TYPES.json,
  boolean: () => TYPES.boolean,
  number: (number) => (Number.isSafeInteger(number) ? TYPES.int32 : TYPES.unknownNumber),
  bigint: () => TYPES.int64,
  decimal: () => TYPES.numeric,
  timestamp: () => TYPES.dateTime,
  text: () => TYPES.text,
  blob: () => TYPES.bytes,
  vector: () => TYPES.bytes,
  array: () => TYPES.json,
  object: () => TYPES.json,
});

/**
 * Prisma stores JSON text, but Genmai's API stores the value itself. A string that is valid JSON could be either, and
 * is treated as JSON text.
 */
function asJsonText(value: Value): string | null {
  if (value === null) return null;
  return typeof value === 'string' && fromJsonText(value) !== undefined ? value : toClientJson(value);
}

function toPrismaValue(value: Value, type: ColumnType): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number' && type === TYPES.dateTime) return new Date(value).toISOString();
  if (typeof value === 'string' && type === TYPES.dateTime && TIME_WITHOUT_ZONE.test(value))
    return `${value.replace(' ', 'T')}Z`;
  // A JSONB column stores the JSON text of a number as that number, and Prisma parses only text.
  if (typeof value === 'number' && type === TYPES.json) return String(value);
  // The bytes may belong to the block cache, so the caller gets a copy.
  const converted = isContainer(value) ? toClientJson(value) : toSqliteValue(value);
  return converted instanceof Uint8Array ? Uint8Array.from(converted) : converted;
}
