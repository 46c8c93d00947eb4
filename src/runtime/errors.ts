/** What went wrong, as a program can test for it. */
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

/** The kind of rule that a row broke. `trigger` is a trigger's RAISE. */
export type Violation = 'primaryKey' | 'unique' | 'rowid' | 'notNull' | 'check' | 'foreignKey' | 'trigger';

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

/** Every failure that Genmai reports. */
export class GenmaiError extends Error {
  override readonly name = 'GenmaiError';
  readonly code: ErrorCode;
  /** The imported or restored file that `line` is in. */
  declare readonly file?: string;
  /** The line, from 1, of bad SQL or of a bad record in an imported file. */
  declare readonly line?: number;
  /** The column, from 1, of bad SQL. */
  declare readonly column?: number;
  /** The table whose constraint was broken. */
  declare readonly table?: string;
  /** The name of the broken constraint. */
  declare readonly constraint?: string;
  /** The kind of the broken constraint. */
  declare readonly violation?: Violation;
  /** The fields of a broken key or NOT NULL, without quotes. It is missing for an index on an expression. */
  declare readonly fields?: readonly string[];
  /** The SQL of a broken CHECK. */
  declare readonly condition?: string;
  /** What was not found or exists already, such as `table`, `field` or `function`. */
  declare readonly objectKind?: string;
  /** The name that was not found or is taken. */
  declare readonly objectName?: string;
  /** The path of the offending field, or several joined by commas. */
  declare readonly path?: string;
  /** The name of the entry of `limits` that was exceeded. */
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

/** Gives a foreign error a code. One that has a code already is left as it is. */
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
    'another process committed first, and nothing was written; run the transaction again, or use db.update, which does so itself',
  );
}

/** Carries an error of the caller's own callback through our layers, so that it comes out untouched. */
export class CallbackFailure {
  constructor(readonly error: unknown) {}
}

/** The error as a caller should see it. A RangeError is the runtime out of stack, string or array room. */
export function publicError(error: unknown): unknown {
  if (error instanceof CallbackFailure) return error.error;
  return error instanceof RangeError
    ? asCoded(error, 'LIMIT', 'the statement is too large or too deeply nested')
    : error;
}

/** Genmai's own frames come first in a stack, and must leave room for the caller's. */
const OWN_FRAMES = 20;

/**
 * The error of a call, with its SQL and a stack that reaches the caller. It is a copy, since many calls may fail for
 * one reason. After a wait, V8 finds the caller by following who awaits the promise, so a call that succeeds pays nothing.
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

export function raise(error: unknown): never {
  throw error;
}
