/** The error class that callers see, and the functions that convert other failures to it. */

/**
 * The kind of a failure. Branch on the code, and not on the wording of the message.
 *
 *   - `SYNTAX`: the SQL, or an imported file, is malformed.
 *   - `NOT_FOUND`: a table, field, function, database or other named object does not exist.
 *   - `ALREADY_EXISTS`: a name is taken, or the target of a backup is not empty.
 *   - `CONSTRAINT`: a write would violate a constraint. `violation` says which kind.
 *   - `TYPE`: a value has the wrong type, or cannot be converted or stored.
 *   - `READ_ONLY`: a write was attempted in a read-only database or transaction.
 *   - `MISUSE`: the API was called incorrectly, for example with an unknown option.
 *   - `LOCKED`: the database is already open elsewhere, and its engine cannot be shared.
 *   - `TIMEOUT`: a wait, usually for the writer lock, took too long.
 *   - `CONFLICT`: another process committed first. Nothing was written, and the transaction can be retried.
 *   - `ABORTED`: the call's abort signal fired.
 *   - `LIMIT`: a limit was exceeded. If it is one of the `limits` options, `limit` names it.
 *   - `PASSPHRASE`: the database is encrypted, and the passphrase or key is missing or wrong.
 *   - `CORRUPT`: stored data is damaged.
 *   - `IO`: the disk, the network or the engine failed.
 *   - `CLOSED`: the database or transaction has already been closed.
 */
export type ErrorCode =
  | 'SYNTAX'
  | 'NOT_FOUND'
  | 'ALREADY_EXISTS'
  | 'CONSTRAINT'
  | 'TYPE'
  | 'READ_ONLY'
  | 'MISUSE'
  | 'LOCKED'
  | 'TIMEOUT'
  | 'CONFLICT'
  | 'ABORTED'
  | 'LIMIT'
  | 'PASSPHRASE'
  | 'CORRUPT'
  | 'IO'
  | 'CLOSED';

/** The kind of constraint that a row violated. `trigger` means that a trigger called RAISE. */
export type Violation = 'primaryKey' | 'unique' | 'rowid' | 'notNull' | 'check' | 'foreignKey' | 'trigger';

/** The optional fields of a {@link GenmaiError}, where each is described. */
export interface ErrorDetails {
  readonly cause?: unknown;
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  readonly table?: string;
  readonly constraint?: string;
  readonly violation?: Violation;
  readonly fields?: readonly string[];
  readonly condition?: string;
  readonly objectKind?: string;
  readonly objectName?: string;
  readonly path?: string;
  readonly limit?: string;
  readonly sql?: string;
}

const GENMAI_ERROR = Symbol.for('genmai.error');

/**
 * The error that Genmai throws or rejects with. `code` is always set, and the other fields are set where they apply.
 *
 * @example
 *
 *  ```ts
 *  try {
 *    await db.exec("INSERT INTO users (email) VALUES ('ada@example.com')");
 *  } catch (error) {
 *    if (!(error instanceof GenmaiError) || error.violation !== 'unique') throw error;
 *    console.log(`${error.fields} is already taken`);
 *  }
 *  ```
 */
export class GenmaiError extends Error {
  override readonly name = 'GenmaiError';
  /** The kind of failure. */
  readonly code: ErrorCode;
  /** The imported or restored file that `line` is in. */
  declare readonly file?: string;
  /** The line number of invalid SQL, or of an invalid record in an imported file. The first line is 1. */
  declare readonly line?: number;
  /** The column number of invalid SQL. The first column is 1. */
  declare readonly column?: number;
  /** The table whose constraint was violated. */
  declare readonly table?: string;
  /** The name of the violated constraint. */
  declare readonly constraint?: string;
  /** The kind of the violated constraint. */
  declare readonly violation?: Violation;
  /** The unquoted field names of a violated key or NOT NULL constraint. It is not set for an index on an expression. */
  declare readonly fields?: readonly string[];
  /** The SQL condition of a violated CHECK constraint. */
  declare readonly condition?: string;
  /** The kind of object that was not found or already exists, such as `table`, `field` or `function`. */
  declare readonly objectKind?: string;
  /** The name of the object that was not found or already exists. */
  declare readonly objectName?: string;
  /** The path of the offending field, or several joined by commas. */
  declare readonly path?: string;
  /** The name of the limit that was exceeded, as it appears in the `limits` option. */
  declare readonly limit?: string;
  /** The text of the statement that failed. */
  declare readonly sql?: string;

  constructor(code: ErrorCode, message: string, { cause, ...details }: ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    Object.assign(this, details);
  }

  /** A framework may bundle Genmai once for each route, and `instanceof` must recognize the errors of every copy. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: subclasses inherit this method, and keep the usual test
    if (this !== GenmaiError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && GENMAI_ERROR in value;
  }

  static {
    Object.defineProperty(GenmaiError.prototype, GENMAI_ERROR, { value: true });
  }
}

export function hasCode(error: unknown, code: ErrorCode): error is GenmaiError {
  return error instanceof GenmaiError && error.code === code;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Wraps another library's error in a GenmaiError with this code. A GenmaiError is returned unchanged. */
export function asCoded(error: unknown, code: ErrorCode, context: string): GenmaiError {
  return error instanceof GenmaiError
    ? error
    : new GenmaiError(code, `${context}: ${messageOf(error)}`, { cause: error });
}

export function abortedError(signal: AbortSignal): GenmaiError {
  return new GenmaiError('ABORTED', 'the work was stopped by its abort signal', { cause: signal.reason });
}

export function conflictError(): GenmaiError {
  return new GenmaiError(
    'CONFLICT',
    'another process committed first, and nothing was written; run the transaction again, or use db.update, which retries automatically',
  );
}

/** Wraps an error that the application's own callback threw, so that it reaches the application unchanged. */
export class CallbackFailure {
  constructor(readonly error: unknown) {}
}

/**
 * Converts an error for the caller. A RangeError means that the runtime ran out of stack, or of string or array length.
 */
export function publicError(error: unknown): unknown {
  if (error instanceof CallbackFailure) return error.error;
  return error instanceof RangeError
    ? asCoded(error, 'LIMIT', 'the statement is too large or too deeply nested')
    : error;
}

/** Genmai's own frames come first in a stack, and must leave room for the caller's. */
const OWN_FRAMES = 20;

/**
 * Returns the error for one call, with its SQL and a stack trace that reaches the caller. It is a copy, because many
 * calls may fail with the same error. V8 builds the asynchronous part of the trace by following the promises that are
 * awaited, so a call that succeeds pays nothing for this.
 */
export function errorForCaller(thrown: unknown, sql?: string): unknown {
  const error = publicError(thrown);
  if (thrown instanceof CallbackFailure || !(error instanceof GenmaiError)) return error;
  const { name: _, code, ...details } = error;
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, 'stackTraceLimit', limit && limit + OWN_FRAMES);
  const copy = new GenmaiError(code, error.message, { ...details, ...(sql && { sql }), cause: error.cause });
  Reflect.set(Error, 'stackTraceLimit', limit);
  return copy;
}

/** `throw` as an expression. */
export function raise(error: unknown): never {
  throw error;
}
