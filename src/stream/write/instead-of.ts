import type { Table } from '../../catalog/table.js';
import type { Path } from '../../document/path.js';
import type { Document } from '../../document/value.js';
import type { Context, Row } from '../../expression/context.js';
import type { ConflictAction } from '../../parser/ast.js';
import { isPromise } from '../../runtime/task.js';
import { RowRules } from '../../table/row-rules.js';
import type { Execution } from '../execution.js';
import type { Operator, RowStream } from '../operator.js';

/** A requested change to one row of a view. An insert has no `before`, and a delete has no `after`. */
export interface ViewChange {
  readonly before?: Document;
  readonly after?: Document;
}

export interface InsteadOfOptions {
  /** The view's columns and triggers, as a table that stores nothing. */
  readonly view: Table;
  readonly changesOf: (row: Row, context: Context) => readonly ViewChange[];
  readonly assigned?: readonly Path[];
  readonly orAction: ConflictAction | undefined;
  readonly returns: boolean;
}

/** A write to a view, which only runs its INSTEAD OF triggers. As in SQLite, it counts as changing no rows. */
export class InsteadOf implements Operator {
  constructor(
    private readonly input: Operator,
    private readonly options: InsteadOfOptions,
  ) {}

  *run(execution: Execution, seed: Row): RowStream {
    const { view, changesOf, assigned, orAction, returns } = this.options;
    const cause = { assigned, action: execution.outerAction ?? orAction };
    const rules = RowRules.of(view);
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      const written: Row[] = [];
      for (const change of batch.flatMap((row) => changesOf(row, execution))) {
        if (execution.pacer.due()) yield execution.pacer.pause();
        const before = change.before && { key: '', document: change.before };
        const after = change.after && { key: '', document: rules.draft(change.after, execution) };
        const isDone = yield* execution.changes.triggers.fire(view, 'INSTEAD OF', before, after, cause);
        if (isDone && returns) written.push([(after ?? before)?.document ?? null, null, ...seed.slice(2)]);
      }
      if (written.length > 0) yield written;
    }
  }

  describe(): string {
    return `${this.input.describe()} | view.InsteadOf(${JSON.stringify(this.options.view.name)})`;
  }
}
