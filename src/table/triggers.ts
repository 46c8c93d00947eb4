/** Runs the triggers of a table around the change of one row, by SQLite's rules. */

import type { Table } from '../catalog/table.js';
import { compareValues } from '../document/compare.js';
import { type Path, startsWithPath } from '../document/path.js';
import type { Document } from '../document/value.js';
import { Raised } from '../expression/bind.js';
import { type Context, evaluate, NO_ROW } from '../expression/context.js';
import { valuesAt } from '../indexes/keys.js';
import type { CreateTrigger } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { limitError } from '../runtime/limits.js';
import type { Task } from '../runtime/task.js';
import type { Transaction } from '../storage/transaction.js';
import { RowRules } from './row-rules.js';
import type { StoredRow, TableWriter } from './table-writer.js';

/** Runs a trigger's condition and statements for a row. The planner provides it. */
export type TriggerRunner = (
  trigger: CreateTrigger,
  before: StoredRow | undefined,
  after: StoredRow | undefined,
) => Task<void>;

/** What triggers need of their statement. */
export interface TriggerHost {
  readonly runTrigger: TriggerRunner;
  /** Stores what is held back, and applies the actions of foreign keys, so that a trigger sees a sound database. */
  settle(): Task<void>;
}

/** The change of a row that is stored. `assign` gives the next document from the current one, and a delete has none. */
export interface RowEdit {
  readonly key: string;
  readonly assigned?: readonly Path[];
  /** This is an evaluation, and may suspend. It is called once, and may give `undefined` to leave the row alone. */
  readonly prepare?: (current: StoredRow) => ((current: Document) => Document) | undefined;
  /** Other rows to delete, which would stand in the way of the next one. */
  readonly replaces?: (before: StoredRow, after: StoredRow) => readonly StoredRow[];
}

export class Triggers {
  /** A trigger does not fire while it is running, so one that touches its own row comes to an end. */
  private readonly running = new Set<CreateTrigger>();

  constructor(
    private readonly host: TriggerHost,
    private readonly transaction: Transaction,
    private readonly context: Context,
  ) {}

  /** Gives the document to insert, with its defaults, or `undefined` if a trigger has asked to pass it over. */
  *beforeInsert({ table }: TableWriter, given: Document): Task<Document | undefined> {
    const document = yield* this.evaluate(() => RowRules.of(table).draft(given, this.context));
    return (yield* this.fire(table, 'BEFORE', undefined, { key: '', document })) ? document : undefined;
  }

  *afterInsert({ table }: TableWriter, row: StoredRow): Task<void> {
    yield* this.fire(table, 'AFTER', undefined, row);
  }

  /** Updates or deletes a row, and gives it as it was left. A trigger may have changed it, so it is read afresh. */
  *edit(writer: TableWriter, { key, assigned, prepare, replaces }: RowEdit): Task<StoredRow | undefined> {
    const { table } = writer;
    const old = yield* this.evaluate(() => writer.read(key));
    const assign = old && prepare && (yield* this.evaluate(() => prepare(old)));
    if (old === undefined || (prepare && !assign)) return undefined;
    const draft = assign && (yield* this.evaluate(() => RowRules.of(table).draft(assign(old.document), this.context)));
    if (!(yield* this.fire(table, 'BEFORE', old, draft && { key, document: draft }, assigned))) return undefined;
    const written = yield* this.evaluate(() => {
      const before = writer.read(key);
      if (before === undefined) return undefined;
      const after = assign && writer.revise(before, assign(before.document));
      writer.apply(before, after, after && replaces?.(before, after));
      return { after };
    });
    if (written === undefined) return undefined;
    yield* this.fire(table, 'AFTER', old, written.after, assigned);
    return written.after ?? old;
  }

  /** Gives false after RAISE(IGNORE). As in SQLite, the newest trigger fires first. */
  private *fire(
    table: Table,
    timing: CreateTrigger['timing'],
    before: StoredRow | undefined,
    after: StoredRow | undefined,
    assigned?: readonly Path[],
  ): Task<boolean> {
    const { host, running, context } = this;
    const event = before === undefined ? 'INSERT' : after === undefined ? 'DELETE' : 'UPDATE';
    for (const trigger of table.triggers.toReversed()) {
      if (trigger.timing !== timing || trigger.event !== event || running.has(trigger)) continue;
      if (before && after && trigger.paths?.every((path) => !isTouched(path, assigned ?? [], before, after))) continue;
      if (running.size >= context.limits.triggerDepth)
        throw limitError(context.limits, 'triggerDepth', 'triggers are nested too deeply');
      yield* host.settle();
      running.add(trigger);
      try {
        yield* host.runTrigger(trigger, before, after);
      } catch (thrown) {
        if (!(thrown instanceof Raised)) throw thrown;
        if (thrown.action === 'IGNORE') return false;
        const error = new GenmaiError('CONSTRAINT', thrown.message, { table: table.name, constraint: trigger.name });
        if (thrown.action === 'ROLLBACK') this.transaction.failure = error;
        throw error;
      } finally {
        running.delete(trigger);
      }
    }
    return true;
  }

  private evaluate<Result>(evaluation: () => Result): Task<Result> {
    return evaluate(this.context, evaluation, NO_ROW);
  }
}

/** A field of UPDATE OF counts if it is assigned. Where something around it is replaced whole, it counts if it differs. */
function isTouched(path: Path, assigned: readonly Path[], before: StoredRow, after: StoredRow): boolean {
  if (assigned.some((each) => startsWithPath(each, path))) return true;
  return compareValues(valuesAt(before.document, [path]), valuesAt(after.document, [path])) !== 0;
}
