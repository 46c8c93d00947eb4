import type { Table } from '../catalog/table.js';
import type { Document } from '../document/value.js';
import { isImmediate, type Row } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import { RowRules } from '../table/row-rules.js';
import type { StoredRow } from '../table/table-writer.js';
import { type BoundAssignment, compileAssignments, describeAssignments } from './assignments.js';
import type { Execution } from './execution.js';
import type { FastPath, Operator, RowStream } from './operator.js';

/**
 * UPDATE, or without assignments DELETE, of the rows in the first two slots. Its input reads the table as it was when
 * the statement began, so no row is met twice.
 */
export class Modify implements Operator {
  readonly fastPath: FastPath | undefined;
  private readonly assign: ReturnType<typeof compileAssignments> | undefined;

  constructor(
    private readonly input: Operator,
    private readonly table: Table,
    private readonly assignments: readonly BoundAssignment[] | undefined,
    private readonly returns: boolean,
  ) {
    this.assign = assignments && compileAssignments(assignments);
    const { fastPath } = input;
    if (
      fastPath === undefined ||
      !RowRules.of(table).immediate ||
      assignments?.some(({ value }) => value && !isImmediate(value))
    )
      return;
    this.fastPath = (execution, seed) => {
      const rows = fastPath(execution, seed);
      if (rows === undefined || rows.length > 1) return undefined;
      if (rows.length === 1) this.modify(execution, rows[0]);
      return returns ? rows : [];
    };
  }

  *run(execution: Execution, seed: Row): RowStream {
    for (const batch of this.input.run(execution, seed)) {
      if (!isPromise(batch)) yield* execution.eachWrite(batch, [], (row) => this.modify(execution, row));
      if (isPromise(batch) || this.returns) yield batch;
    }
  }

  /** Leaves the row's new state in the working row, for RETURNING. This is an evaluation, and may suspend. */
  private modify(execution: Execution, row: Row): void {
    const writer = execution.changes.writerOf(this.table);
    const before: StoredRow = { document: row[0] as Document, key: row[1] as string };
    const after = this.assign && writer.revise(before, this.assign(row, execution));
    writer.apply(before, after);
    execution.changedRows++;
    if (after === undefined) return;
    row[0] = after.document;
    row[1] = after.key;
  }

  describe(): string {
    const name = JSON.stringify(this.table.name);
    return `${this.input.describe()} | ${this.assignments ? `table.Update(${name}, ${describeAssignments(this.assignments)})` : `table.Delete(${name})`}`;
  }
}
