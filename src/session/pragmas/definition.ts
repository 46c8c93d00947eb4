/** The definition of a PRAGMA, and the parsers for its value. */
import type { Row } from '../../expression/context.js';
import type { Pragma } from '../../parser/control-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { Task } from '../../runtime/task.js';
import type { StatementContext } from '../statement-context.js';

export interface PragmaDefinition {
  /** The names of the result columns. By default there is one column, named after the pragma. */
  readonly columns?: readonly string[];
  /**
   * Where the setting is stored, if the pragma has one. Changing a `database` setting is a write. A `connection`
   * setting affects how the next transaction starts, so it never shares an automatic transaction with other statements.
   */
  readonly sets?: 'database' | 'connection';
  /** True if the pragma returns rows even when it is given a value. Most return rows only when they have no value. */
  readonly alwaysReturnsRows?: boolean;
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

/** Parses ON or OFF in any of SQLite's spellings. SQLite treats a misspelled word as OFF, but here it is an error. */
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
