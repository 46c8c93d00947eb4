/** How a PRAGMA is described, and how its value is read. */

import type { Row } from '../../expression/context.js';
import type { Pragma } from '../../parser/control-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { Task } from '../../runtime/task.js';
import type { StatementContext } from '../statement-context.js';

export interface PragmaDefinition {
  /** The names of its columns. By default there is one, named after the pragma. */
  readonly columns?: readonly string[];
  /**
   * Where a value is kept, if it takes one as a setting. A setting of the `database` is a write. A setting of the
   * `connection` affects how the next transaction starts, so it never shares a transaction with other statements.
   */
  readonly sets?: 'database' | 'connection';
  /** It gives rows even when it has a value. Most pragmas do so only without one. */
  readonly alwaysAnswers?: boolean;
  run(pragma: Pragma, context: StatementContext): Row[] | undefined | Task<Row[] | undefined>;
}

export type PragmaTable = Readonly<Record<string, PragmaDefinition>>;

const SWITCHES = new Map([
  ['on', true],
  ['true', true],
  ['yes', true],
  ['off', false],
  ['false', false],
  ['no', false],
]);

/** Reads ON or OFF in any of SQLite's spellings. SQLite takes a misspelt word for OFF; here it is an error. */
export function switchOf(pragma: Pragma): boolean {
  return SWITCHES.get(pragma.value?.toLowerCase() ?? '') ?? integerOf(pragma, 'ON or OFF') !== 0;
}

export function integerOf(pragma: Pragma, expected = 'an integer'): number {
  const number = pragma.value?.trim() ? Number(pragma.value) : Number.NaN;
  if (Number.isSafeInteger(number)) return number;
  throw badValue(pragma, expected);
}

export function badValue({ name, value }: Pragma, expected: string): GenmaiError {
  return new GenmaiError('MISUSE', `PRAGMA ${name} takes ${expected}, not '${value}'`);
}
