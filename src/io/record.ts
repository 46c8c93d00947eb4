import type { Document } from '../document/value.js';
import { GenmaiError } from '../runtime/errors.js';

/** One record of an imported file. */
export interface DataRecord {
  readonly document: Document;
  /** The line on which the record starts, counting from 1. */
  readonly line: number;
  /** The record's length in the file, in characters. */
  readonly size: number;
  /** Whether a field name may start with `$`, as in MongoDB's Extended JSON. */
  readonly hasDollar?: boolean;
  /** The record's original JSON text. */
  readonly json?: string;
  /** Whether some number has more digits than a double can hold, and was parsed as a Decimal. */
  readonly hasDecimal?: boolean;
  /** The same document with every number parsed as an exact decimal. It is set only if a DECIMAL field may need it. */
  readonly exact?: Document;
}

/**
 * Returns a copy of an error with a file and line added. An error that already names this file is returned unchanged.
 */
export function locate(error: unknown, file: string, line: number): unknown {
  if (!(error instanceof GenmaiError) || error.file === file) return error;
  const { code, table, constraint, path, column } = error;
  const details = Object.fromEntries(
    Object.entries({ table, constraint, path, column }).filter(([, value]) => value !== undefined),
  );
  return new GenmaiError(code, `${file}, line ${line}: ${error.message}`, {
    ...details,
    file,
    line,
    cause: error.cause,
  });
}

export function badRecord(file: string, line: number, problem: string): unknown {
  return locate(new GenmaiError('SYNTAX', problem), file, line);
}
