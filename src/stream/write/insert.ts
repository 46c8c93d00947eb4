/**
 * INSERT, including ON CONFLICT. Normally each row is written by one call of `insert`. If triggers or foreign key
 * actions have to run part-way through a row, `insertInSteps` is used, which can wait between the steps.
 */

import type { Table } from '../../catalog/table.js';
import { getPath } from '../../document/path.js';
import type { Document, Value } from '../../document/value.js';
import type { Context } from '../../expression/context.js';
import type { Row } from '../../expression/term.js';
import { isPromise, type Task } from '../../runtime/task.js';
import { type ConflictRules, requireFreeRowid } from '../../table/conflict-rules.js';
import { RowRules } from '../../table/row-rules.js';
import { rowidOf, takeRowid } from '../../table/rowid.js';
import type { StoredRow, TableWriter } from '../../table/table-writer.js';
import type { Execution } from '../execution.js';
import type { FastPath, Operator, RowStream } from '../operator.js';
import type { Resolution } from './resolution.js';
import { type PolicyOptions, WritePolicy } from './write-policy.js';

/** The existing row that a new row conflicts with, and the ON CONFLICT clause that handles it. */
interface Collision {
  readonly resolution: Resolution;
  readonly existing: StoredRow;
}

export interface InsertOptions extends PolicyOptions {
  readonly table: Table;
  /** Some foreign key refers to the table. */
  readonly hasChildren?: boolean;
  /** Converts a row of the input to the documents to insert. */
  readonly documentsOf: (row: Row, context: Context) => readonly Document[];
  readonly resolutions: readonly Resolution[];
  /** Whether to yield the written rows, for RETURNING. */
  readonly returns: boolean;
  /** The statement created the table, so its rows may be staged. */
  readonly stages: boolean;
}

export class InsertOperator implements Operator {
  readonly fastPath: FastPath | undefined;
  private readonly policy: WritePolicy;

  constructor(
    private readonly input: Operator,
    private readonly options: InsertOptions,
  ) {
    const { table, documentsOf, resolutions, returns } = options;
    this.policy = new WritePolicy(table, options);
    const { fastPath } = input;
    if (fastPath === undefined || !RowRules.of(table).immediate || !resolutions.every((each) => each.immediate)) return;
    this.fastPath = (execution, seed) => {
      const rules = this.policy.begin(execution);
      if (this.needsSteps(rules)) return undefined;
      const values = fastPath(execution, seed);
      const documents = values?.length === 1 ? documentsOf(values[0], execution) : undefined;
      if (documents?.length !== 1) return undefined;
      const row = this.insert(execution, rules, documents[0], seed);
      if (row === undefined) return [];
      execution.lastKey = keyOfInserted(table, row);
      return returns ? [returned(row, seed)] : [];
    };
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { table, documentsOf, returns, stages } = this.options;
    const rules = this.policy.begin(execution);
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
      if (this.needsSteps(rules))
        for (const document of documents) note(yield* this.insertInSteps(execution, rules, document, seed));
      else
        yield* execution.eachWrite(documents, stages ? [table.space] : [], (document) =>
          note(this.insert(execution, rules, document, seed)),
        );
      if (written.length > 0) yield written;
    }
    if (last !== undefined) execution.lastKey = keyOfInserted(table, last);
  }

  /** Whether triggers, or the foreign keys of a replaced row, have to act in the middle of writing a row. */
  private needsSteps(rules: ConflictRules | undefined): boolean {
    const { table, hasChildren } = this.options;
    return table.triggers.length > 0 || (hasChildren === true && rules?.mayReplace === true);
  }

  /**
   * Returns the row that was written, if any. This may suspend and be called again, so call it inside `eachRow` or
   * `evaluate`.
   */
  private insert(
    execution: Execution,
    rules: ConflictRules | undefined,
    given: Document,
    seed: Row,
  ): StoredRow | undefined {
    const { table } = this.options;
    const writer = execution.changes.writerOf(table);
    const row = rules === undefined ? writer.prepareToApply(given) : rules.makeNew(writer, given);
    if (row === undefined) return undefined;
    const collision = this.collisionOf(writer, row);
    if (collision !== undefined) {
      const revised = resolve(execution, writer, collision, row.document, seed);
      if (revised === undefined) return undefined;
      execution.changedRows++;
      if (collision.resolution.options.action === 'REPLACE') execution.noteInserted(table, revised.key);
      return revised;
    }
    const obstacles = rules?.obstacles(writer, row);
    if (rules !== undefined && obstacles === undefined) return undefined;
    writer.apply(undefined, row, obstacles);
    execution.changedRows++;
    execution.noteInserted(table, row.key);
    return row;
  }

  /** An upsert that changes a row fires the triggers of UPDATE. INSERT OR REPLACE fires those of INSERT, as in SQLite. */
  private *insertInSteps(
    execution: Execution,
    rules: ConflictRules | undefined,
    given: Document,
    seed: Row,
  ): Task<StoredRow | undefined> {
    const { changes, pacer } = execution;
    const { table } = this.options;
    const cause = { action: this.policy.actionIn(execution) };
    if (pacer.due()) yield pacer.pause();
    const writer = yield* execution.step(() => changes.writerOf(table));
    const [fields, rowid] = takeRowid(table, given, false);
    const document = yield* changes.triggers.beforeInsert(table, fields, rowid, cause);
    if (document === undefined) return undefined;
    const offered = yield* execution.step(() =>
      rules === undefined ? writer.prepare(document) : rules.make(writer, document, undefined, rowid),
    );
    if (offered === undefined) return undefined;
    const collision = yield* execution.step(() => this.collisionOf(writer, offered));
    if (collision !== undefined && !collision.resolution.options.shorthand)
      return yield* this.upsert(execution, writer, collision, offered.document, seed);
    const row =
      collision === undefined
        ? yield* this.storeInSteps(execution, writer, rules, offered)
        : yield* execution.step(() => this.insert(execution, rules, offered.document, seed));
    if (row !== undefined) yield* changes.triggers.fire(table, 'AFTER', undefined, row, cause);
    return row;
  }

  private *storeInSteps(
    execution: Execution,
    writer: TableWriter,
    rules: ConflictRules | undefined,
    offered: StoredRow,
  ): Task<StoredRow | undefined> {
    const { table } = this.options;
    const obstacles = rules === undefined ? [] : yield* execution.step(() => rules.obstacles(writer, offered));
    if (obstacles === undefined) return undefined;
    let row = offered;
    if (obstacles.length > 0) {
      // Run the foreign key actions of the replaced rows before a row with the same values exists again.
      for (const obstacle of obstacles) writer.apply(obstacle, undefined);
      yield* execution.changes.finishPendingWork();
      // The next generated key may have changed in the meantime, so pin the key that the row was given.
      if (table.primaryKey === undefined) row = { ...offered, rowid: rowidOf(table, offered.key) as number };
      yield* execution.step(() => requireFreeRowid(writer, row));
    }
    yield* execution.step(() => writer.apply(undefined, row));
    execution.changedRows++;
    execution.noteInserted(table, row.key);
    return row;
  }

  private *upsert(
    execution: Execution,
    writer: TableWriter,
    { resolution, existing }: Collision,
    excluded: Document,
    seed: Row,
  ): Task<StoredRow | undefined> {
    if (resolution.options.action === 'NOTHING') return undefined;
    const row = yield* execution.changes.triggers.edit(writer, {
      key: existing.key,
      assigned: resolution.assignments.paths,
      // In SQLite, DO UPDATE is an UPDATE OR ABORT.
      action: this.options.sqlite && 'ABORT',
      prepare: (current) => resolution.prepare(execution, current, excluded, seed),
      replaces: (before, after) => resolution.replaced(writer, before, after),
    });
    execution.answers = undefined;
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

/** The key as reported to the caller: a single value, or an array if it has several parts. */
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
