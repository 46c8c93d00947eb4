import type { Path } from '../../document/path.js';
import type { Value } from '../../document/value.js';
import { foldName } from '../../parser/keywords.js';
import type { GenmaiError } from '../../runtime/errors.js';

/** What earlier attempts at the same script have found out. */
export interface EarlierFindings {
  /** The columns, by `columnKey`, whose values do not all have the type that was chosen for them, each with its note. */
  readonly loose: Map<string, string>;
  /** Every column but a generated key is loose. */
  readonly allLoose: boolean;
  /** A row with no parent, whose line is to be found. */
  orphan?: Orphan;
}

export interface Orphan {
  readonly error: GenmaiError;
  readonly paths: readonly Path[];
  readonly values: readonly Value[];
}

export function columnKey(table: string, column: string): string {
  return foldName(`${table}.${column}`);
}

/** Asks for another attempt, which will use what this one has found out. */
export class StartAgain {}
