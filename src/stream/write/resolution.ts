import type { Document } from '../../document/value.js';
import { compilePredicate, type Predicate } from '../../expression/compile.js';
import type { Context, Row } from '../../expression/context.js';
import { isImmediate, type Term } from '../../expression/term.js';
import type { Index } from '../../indexes/index.js';
import type { OnConflict } from '../../parser/ast.js';
import { duplicateError, type StoredRow, type TableWriter } from '../../table/table-writer.js';
import { Assignments, type BoundAssignment } from './assignments.js';

/** One ON CONFLICT clause, bound. */
export interface ResolutionOptions extends Pick<OnConflict, 'action' | 'shorthand'> {
  /** The keys whose conflicts it resolves. */
  readonly keys: readonly Index[];
  /** These read the existing row from slots 0 and 1, and the `excluded` row from slot 2. */
  readonly assignments: readonly BoundAssignment[];
  readonly where: readonly Term[];
}

export class Resolution {
  readonly immediate: boolean;
  readonly assignments: Assignments;
  private readonly applies: Predicate;

  constructor(readonly options: ResolutionOptions) {
    const { assignments, where } = options;
    this.immediate = where.every(isImmediate) && assignments.every(({ value }) => !value || isImmediate(value));
    this.assignments = new Assignments(assignments);
    this.applies = compilePredicate(where);
  }

  /**
   * Returns a function that applies DO UPDATE or DO REPLACE to the existing row, or `undefined` to leave it. May
   * suspend.
   */
  prepare(
    context: Context,
    existing: StoredRow,
    excluded: Document,
    seed: Row,
  ): ((current: Document) => Document) | undefined {
    if (this.options.action !== 'UPDATE') return () => excluded;
    const working: Row = [existing.document, existing.key, excluded, ...seed.slice(3)];
    return this.applies(working, context) ? this.assignments.prepare(working, context) : undefined;
  }

  /** Returns the other rows that the revised row conflicts with, which DO REPLACE deletes. May suspend. */
  replaced(writer: TableWriter, existing: StoredRow, revised: StoredRow): StoredRow[] {
    const { action, keys } = this.options;
    const rows: StoredRow[] = [];
    for (;;) {
      const other = writer.conflict(
        revised,
        existing,
        undefined,
        rows.map((row) => row.key),
      );
      if (other === undefined) return rows;
      if (action === 'UPDATE' || !keys.includes(other.index))
        throw duplicateError(writer.table, other.index, revised.document);
      rows.push(writer.read(other.rowKey) as StoredRow);
    }
  }
}
