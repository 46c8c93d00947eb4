import type { Path } from '../../document/path.js';
import type { Value } from '../../document/value.js';
import { foldName } from '../../parser/keywords.js';
import type { GenmaiError } from '../../runtime/errors.js';

/** What earlier attempts to restore the same script have learned. It is the only state that survives a retry. */
export interface EarlierFindings {
  /**
   * The columns that must be ANY because some value did not fit their type. Maps `columnKey` to the note for the user.
   */
  readonly loose: Map<string, string>;
  /** The `loose` option: every column except an AUTO_INCREMENT key is ANY. */
  readonly allLoose: boolean;
  /** A row that violates a foreign key. The next attempt looks for it, to report its line number. */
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

/** Thrown to roll back this attempt and start another with the updated findings. */
export class StartAgain {}
