/** What happens when a statement writes a fraction, other than a rounding error, to an INTEGER field. */

import type { Context } from '../expression/context.js';
import { GenmaiError } from '../runtime/errors.js';
import { warn } from '../runtime/warn.js';

export interface Truncation {
  readonly number: number;
  readonly table: string;
  readonly path: string;
}

/** Called before the number is truncated. It may throw to reject the number. */
export type OnFraction = (truncation: Truncation) => void;

export interface WriteContext extends Context {
  readonly onFraction?: OnFraction | undefined;
  /**
   * The statement follows SQLite's rules, so a conversion that would lose information is an error. See `lossless.ts`.
   */
  readonly isLossless?: boolean;
}

/** Returns a handler for one statement. It warns only once, however many rows and runs the statement has. */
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
