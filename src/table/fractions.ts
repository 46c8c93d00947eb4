/** What a statement does when it writes a true fraction to an INTEGER field. */

import type { Context } from '../expression/context.js';
import { GenmaiError } from '../runtime/errors.js';
import { warn } from '../runtime/warn.js';

export interface Truncation {
  readonly number: number;
  readonly table: string;
  readonly path: string;
}

/** Is called before the number is truncated, and may throw. */
export type OnFraction = (truncation: Truncation) => void;

export interface WriteContext extends Context {
  readonly onFraction?: OnFraction | undefined;
  /** The statement follows SQLite's rules, so a value that its field would change is an error. See `lossless.ts`. */
  readonly isLossless?: boolean;
}

/** Gives a handler for one statement, which warns once however many rows and runs that statement has. */
export function warnOfFirstFraction(): OnFraction {
  let hasWarned = false;
  return ({ number, table, path }) => {
    if (hasWarned) return;
    hasWarned = true;
    warn(
      'GENMAI_FRACTION',
      `${number} was truncated to ${Math.trunc(number)}, because ${path} of table "${table}" is an INTEGER. Round the number first, or declare the field as DOUBLE`,
    );
  };
}

export function refuseFraction({ number, table, path }: Truncation): never {
  throw new GenmaiError(
    'TYPE',
    `${path} of table "${table}" is an INTEGER, and cannot hold ${number}. Round the number first, or declare the column as REAL`,
    { table, path },
  );
}
