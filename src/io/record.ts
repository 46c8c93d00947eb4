import type { Document } from '../document/value.js';
import { GenmaiError } from '../runtime/errors.js';

export interface DataRecord {
  readonly document: Document;
  /** Where it starts in its file, from 1. */
  readonly line: number;
  /** Its characters there. */
  readonly size: number;
  /** A name in it may start with `$`. */
  readonly hasDollar?: boolean;
  /** The JSON that it was read from. */
  readonly json?: string;
  /** Some number in it has more digits than a double, and is a Decimal. */
  readonly hasDecimal?: boolean;
  /** The document with every number as the decimal that it spells, if a DECIMAL field may need that. */
  readonly exact?: Document;
}

/** The same error, said of a place in a file. One that already has a place is left as it is. */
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
