import { loneWriter } from '../catalog/changes.js';
import { RowRules } from '../catalog/row-rules.js';
import type { Table } from '../catalog/table.js';
import type { StoredRow } from '../catalog/table-writer.js';
import type { Document } from '../document/value.js';
import { evaluate } from '../expression/context.js';
import { isImmediate, type Row } from '../expression/term.js';
import { isPromise } from '../runtime/task.js';
import { type BoundAssignment, compileAssignments, describeAssignments } from './assignments.js';
import type { Execution } from './execution.js';
import type { AtOnce, Operator, RowStream } from './operator.js';

/**
 * UPDATE, or without assignments DELETE, of the rows in the first two slots. Its input reads the table as it was when
 * the statement began, so no row is met twice.
 */
export class Modify implements Operator {
  readonly atOnce: AtOnce | undefined;
  private readonly assign: ReturnType<typeof compileAssignments> | undefined;

  constructor(
    private readonly input: Operator,
    private readonly table: Table,
    private readonly assignments: readonly BoundAssignment[] | undefined,
    private readonly returns: boolean,
  ) {
    this.assign = assignments && compileAssignments(assignments);
    const { atOnce } = input;
    if (
      atOnce === undefined ||
      !RowRules.of(table).immediate ||
      assignments?.some(({ value }) => value && !isImmediate(value))
    )
      return;
    this.atOnce = (execution, seed) => this.modifyOne(execution, atOnce(execution, seed));
  }

  *run(execution: Execution, seed: Row): RowStream {
    const writer = yield* execution.changes.writerOf(this.table);
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      for (const row of batch) {
        if (++execution.changedRows % 16 === 0 && execution.pacer.due()) yield execution.pacer.pause();
        const before: StoredRow = { document: row[0] as Document, key: row[1] as string };
        if (this.assign === undefined) {
          writer.write(before, undefined);
          continue;
        }
        const document = yield* evaluate(execution, this.assign, row);
        const after = yield* evaluate(execution, () => writer.revise(before, document), row);
        yield* writer.update(before, after);
        row[0] = after.document;
        row[1] = after.key;
      }
      if (this.returns) yield batch;
    }
  }

  private modifyOne(execution: Execution, rows: Row[] | undefined): Row[] | undefined {
    if (rows?.length === 0) return rows;
    if (rows?.length !== 1) return undefined;
    const writer = loneWriter(this.table, execution.transaction, execution.catalog, execution);
    if (writer === undefined) return undefined;
    const row = rows[0];
    const before: StoredRow = { document: row[0] as Document, key: row[1] as string };
    const after = this.assign && writer.revise(before, this.assign(row, execution));
    if (after !== undefined && !writer.isFree(after, before.key)) return undefined;
    writer.write(before, after);
    writer.saveCounters();
    execution.changedRows++;
    row[0] = (after ?? before).document;
    row[1] = (after ?? before).key;
    return this.returns ? rows : [];
  }

  describe(): string {
    const name = JSON.stringify(this.table.name);
    return `${this.input.describe()} | ${this.assignments ? `table.Update(${name}, ${describeAssignments(this.assignments)})` : `table.Delete(${name})`}`;
  }
}
