import type { Table } from '../../catalog/table.js';
import { getPath } from '../../document/path.js';
import type { Document, Value } from '../../document/value.js';
import { type Context, evaluate, NO_ROW } from '../../expression/context.js';
import type { Row } from '../../expression/term.js';
import { isPromise, type Task } from '../../runtime/task.js';
import { RowRules } from '../../table/row-rules.js';
import type { StoredRow, TableWriter } from '../../table/table-writer.js';
import type { Execution } from '../execution.js';
import type { FastPath, Operator, RowStream } from '../operator.js';
import type { Resolution } from './resolution.js';

/** The row that stands in the way of a new one, and the clause that says what to do about it. */
interface Collision {
  readonly resolution: Resolution;
  readonly existing: StoredRow;
}

export interface InsertOptions {
  readonly table: Table;
  /** The documents that a row of the input stands for. */
  readonly documentsOf: (row: Row, context: Context) => readonly Document[];
  readonly resolutions: readonly Resolution[];
  /** Whether to give the written rows, for RETURNING. */
  readonly returns: boolean;
  /** The statement has made the table, so its rows may be staged. */
  readonly stages: boolean;
}

export class Insert implements Operator {
  readonly fastPath: FastPath | undefined;

  constructor(
    private readonly input: Operator,
    private readonly options: InsertOptions,
  ) {
    const { table, documentsOf, resolutions, returns } = options;
    const { fastPath } = input;
    if (fastPath === undefined || !RowRules.of(table).immediate || !resolutions.every((each) => each.immediate)) return;
    this.fastPath = (execution, seed) => {
      const values = fastPath(execution, seed);
      const documents = values?.length === 1 ? documentsOf(values[0], execution) : undefined;
      if (documents?.length !== 1) return undefined;
      const row = this.insert(execution, documents[0], seed);
      if (row === undefined) return [];
      execution.lastKey = keyOfInserted(table, row);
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
      const note = (row: StoredRow | undefined): void => {
        last = row ?? last;
        if (row !== undefined && returns) written.push(returned(row, seed));
      };
      if (table.triggers.length > 0)
        for (const document of documents) note(yield* this.insertWithTriggers(execution, document, seed));
      else
        yield* execution.eachWrite(documents, stages ? [table.space] : [], (document) =>
          note(this.insert(execution, document, seed)),
        );
      if (written.length > 0) yield written;
    }
    if (last !== undefined) execution.lastKey = keyOfInserted(table, last);
  }

  /** Gives the row that was written, if any. This is an evaluation, and may suspend. */
  private insert(execution: Execution, document: Document, seed: Row): StoredRow | undefined {
    const writer = execution.changes.writerOf(this.options.table);
    let row: StoredRow | undefined = writer.prepareToApply(document);
    const collision = this.collisionOf(writer, row);
    if (collision === undefined) writer.apply(undefined, row);
    else row = resolve(execution, writer, collision, row.document, seed);
    if (row !== undefined) execution.changedRows++;
    return row;
  }

  /** An upsert that changes a row fires the triggers of UPDATE. INSERT OR REPLACE fires those of INSERT, as in SQLite. */
  private *insertWithTriggers(execution: Execution, given: Document, seed: Row): Task<StoredRow | undefined> {
    const { changes, pacer } = execution;
    const step = <Result>(evaluation: () => Result): Task<Result> => evaluate(execution, evaluation, NO_ROW);
    if (pacer.due()) yield pacer.pause();
    const writer = yield* step(() => changes.writerOf(this.options.table));
    const document = yield* changes.triggers.beforeInsert(writer, given);
    if (document === undefined) return undefined;
    const offered = yield* step(() => writer.prepare(document));
    const collision = yield* step(() => this.collisionOf(writer, offered));
    if (collision === undefined || collision.resolution.options.shorthand) {
      const row = yield* step(() => this.insert(execution, offered.document, seed));
      if (row !== undefined) yield* changes.triggers.afterInsert(writer, row);
      return row;
    }
    const { resolution, existing } = collision;
    if (resolution.options.action === 'NOTHING') return undefined;
    const row = yield* changes.triggers.edit(writer, {
      key: existing.key,
      assigned: resolution.assignments.paths,
      prepare: (current) => resolution.prepare(execution, current, offered.document, seed),
      replaces: (before, after) => resolution.replaced(writer, before, after),
    });
    if (row !== undefined) execution.changedRows++;
    return row;
  }

  private collisionOf(writer: TableWriter, row: StoredRow): Collision | undefined {
    const { resolutions } = this.options;
    for (let i = 0; i < resolutions.length; i++) {
      const conflict = writer.conflict(row, undefined, resolutions[i].options.keys);
      if (conflict !== undefined)
        return { resolution: resolutions[i], existing: writer.read(conflict.rowKey) as StoredRow };
    }
    return undefined;
  }

  describe(): string {
    const { table, resolutions } = this.options;
    const clauses = resolutions.map(({ options }) => `, ON CONFLICT DO ${options.action}`).join('');
    return `${this.input.describe()} | table.Insert(${JSON.stringify(table.name)}${clauses})`;
  }
}

/** The key as the caller is told it: an array if it has several parts. */
export function keyOfInserted(table: Table, { key, document }: StoredRow): Value {
  const parts = table.primaryKey?.parts;
  if (parts?.length === 1) {
    const { path } = parts[0];
    // A primary key is never missing, so this cannot read an inherited property.
    return (path.length === 1 ? document[path[0]] : getPath(document, path)) ?? null;
  }
  const values = table.keyValues(key, document);
  return values.length === 1 ? values[0] : values;
}

function resolve(
  context: Context,
  writer: TableWriter,
  { resolution, existing }: Collision,
  excluded: Document,
  seed: Row,
): StoredRow | undefined {
  const assign =
    resolution.options.action === 'NOTHING' ? undefined : resolution.prepare(context, existing, excluded, seed);
  const revised = assign && writer.revise(existing, assign(existing.document));
  if (revised !== undefined) writer.apply(existing, revised, resolution.replaced(writer, existing, revised));
  return revised;
}

/** The working row that RETURNING reads. */
function returned({ document, key }: StoredRow, seed: Row): Row {
  return [document, key, ...seed.slice(2)];
}
