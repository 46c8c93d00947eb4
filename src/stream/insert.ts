import { loneWriter } from '../catalog/changes.js';
import type { Key } from '../catalog/key.js';
import { RowRules } from '../catalog/row-rules.js';
import type { Table } from '../catalog/table.js';
import { type Conflict, duplicateError, type StoredRow, type TableWriter } from '../catalog/table-writer.js';
import type { Document } from '../document/value.js';
import { compilePredicate, type Predicate } from '../expression/compile.js';
import type { Context } from '../expression/context.js';
import { evaluate } from '../expression/context.js';
import type { Row, Term } from '../expression/term.js';
import type { OnConflict } from '../parser/ast.js';
import type { Task } from '../runtime/task.js';
import { isPromise } from '../runtime/task.js';
import { type BoundAssignment, compileAssignments } from './assignments.js';
import type { Execution } from './execution.js';
import type { AtOnce, Operator, RowStream } from './operator.js';

export interface Resolution {
  readonly action: OnConflict['action'];
  /** The keys whose conflicts it resolves. */
  readonly keys: readonly Key[];
  /** These read the existing row in the first two slots, and the excluded one in the third. */
  readonly assignments: readonly BoundAssignment[];
  readonly where: readonly Term[];
}

export interface InsertOptions {
  readonly table: Table;
  /** The documents that a row of the input stands for. */
  readonly documentsOf: (row: Row, context: Context) => readonly Document[];
  readonly resolution: Resolution | undefined;
  /** Whether to give the written rows, for RETURNING. */
  readonly returns: boolean;
  /** The statement has made the table, so its rows may be staged. */
  readonly stages: boolean;
}

export class Insert implements Operator {
  readonly atOnce: AtOnce | undefined;
  private readonly assign: ReturnType<typeof compileAssignments>;
  private readonly applies: Predicate;

  constructor(
    private readonly input: Operator,
    private readonly options: InsertOptions,
  ) {
    this.assign = compileAssignments(options.resolution?.assignments ?? []);
    this.applies = compilePredicate(options.resolution?.where ?? []);
    const { atOnce } = input;
    if (atOnce === undefined || !RowRules.of(options.table).immediate) return;
    this.atOnce = (execution, seed) => this.insertOne(execution, seed, atOnce(execution, seed));
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { table, documentsOf, resolution, returns, stages } = this.options;
    const writer = yield* execution.changes.writerOf(table);
    let last: StoredRow | undefined;
    let count = 0;
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      const written: Row[] = [];
      for (const values of batch) {
        for (const document of documentsOf(values, execution)) {
          if (++count % 16 === 0 && execution.pacer.due()) yield execution.pacer.pause();
          let row: StoredRow | undefined = yield* evaluate(execution, () => writer.prepare(document), seed);
          const conflict = resolution && (yield* writer.conflict(row, undefined, resolution.keys));
          if (conflict === undefined) yield* writer.insert(row);
          else row = yield* this.resolve(execution, writer, row, conflict, seed);
          if (row === undefined) continue;
          last = row;
          execution.changedRows++;
          if (returns) written.push([row.document, row.key, ...seed.slice(2)]);
          if (stages && execution.transaction.full) yield* execution.transaction.stage([table.space]);
        }
      }
      if (written.length > 0) yield written;
    }
    if (last !== undefined) this.noteKey(execution, last);
  }

  private insertOne(execution: Execution, seed: Row, values: Row[] | undefined): Row[] | undefined {
    const { table, documentsOf, returns } = this.options;
    const documents = values?.length === 1 ? documentsOf(values[0], execution) : undefined;
    if (documents?.length !== 1) return undefined;
    const writer = loneWriter(table, execution.transaction, execution.catalog, execution);
    if (writer === undefined) return undefined;
    const row = writer.prepare(documents[0]);
    if (!writer.isFree(row)) return undefined;
    writer.write(undefined, row);
    writer.saveCounters();
    execution.changedRows++;
    this.noteKey(execution, row);
    return returns ? [[row.document, row.key, ...seed.slice(2)]] : [];
  }

  private noteKey(execution: Execution, row: StoredRow): void {
    const key = this.options.table.keyValues(row.key, row.document);
    execution.lastKey = key.length === 1 ? key[0] : key;
  }

  /** Gives the row that was written, if any. */
  private *resolve(
    execution: Execution,
    writer: TableWriter,
    row: StoredRow,
    conflict: Conflict,
    seed: Row,
  ): Task<StoredRow | undefined> {
    const { action, keys } = this.options.resolution as Resolution;
    if (action === 'NOTHING') return undefined;
    const existing = (yield* writer.read(conflict.rowKey)) as StoredRow;
    let document = row.document;
    if (action === 'UPDATE') {
      const working: Row = [existing.document, existing.key, document, ...seed.slice(3)];
      if (!(yield* evaluate(execution, this.applies, working))) return undefined;
      document = yield* evaluate(execution, this.assign, working);
    }
    const revised = yield* evaluate(execution, () => writer.revise(existing, document), seed);
    for (
      let other = yield* writer.conflict(revised, existing.key);
      other !== undefined;
      other = yield* writer.conflict(revised, existing.key)
    ) {
      if (action === 'UPDATE' || !keys.includes(other.key))
        throw duplicateError(writer.table, other.key, revised.document);
      writer.write(yield* writer.read(other.rowKey), undefined);
    }
    writer.write(existing, revised);
    return revised;
  }

  describe(): string {
    const { table, resolution } = this.options;
    return `${this.input.describe()} | table.Insert(${JSON.stringify(table.name)}${resolution ? `, ON CONFLICT DO ${resolution.action}` : ''})`;
  }
}
