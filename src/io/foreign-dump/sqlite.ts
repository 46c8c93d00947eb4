/** How to write a dump for the `sqlite3` command. Each row is an INSERT statement. */

import { toHex } from '../../document/bytes.js';
import { toDecimal } from '../../document/cast.js';
import { formatScaled, toScaled } from '../../document/decimal.js';
import { toJson } from '../../document/json/json.js';
import { byKind } from '../../document/kinds.js';
import type { Path } from '../../document/path.js';
import type { Value } from '../../document/value.js';
import { vectorToBytes } from '../../document/vector.js';
import type { Census } from './census.js';
import { type DumpTarget, quoteString, type Storage } from './destination.js';

export const SQLITE: DumpTarget = {
  title: 'SQLite',
  isSqlite: true,
  opening: 'PRAGMA foreign_keys = OFF;\nBEGIN;\n',
  foldName: (name) => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
  legalName: (name, suffix, isColumn) =>
    (!isColumn && /^sqlite_/i.test(name) ? '_' : '') + name.replace(/\p{Cc}/gu, '_') + suffix,
  storageFor,
  typeNames: {
    boolean: 'BOOLEAN',
    integer: 'INTEGER',
    double: 'REAL',
    decimal: 'NUMERIC',
    digits: 'TEXT',
    vector: 'BLOB',
    timestamp: 'DATETIME',
    text: 'TEXT',
    blob: 'BLOB',
    // A column declared as JSON has numeric affinity, which would turn the JSON text of a number into a number.
    json: 'TEXT',
  },
  longestKey: Number.POSITIVE_INFINITY,
  addsConstraintsLater: false,
  collations: ['nocase', 'rtrim'],
  now: "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')",
  literal,
  jsonPath,
  inCodePointOrder: (text) => text,
  serial: ({ step, next, reusesIds }, table, isWholeKey) => {
    if (isWholeKey && reusesIds) return { clause: '', declaresKey: false, afterRows: '' };
    if (!isWholeKey || step !== 1n || next < 1n) return undefined;
    const name = quoteString(table.slice(1, -1).replaceAll('""', '"'));
    return {
      clause: 'AUTOINCREMENT',
      declaresKey: true,
      afterRows: `DELETE FROM sqlite_sequence WHERE name = ${name};\nINSERT INTO sqlite_sequence VALUES (${name}, ${next - 1n});\n`,
    };
  },
  rows: (table, storages) => ({
    before: '',
    row: (values) => `INSERT INTO ${table} VALUES(${values.map((value, i) => literal(value, storages[i]))});\n`,
    after: '',
  }),
};

function storageFor(census: Census): ReturnType<DumpTarget['storageFor']> {
  const only = (['boolean', 'integer', 'double', 'timestamp', 'text', 'blob'] as const).find((type) =>
    census.hasOnly(type),
  );
  if (only !== undefined && census.types.size > 0) return { storage: only };
  if (census.types.has('vector') && census.hasOnly('vector'))
    return { storage: 'vector', loss: 'holds each vector as a BLOB of little-endian floats, which sqlite-vec reads' };
  if (census.types.has('decimal') && census.hasOnly('integer', 'double', 'decimal')) {
    return census.hasLongDecimal
      ? {
          storage: 'digits',
          loss: 'is TEXT, because SQLite would round some of its numbers; it sorts and compares as text',
        }
      : {
          storage: 'decimal',
          loss: 'keeps its values, but SQLite computes with them in binary and does not round new ones',
        };
  }
  return { storage: census.hasOnly('integer', 'double', 'text', 'blob') ? 'scalar' : 'json' };
}

function literal(value: Value, storage: Storage): string {
  if (value === null) return 'NULL';
  if (storage === 'json') return stringLiteral(toJson(value));
  return storage === 'digits' ? quoteString(toPlainDigits(value)) : literalByKind(value);
}

function toPlainDigits(number: Value): string {
  const decimal = toDecimal(number);
  return decimal === undefined ? String(number) : formatScaled(toScaled(decimal));
}

const jsonLiteral = (value: Value): string => stringLiteral(toJson(value));

const literalByKind = byKind<string>({
  null: () => 'NULL',
  boolean: (truth) => (truth ? '1' : '0'),
  number: numberLiteral,
  bigint: String,
  // SQLite would round the number.
  decimal: (decimal) => quoteString(String(decimal)),
  timestamp: (time) => quoteString(time.toISOString()),
  text: stringLiteral,
  blob: (bytes) => `X'${toHex(bytes)}'`,
  vector: (vector) => `X'${toHex(vectorToBytes(vector))}'`,
  array: jsonLiteral,
  object: jsonLiteral,
});

/**
 * Writes control characters in hex, because `sqlite3` reads by lines: it drops a carriage return, and stops at U+0000.
 */
function stringLiteral(text: string): string {
  return /[^\P{Cc}\n\t]/u.test(text) ? `CAST(X'${toHex(Buffer.from(text))}' AS TEXT)` : quoteString(text);
}

/**
 * Writes a long number with 19 digits, because SQLite's parser can be one bit off when given only the shortest form.
 */
function numberLiteral(number: number): string {
  if (Number.isSafeInteger(number) || !Number.isFinite(number)) return toJson(number);
  const shortest = toJson(number);
  return shortest.length <= 10 && !shortest.includes('e') ? shortest : number.toExponential(18);
}

/** Returns `undefined` for a name that would need escaping, because SQLite's JSON paths have no escapes. */
function jsonPath(column: string, path: Path): string | undefined {
  if (path.some((step) => typeof step === 'string' && /["\\\p{Cc}]/u.test(step))) return undefined;
  const printStep = (step: string | number): string => {
    if (typeof step === 'number') return `[${step}]`;
    // SQLite uses an index only if the query writes the path the same way, so avoid unnecessary quotes.
    return /^\w+$/.test(step) ? `.${step}` : `."${step}"`;
  };
  return `json_extract(${column}, ${quoteString(`$${path.map(printStep).join('')}`)})`;
}
