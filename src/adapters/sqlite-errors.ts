/**
 * Translates Genmai's errors to SQLite's, for clients that branch on SQLite's codes or parse names out of its messages.
 */
import { type ErrorCode, GenmaiError, messageOf, type Violation } from '../runtime/errors.js';

export interface SqliteError {
  /** The primary result code, such as `SQLITE_CONSTRAINT`. */
  readonly code: string;
  /** The extended code, such as `SQLITE_CONSTRAINT_UNIQUE`, or the primary code if SQLite has nothing more specific. */
  readonly extendedCode: string;
  /** The number of the extended code. Its low byte is the number of the primary code. */
  readonly rawCode: number;
  /** SQLite's wording for a constraint violation and for a missing or duplicate name. Otherwise Genmai's message. */
  readonly message: string;
}

const PRIMARY_NUMBERS = {
  ERROR: 1,
  INTERNAL: 2,
  BUSY: 5,
  READONLY: 8,
  INTERRUPT: 9,
  IOERR: 10,
  CORRUPT: 11,
  TOOBIG: 18,
  CONSTRAINT: 19,
  MISUSE: 21,
};

type Primary = keyof typeof PRIMARY_NUMBERS;
/** The suffix of an extended code, and its number within the primary code. */
type ExtendedCode = readonly [string, number];

const PRIMARY_CODES: Record<ErrorCode, Primary> = {
  SYNTAX: 'ERROR',
  NOT_FOUND: 'ERROR',
  ALREADY_EXISTS: 'ERROR',
  CONSTRAINT: 'CONSTRAINT',
  TYPE: 'ERROR',
  READ_ONLY: 'READONLY',
  MISUSE: 'ERROR',
  LOCKED: 'BUSY',
  TIMEOUT: 'BUSY',
  CONFLICT: 'BUSY',
  ABORTED: 'INTERRUPT',
  LIMIT: 'TOOBIG',
  PASSPHRASE: 'ERROR',
  CORRUPT: 'CORRUPT',
  IO: 'IOERR',
  CLOSED: 'MISUSE',
};

const EXTENSIONS: Record<Violation, ExtendedCode> = {
  check: ['CHECK', 1],
  foreignKey: ['FOREIGNKEY', 3],
  notNull: ['NOTNULL', 5],
  primaryKey: ['PRIMARYKEY', 6],
  trigger: ['TRIGGER', 7],
  unique: ['UNIQUE', 8],
  rowid: ['ROWID', 10],
};

/** The word that SQLite uses for each kind of object in "no such …" errors. */
const MISSING_KINDS = new Map([
  ...['table', 'view', 'index', 'trigger', 'function', 'savepoint'].map((kind) => [kind, kind] as const),
  ['field', 'column'],
  ['table function', 'table'],
]);

export function toSqliteError(error: unknown): SqliteError {
  if (!(error instanceof GenmaiError)) return coded('INTERNAL', messageOf(error));
  // Report a value of the wrong type for its column in the same way as SQLite's STRICT tables.
  if (error.code === 'TYPE' && error.table !== undefined) return coded('CONSTRAINT', error.message, ['DATATYPE', 12]);
  return coded(PRIMARY_CODES[error.code], wordingOf(error), error.violation && EXTENSIONS[error.violation]);
}

function coded(primary: Primary, message: string, extension?: ExtendedCode): SqliteError {
  const code = `SQLITE_${primary}`;
  const rawCode = PRIMARY_NUMBERS[primary] + 256 * (extension?.[1] ?? 0);
  return { code, extendedCode: extension ? `${code}_${extension[0]}` : code, rawCode, message };
}

function wordingOf(error: GenmaiError): string {
  const { code, violation, objectKind = '', objectName, message } = error;
  if (violation !== undefined) return violationWording(violation, error);
  if (objectName === undefined) return message;
  if (code === 'ALREADY_EXISTS') return `${objectKind} ${objectName} already exists`;
  return MISSING_KINDS.has(objectKind) ? `no such ${MISSING_KINDS.get(objectKind)}: ${objectName}` : message;
}

function violationWording(violation: Violation, error: GenmaiError): string {
  switch (violation) {
    case 'primaryKey':
    case 'unique':
    case 'rowid':
      return `UNIQUE constraint failed: ${columnsOf(error) ?? `index '${error.constraint}'`}`;
    case 'notNull':
      return `NOT NULL constraint failed: ${columnsOf(error)}`;
    case 'check':
      return `CHECK constraint failed: ${hasGeneratedName(error) ? error.condition : error.constraint}`;
    case 'foreignKey':
      return 'FOREIGN KEY constraint failed';
    case 'trigger':
      return error.message;
  }
}

/** Returns `undefined` for an index on an expression. */
function columnsOf({ table, fields }: GenmaiError): string | undefined {
  return fields?.map((field) => `${table}.${field}`).join(', ');
}

/** An unnamed CHECK on table `t` is called `t_check`, with a number appended if that name is taken. */
function hasGeneratedName({ table, constraint = '' }: GenmaiError): boolean {
  const usual = `${table}_check`;
  return constraint.startsWith(usual) && /^_?\d*$/.test(constraint.slice(usual.length));
}
