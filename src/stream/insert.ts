import type { Table } from '../catalog/table.js';
import type { Document } from '../document/value.js';
import { compilePredicate, type Predicate } from '../expression/compile.js';
import type { Context } from '../expression/context.js';
import type { Row, Term } from '../expression/term.js';
import { isImmediate } from '../expression/term.js';
import type { Index } from '../indexes/index.js';
import type { OnConflict } from '../parser/ast.js';
import { isPromise } from '../runtime/task.js';
import { RowRules } from '../table/row-rules.js';
import type { StoredRow } from '../table/table-writer.js';
import { duplicateError } from '../table/table-writer.js';
import { type BoundAssignment, compileAssignments } from './assignments.js';
import type { Execution } from './execution.js';
import type { FastPath, Operator, RowStream } from './operator.js';

export interface Resolution {
  readonly action: OnConflict['action'];
  /** The keys whose conflicts it resolves. */
  readonly keys: readonly Index[];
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
  readonly fastPath: FastPath | undefined;
  private readonly assign: ReturnType<typeof compileAssignments>;
  private readonly applies: Predicate;

  constructor(
    private readonly input: Operator,
    private readonly options: InsertOptions,
  ) {
    const { table, documentsOf, resolution, returns } = options;
    this.assign = compileAssignments(resolution?.assignments ?? []);
    this.applies = compilePredicate(resolution?.where ?? []);
    const { fastPath } = input;
    const terms = [
      ...(resolution?.where ?? []),
      ...(resolution?.assignments.flatMap(({ value }) => value ?? []) ?? []),
    ];
    if (fastPath === undefined || !RowRules.of(table).immediate || !terms.every(isImmediate)) return;
    this.fastPath = (execution, seed) => {
      const values = fastPath(execution, seed);
      const documents = values?.length === 1 ? documentsOf(values[0], execution) : undefined;
      if (documents?.length !== 1) return undefined;
      const row = this.insert(execution, documents[0], seed);
      if (row === undefined) return [];
      this.noteKey(execution, row);
      return returns ? [returned(row, seed)] : [];
    };
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { table, documentsOf, returns, stages } = this.options;
    let last: StoredRow | undefined;
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      const written: Row[] = [];
      const documents = batch.flatMap((values) => documentsOf(values, execution));
      yield* execution.eachWrite(documents, stages ? [table.space] : [], (document) => {
        const row = this.insert(execution, document, seed);
        last = row ?? last;
        if (row !== undefined && returns) written.push(returned(row, seed));
      });
      if (written.length > 0) yield written;
    }
    if (last !== undefined) this.noteKey(execution, last);
  }

  /** Gives the row that was written, if any. This is an evaluation, and may suspend. */
  private insert(execution: Execution, document: Document, seed: Row): StoredRow | undefined {
    const { table, resolution } = this.options;
    const writer = execution.changes.writerOf(table);
    let row: StoredRow | undefined = writer.prepare(document);
    const conflict = resolution && writer.conflict(row, undefined, resolution.keys);
    if (resolution === undefined || conflict === undefined) writer.apply(undefined, row);
    else if (resolution.action === 'NOTHING') return undefined;
    else row = this.resolve(execution, resolution, writer.read(conflict.rowKey) as StoredRow, row.document, seed);
    if (row !== undefined) execution.changedRows++;
    return row;
  }

  /** DO UPDATE or DO REPLACE. The second also deletes any other row that the new one conflicts with. */
  private resolve(
    execution: Execution,
    { action, keys }: Resolution,
    existing: StoredRow,
    excluded: Document,
    seed: Row,
  ): StoredRow | undefined {
    const writer = execution.changes.writerOf(this.options.table);
    const working: Row = [existing.document, existing.key, excluded, ...seed.slice(3)];
    if (action === 'UPDATE' && !this.applies(working, execution)) return undefined;
    const revised = writer.revise(existing, action === 'UPDATE' ? this.assign(working, execution) : excluded);
    const replaced: StoredRow[] = [];
    for (;;) {
      const other = writer.conflict(
        revised,
        existing,
        undefined,
        replaced.map((row) => row.key),
      );
      if (other === undefined) break;
      if (action === 'UPDATE' || !keys.includes(other.index))
        throw duplicateError(writer.table, other.index, revised.document);
      replaced.push(writer.read(other.rowKey) as StoredRow);
    }
    writer.apply(existing, revised, replaced);
    return revised;
  }

  private noteKey(execution: Execution, row: StoredRow): void {
    const key = this.options.table.keyValues(row.key, row.document);
    execution.lastKey = key.length === 1 ? key[0] : key;
  }

  describe(): string {
    const { table, resolution } = this.options;
    return `${this.input.describe()} | table.Insert(${JSON.stringify(table.name)}${resolution ? `, ON CONFLICT DO ${resolution.action}` : ''})`;
  }
}

/** The working row that RETURNING reads. */
function returned({ document, key }: StoredRow, seed: Row): Row {
  return [document, key, ...seed.slice(2)];
}
