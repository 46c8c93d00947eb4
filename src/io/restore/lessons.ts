import type { GenmaiError } from '../../runtime/errors.js';

/** What earlier attempts at the same script have learnt. */
export interface Lessons {
  /** The columns, as `table.column`, whose values do not all have the type that was chosen for them. */
  readonly loose: Map<string, string>;
  /** Every column but a key is loose. */
  readonly allLoose: boolean;
  /** The failure of a foreign key at the commit, whose row is to be found. */
  orphan?: GenmaiError;
}

/** Asks for another attempt, after a lesson. */
export class StartAgain {}
