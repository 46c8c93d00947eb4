import type { Table } from '../../catalog/table.js';
import { type CarriedRow, SOURCE } from '../../encoding/row-patch.js';
import { isImmediate, type Row } from '../../expression/term.js';
import { isPromise } from '../../runtime/task.js';
import type { ConflictRules } from '../../table/conflict-rules.js';
import { PartialRows } from '../../table/partial-rows.js';
import { RowRules } from '../../table/row-rules.js';
import type { StoredRow } from '../../table/table-writer.js';
import type { Execution } from '../execution.js';
import type { FastPath, Operator, RowStream } from '../operator.js';
import { Assignments, type BoundAssignment, describeAssignments } from './assignments.js';
import { BulkUpdate } from './bulk-update.js';
import { type PolicyOptions, WritePolicy } from './write-policy.js';

/**
 * UPDATE, or DELETE if there are no assignments. The row to change is in slots 0 and 1. The input reads the table as it
 * was when the statement began, so no row is visited twice.
 */
export class Modify implements Operator {
  readonly fastPath: FastPath | undefined;
  private readonly assign: Assignments | undefined;
  private readonly policy: WritePolicy | undefined;
  private bulk: { readonly update: BulkUpdate | undefined } | undefined = undefined;
  private partialRows: PartialRows | undefined = undefined;

  constructor(
    private readonly input: Operator,
    private readonly table: Table,
    private readonly assignments: readonly BoundAssignment[] | undefined,
    private readonly returns: boolean,
    options: PolicyOptions = {},
  ) {
    this.policy = assignments && new WritePolicy(table, options);
    this.assign = assignments && new Assignments(assignments);
    const { fastPath } = input;
    if (
      fastPath === undefined ||
      !RowRules.of(table).immediate ||
      assignments?.some(({ value }) => value && !isImmediate(value))
    )
      return;
    this.fastPath = (execution, seed) => {
      if (this.policy?.begin(execution) !== undefined) return undefined;
      const rows = fastPath(execution, seed);
      if (rows === undefined || rows.length > 1) return undefined;
      if (rows.length === 1) this.modify(execution, rows[0]);
      return returns ? rows : [];
    };
  }

  *run(execution: Execution, seed: Row): RowStream {
    const rules = this.policy?.begin(execution);
    this.bulk ??= { update: this.assignments && BulkUpdate.of(this.input, this.assignments) };
    if (this.bulk.update !== undefined)
      return yield* this.bulk.update.run(execution, seed, (rows) =>
        execution.eachWrite(rows, [], (row) => this.modify(execution, row)),
      );
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) yield batch;
      else if (this.table.triggers.length > 0 || rules !== undefined)
        yield* this.modifyInSteps(execution, rules, batch);
      else {
        yield* execution.eachWrite(batch, [], (row) => this.modify(execution, row));
        if (this.returns) yield batch;
      }
    }
  }

  /** Reads each row again before changing it, since a trigger or REPLACE for an earlier row may have changed it. */
  private *modifyInSteps(execution: Execution, rules: ConflictRules | undefined, batch: readonly Row[]): RowStream {
    const { assign } = this;
    const writer = yield* execution.step(() => execution.changes.writerOf(this.table));
    const written: Row[] = [];
    for (const row of batch) {
      const prepare = assign && (({ document }: StoredRow) => assign.prepare(row.with(0, document), execution));
      const left = yield* execution.changes.triggers.edit(writer, {
        key: row[1] as string,
        assigned: assign?.paths,
        action: this.policy?.actionIn(execution),
        rules,
        prepare,
      });
      execution.answers = undefined;
      if (left !== undefined) {
        written.push([left.document, left.key, ...row.slice(2)]);
        execution.changedRows++;
      }
      if (execution.pacer.due()) yield execution.pacer.pause();
    }
    if (this.returns && written.length > 0) yield written;
  }

  /**
   * Changes one row, and leaves its new state in the working row for RETURNING. This may suspend and be called again.
   */
  private modify(execution: Execution, row: Row): void {
    const writer = execution.changes.writerOf(this.table);
    const document = row[0] as CarriedRow;
    const source = document[SOURCE];
    if (source !== undefined) {
      this.partialRows ??= new PartialRows(this.table, this.assign?.fields);
      const before = this.partialRows.before(row[1] as string, document, source);
      writer.apply(
        before,
        this.assign && this.partialRows.after(before, source, this.assign.fieldValues(row, execution), execution),
      );
      execution.changedRows++;
      return;
    }
    const before: StoredRow = { document, key: row[1] as string };
    const after = this.assign && writer.revise(before, this.assign.apply(row, execution));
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
