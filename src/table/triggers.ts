/** Runs the triggers of a table around the change of one row, by SQLite's rules. */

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

/** What the triggers of a row are told of the statement that changes it. */
export interface Cause {
  /** The paths that an update assigns. */
  readonly assigned?: readonly Path[];
  /** The statement's conflict action, which overrides those of the triggers' statements. */
  readonly action?: ConflictAction;
}

/** What triggers need of their statement. */
export interface TriggerHost {
  readonly runTrigger: TriggerRunner;
  /** Stores what is held back, and applies the actions of foreign keys, so that a trigger sees a sound database. */
  finishPendingWork(): Task<void>;
}

/** The change of a row that is stored. `assign` gives the next document from the current one, and a delete has none. */
export interface RowEdit extends Cause {
  readonly key: string;
  readonly rules?: ConflictRules;
  /** This is an evaluation, and may suspend. It is called once, and may give `undefined` to leave the row alone. */
  readonly prepare?: (current: StoredRow) => ((current: Document) => Document) | undefined;
  /** Other rows to delete, which would stand in the way of the next one. */
  readonly replaces?: (before: StoredRow, after: StoredRow) => readonly StoredRow[];
}

const RAISED_ACTIONS = { ABORT: 'ABORT', FAIL: 'ABORT', 'SQLITE FAIL': 'FAIL', ROLLBACK: 'ROLLBACK' } as const;

export class Triggers {
  /** A trigger does not fire while it is running, so one that touches its own row comes to an end. */
  private readonly running = new Set<CreateTrigger>();

  constructor(
    private readonly host: TriggerHost,
    private readonly transaction: StorageTransaction,
    private readonly context: Context,
  ) {}

  /** Gives the document to insert, with its defaults, or `undefined` if a trigger has asked to pass it over. */
  *beforeInsert(table: Table, given: Document, rowid: number | undefined, cause: Cause): Task<Document | undefined> {
    const document = yield* this.evaluate(() => RowRules.of(table).draft(given, this.context));
    // As in SQLite, a key that has not been generated yet reads as -1.
    const key = table.space + encodeKey(rowid ?? -1);
    const id = table.autoIncrement?.path;
    const lacksId = id !== undefined && getPath(document, id) === null && findField(table.definition, id[0])?.declared;
    const draft = { key, document: lacksId ? (withPath(document, id, -1) as Document) : document };
    return (yield* this.fire(table, 'BEFORE', undefined, draft, cause)) ? document : undefined;
  }

  /** Updates or deletes a row, and gives it as it was left. A trigger may have changed it, so it is read afresh. */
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

  /** Gives false after RAISE(IGNORE). As in SQLite, the newest trigger fires first. */
  *fire(
    table: Table,
    timing: CreateTrigger['timing'],
    before: StoredRow | undefined,
    after: StoredRow | undefined,
    { assigned, action }: Cause,
  ): Task<boolean> {
    const { host, running, context } = this;
    const event = before === undefined ? 'INSERT' : after === undefined ? 'DELETE' : 'UPDATE';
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

/**
 * Writes the change of a row, unless the row has gone or is skipped. If REPLACE finds other rows in the way, this only deletes
 * them, so that their foreign keys can act before a row with the same values is back. This is an evaluation.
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
  // A row that a trigger has put in the way since the first try is not replaced.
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

/** A field of UPDATE OF counts if it is assigned. Where something around it is replaced whole, it counts if it differs. */
function isTouched(path: Path, assigned: readonly Path[], before: StoredRow, after: StoredRow): boolean {
  if (assigned.some((each) => startsWithPath(each, path))) return true;
  return compareValues(valuesAt(before.document, [path]), valuesAt(after.document, [path])) !== 0;
}
