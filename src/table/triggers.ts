/**
 * Runs a table's triggers around the change of one row, following SQLite's rules. An update or a delete goes like this:
 *
 *     read the row ──> BEFORE triggers ──> read it again ──> write it ──> AFTER triggers
 *
 * The second read is needed because a BEFORE trigger may have changed or deleted the row.
 */

import type { Table } from '../catalog/table.js';
import { compareValues } from '../document/compare.js';
import { getPath, type Path, startsWithPath, withPath } from '../document/path.js';
import type { Document } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import { Raised } from '../expression/bind.js';
import { type Context, evaluate, NO_ROW } from '../expression/context.js';
import { valuesAt } from '../indexes/keys.js';
import type { ConflictAction } from '../parser/ast.js';
import { type CreateTrigger, declaredPath, findField } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { limitError } from '../runtime/limits.js';
import type { Task } from '../runtime/task.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { type ConflictRules, requireFreeRowid, stopWith } from './conflict-rules.js';
import { RowRules } from './row-rules.js';
import { takeRowid } from './rowid.js';
import type { StoredRow, TableWriter } from './table-writer.js';

/** Runs a trigger's condition and statements for a row. The planner provides it. */
export type TriggerRunner = (
  trigger: CreateTrigger,
  before: StoredRow | undefined,
  after: StoredRow | undefined,
  action: ConflictAction | undefined,
) => Task<void>;

/** What a row's triggers need to know about the statement that changes the row. */
export interface Cause {
  /** The paths that an update assigns. */
  readonly assigned?: readonly Path[];
  /** The statement's conflict action, which overrides the actions of the statements in the triggers. */
  readonly action?: ConflictAction;
}

/** The services that triggers need from the statement that fires them. */
export interface TriggerHost {
  readonly runTrigger: TriggerRunner;
  /** Stores held-back rows and runs pending foreign key actions, so that a trigger sees a consistent database. */
  finishPendingWork(): Task<void>;
}

/** An update or a delete of a stored row. A delete has no `prepare`. */
export interface RowEdit extends Cause {
  readonly key: string;
  readonly rules?: ConflictRules;
  /**
   * Returns the function that computes the new document from the current one, or `undefined` to leave the row alone. It
   * is called once for the row, before the triggers. This is an evaluation, and may suspend.
   */
  readonly prepare?: (current: StoredRow) => ((current: Document) => Document) | undefined;
  /** Returns the other rows to delete because they would conflict with the updated row. */
  readonly replaces?: (before: StoredRow, after: StoredRow) => readonly StoredRow[];
}

const RAISED_ACTIONS = { ABORT: 'ABORT', FAIL: 'ABORT', 'SQLITE FAIL': 'FAIL', ROLLBACK: 'ROLLBACK' } as const;

export class Triggers {
  /** A trigger does not fire again while it is running, so a trigger that writes its own table terminates. */
  private readonly running = new Set<CreateTrigger>();

  constructor(
    private readonly host: TriggerHost,
    private readonly transaction: StorageTransaction,
    private readonly context: Context,
  ) {}

  /**
   * Runs BEFORE INSERT triggers. Returns the document with its defaults, or `undefined` if a trigger skipped the row.
   */
  *beforeInsert(table: Table, given: Document, rowid: number | undefined, cause: Cause): Task<Document | undefined> {
    const document = yield* this.evaluate(() => RowRules.of(table).draft(given, this.context));
    // As in SQLite, a key that has not been generated yet reads as -1.
    const key = table.space + encodeKey(rowid ?? -1);
    const id = table.autoIncrement?.path;
    const lacksId = id !== undefined && getPath(document, id) === null && findField(table.definition, id[0])?.declared;
    const draft = { key, document: lacksId ? (withPath(document, id, -1) as Document) : document };
    return (yield* this.fire(table, 'BEFORE', undefined, draft, cause)) ? document : undefined;
  }

  /** Updates or deletes a row, with its triggers. Returns the new or deleted row, or `undefined` if it was skipped. */
  *edit(writer: TableWriter, edit: RowEdit): Task<StoredRow | undefined> {
    const { table } = writer;
    const { key, prepare } = edit;
    const old = yield* this.evaluate(() => writer.read(key));
    const assign = old && prepare && (yield* this.evaluate(() => prepare(old)));
    if (old === undefined || (prepare && !assign)) return undefined;
    const draft = assign && (yield* this.evaluate(() => this.draft(table, key, assign(old.document))));
    if (!(yield* this.fire(table, 'BEFORE', old, draft, edit))) return undefined;
    let outcome = yield* this.evaluate(() => writeEdit(writer, edit, assign, true));
    if (outcome === 'cleared') {
      yield* this.host.finishPendingWork();
      outcome = yield* this.evaluate(() => writeEdit(writer, edit, assign, false));
    }
    if (typeof outcome === 'string') return undefined;
    yield* this.fire(table, 'AFTER', old, outcome.after, edit);
    return outcome.after ?? old;
  }

  private draft(table: Table, key: string, given: Document): StoredRow {
    const [document, rowid] = takeRowid(table, given, true);
    return {
      key: rowid === undefined ? key : table.space + encodeKey(rowid),
      document: RowRules.of(table).draft(document, this.context),
    };
  }

  /** Fires the matching triggers, newest first as in SQLite. Returns false if one of them ran RAISE(IGNORE). */
  *fire(
    table: Table,
    timing: CreateTrigger['timing'],
    before: StoredRow | undefined,
    after: StoredRow | undefined,
    { assigned, action }: Cause,
  ): Task<boolean> {
    const { host, running, context } = this;
    const event = eventOf(before, after);
    for (const trigger of table.triggers.toReversed()) {
      if (trigger.timing !== timing || trigger.event !== event || running.has(trigger)) continue;
      if (
        before &&
        after &&
        trigger.paths?.every((path) => !isTouched(declaredPath(table.definition, path), assigned ?? [], before, after))
      )
        continue;
      if (running.size >= context.limits.triggerDepth)
        throw limitError(context.limits, 'triggerDepth', 'triggers are nested too deeply');
      yield* host.finishPendingWork();
      running.add(trigger);
      try {
        yield* host.runTrigger(trigger, before, after, action);
      } catch (thrown) {
        if (!(thrown instanceof Raised)) throw thrown;
        if (thrown.action === 'IGNORE') return false;
        const error = new GenmaiError('CONSTRAINT', thrown.message, {
          table: table.name,
          constraint: trigger.name,
          violation: 'trigger',
        });
        throw stopWith(RAISED_ACTIONS[thrown.action], error, this.transaction);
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

function eventOf(before: StoredRow | undefined, after: StoredRow | undefined): CreateTrigger['event'] {
  if (before === undefined) return 'INSERT';
  return after === undefined ? 'DELETE' : 'UPDATE';
}

/**
 * Writes the change to a row, unless the row no longer exists or is skipped. This is an evaluation.
 *
 * If REPLACE finds conflicting rows, this only deletes them and returns 'cleared'. The caller then runs their foreign
 * key actions, before a row with the same values exists again, and calls this a second time.
 */
function writeEdit(
  writer: TableWriter,
  { key, rules, replaces }: RowEdit,
  assign: ((current: Document) => Document) | undefined,
  isFirstTry: boolean,
): { readonly after: StoredRow | undefined } | 'skipped' | 'cleared' {
  const before = writer.read(key);
  if (before === undefined) return 'skipped';
  if (assign === undefined || rules === undefined) {
    const after = assign && writer.revise(before, assign(before.document));
    writer.apply(before, after, after && replaces?.(before, after));
    return { after };
  }
  const [document, rowid] = takeRowid(writer.table, assign(before.document), true);
  const after = rules.make(writer, document, before, rowid);
  if (after === undefined) return 'skipped';
  // On the second try, a conflicting row that a trigger has added in the meantime is not replaced.
  const obstacles = isFirstTry ? rules.obstacles(writer, after, before) : [];
  if (obstacles === undefined) return 'skipped';
  if (obstacles.length > 0) {
    for (const row of obstacles) writer.apply(row, undefined);
    return 'cleared';
  }
  requireFreeRowid(writer, after, before);
  writer.apply(before, after);
  return { after };
}

/**
 * Whether a field in UPDATE OF fires the trigger. It does if it is assigned, or if its value changes for another
 * reason, such as an assignment to the object that contains it.
 */
function isTouched(path: Path, assigned: readonly Path[], before: StoredRow, after: StoredRow): boolean {
  if (assigned.some((each) => startsWithPath(each, path))) return true;
  return compareValues(valuesAt(before.document, [path]), valuesAt(after.document, [path])) !== 0;
}
