/**
 * Tracks the writes of one statement, across all tables, and enforces foreign keys when the statement ends.
 *
 * Each `TableWriter` reports its changes to `rowChanged`, which only takes notes. `finish` then works through them:
 *
 *     1. store the rows that an UPDATE displaced (see `TableWriter.apply`)
 *     2. run CASCADE, SET NULL and SET DEFAULT; these are writes too, so repeat from 1 until none are left
 *     3. look for children that RESTRICT or NO ACTION protects
 *     4. check that each new or changed child row has a parent
 *     5. save the tables' counters
 *
 * Waiting until the end lets a statement write a child before its parent. A deferred key waits until the commit instead
 * (`deferred-checks.ts`).
 */

import type { Catalog, DanglingReference, Reference } from '../catalog/catalog.js';
import type { Table } from '../catalog/table.js';
import { getPath, type Path, withoutPath, withPath } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import { type Context, evaluate, NO_ROW, suspend } from '../expression/context.js';
import { describeValues, formatPaths, keyPrefix, pathsOf, valuesAt } from '../indexes/keys.js';
import { foldName } from '../parser/keywords.js';
import type { ReferenceAction } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { isPromise, type Task } from '../runtime/task.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { ChildFinder } from './child-finder.js';
import { asErrorOf, FailError } from './conflict-rules.js';
import { countersFrom } from './counters.js';
import { DeferredChecks } from './deferred-checks.js';
import { hasParent, requireParents } from './require-parent.js';
import { type ChangeListener, readOrSuspend, type StoredRow, TableWriter } from './table-writer.js';
import { type TriggerHost, type TriggerRunner, Triggers } from './triggers.js';

/** A parent row's old key values, and its new ones. `to` is `undefined` if the row was deleted. */
interface ParentKeyChange {
  readonly from: Value[];
  readonly to: Value[] | undefined;
}

/** For each foreign key, the changes to its parent rows, by their old encoded key. */
type ParentKeyChanges = Map<Reference, Map<string, ParentKeyChange>>;

/** Few writers are kept between statements, because they are found by a linear search. */
const MOST_WRITERS_KEPT = 8;

/** The writes of one statement and its triggers. */
export class Changes implements ChangeListener, TriggerHost {
  private readonly writers: TableWriter[] = [];
  /** Changes of parent keys whose action updates or deletes the children, and those whose action can only fail. */
  private toFollow: ParentKeyChanges | undefined = undefined;
  private toForbid: ParentKeyChanges | undefined = undefined;
  private following: [Reference, Map<string, ParentKeyChange>][] = [];
  private unchecked: Map<Reference, string[]> | undefined = undefined;
  private finders: Map<Reference, ChildFinder> | undefined = undefined;
  private ownTriggers: Triggers | undefined = undefined;

  constructor(
    private readonly transaction: StorageTransaction,
    private readonly catalog: Catalog,
    private readonly context: Context & Pick<TriggerHost, 'runTrigger'> & { indirectRows: number },
  ) {}

  get triggers(): Triggers {
    this.ownTriggers ??= new Triggers(this, this.transaction, this.context);
    return this.ownTriggers;
  }

  runTrigger(...given: Parameters<TriggerRunner>): Task<void> {
    return this.context.runTrigger(...given);
  }

  /** Returns the writer for a table. This is an evaluation, and may suspend. */
  writerOf(table: Table): TableWriter {
    const { writers, transaction, context } = this;
    for (let i = 0; i < writers.length; i++) if (writers[i].table === table) return writers[i];
    const prepared = transaction.prepareTable(table.space);
    if (isPromise(prepared)) suspend(context, table, prepared);
    const counters = countersFrom(readOrSuspend(context, transaction, undefined, table.countersKey));
    const writer = new TableWriter(table, transaction, context, counters, this);
    writers.push(writer);
    return writer;
  }

  /** Completes the statement. Every statement that writes must end with this or `tryFinish`. */
  *finish(): Task<void> {
    if (this.hasDeferredWork) yield* this.doDeferredWork();
    this.saveCounters();
  }

  /** `finish` for fast paths. Returns false if it would have to wait, and the caller must then undo the statement. */
  tryFinish(): boolean {
    // A cascade may fire a trigger, and a trigger must not be abandoned halfway.
    if (this.toFollow !== undefined && this.catalog.references.some(({ child }) => child.triggers.length > 0))
      return false;
    if (this.hasDeferredWork && !this.doDeferredWork().next().done) return false;
    this.saveCounters();
    return true;
  }

  *finishPendingWork(): Task<void> {
    for (;;) {
      for (const writer of this.writers) if (writer.hasPendingWork) yield* writer.flushPending();
      // An action may change a key again. Queue the changes collected so far, so that new ones are kept separate.
      this.following = [...this.following, ...(this.toFollow ?? [])];
      this.toFollow?.clear();
      const next = this.following.shift();
      if (next === undefined) break;
      try {
        yield* this.follow(...next);
      } catch (error) {
        // FAIL cannot keep a partial result here, because the children not yet visited would be left without a parent.
        throw error instanceof FailError ? asErrorOf(GenmaiError, error) : error;
      }
    }
    this.saveCounters();
  }

  rowChanged(table: Table, before: StoredRow | undefined, after: StoredRow | undefined): void {
    const { references, unresolved } = this.catalog;
    if (references.length + unresolved.length === 0 || this.checks?.enforces === false) return;
    for (let i = 0; i < unresolved.length; i++) this.refuseUnresolved(unresolved[i], table, before, after);
    for (let i = 0; i < references.length; i++) {
      const reference = references[i];
      if (reference.child === table && after !== undefined) {
        // If neither the row's key nor its reference changed, it still has its parent or is already due to be checked.
        const isSame =
          before?.key === after.key &&
          reference.paths.every((path) => getPath(before.document, path) === getPath(after.document, path));
        if (!isSame) this.check(reference, after.key);
        this.finders?.get(reference)?.add(after);
      }
      if (reference.parent !== table || before === undefined) continue;
      const { parentKey } = reference;
      const [from, to] = [
        valuesAt(before.document, pathsOf(parentKey)),
        after && valuesAt(after.document, pathsOf(parentKey)),
      ];
      const key = keyPrefix(parentKey, from);
      if (from.includes(null) || (to !== undefined && key === keyPrefix(parentKey, to))) continue;
      const action = this.actionFor(reference, to);
      this.toFollow ??= new Map();
      this.toForbid ??= new Map();
      const waiting = action === 'NO ACTION' || action === 'RESTRICT' ? this.toForbid : this.toFollow;
      waiting.set(reference, (waiting.get(reference) ?? new Map()).set(key, { from, to }));
    }
  }

  /** As in SQLite, a foreign key whose parent table or parent key is missing fails only the writes that need it. */
  private refuseUnresolved(
    reference: DanglingReference,
    table: Table,
    before: StoredRow | undefined,
    after: StoredRow | undefined,
  ): void {
    const { child, constraint } = reference;
    const changes = (paths: readonly Path[]): boolean =>
      !before || !after || paths.some((path) => getPath(before.document, path) !== getPath(after.document, path));
    const isNeeded =
      (table === child && after !== undefined && changes(constraint.paths)) ||
      (before !== undefined &&
        foldName(table.name) === foldName(constraint.parent) &&
        changes(constraint.parentPaths ?? []));
    if (!isNeeded) return;
    if (this.checks?.defersAll) this.checks.note(constraint);
    else throw this.catalog.danglingError(reference);
  }

  private actionFor({ constraint }: Reference, to: Value[] | undefined): ReferenceAction {
    const { checks } = this;
    const action = to === undefined ? constraint.onDelete : constraint.onUpdate;
    return checks?.skipsActions || (action === 'RESTRICT' && checks?.defersByPragma) ? 'NO ACTION' : action;
  }

  private get checks(): DeferredChecks | undefined {
    return DeferredChecks.ifAny(this.transaction);
  }

  /**
   * Schedules a check that a row has a parent: at the end of the statement, or at the commit if the key is deferred.
   */
  private check(reference: Reference, rowKey: string): void {
    if (DeferredChecks.defers(this.transaction, reference.constraint))
      return void DeferredChecks.of(this.transaction).note(reference.constraint, rowKey);
    this.unchecked ??= new Map();
    if (this.unchecked.get(reference)?.push(rowKey) === undefined) this.unchecked.set(reference, [rowKey]);
  }

  /** Whether `finish` has more to do than `saveCounters`. */
  get hasDeferredWork(): boolean {
    const { writers } = this;
    for (let i = 0; i < writers.length; i++) if (writers[i].hasPendingWork) return true;
    return this.toFollow !== undefined || this.unchecked !== undefined;
  }

  /** Resets this object for the next statement. The writers are kept, so their counters need not be read again. */
  restart(): void {
    if (this.writers.length > MOST_WRITERS_KEPT) this.writers.length = 0;
    this.toFollow = this.toForbid = this.unchecked = this.finders = this.ownTriggers = undefined;
  }

  /**
   * Call this before reading in the middle of a statement, because a scan checks its row count against the counters.
   */
  saveCounters(): void {
    for (let i = 0; i < this.writers.length; i++) this.writers[i].saveCounters();
  }

  private *doDeferredWork(): Task<void> {
    yield* this.finishPendingWork();
    // RESTRICT and NO ACTION go last, because a child that another foreign key's cascade deletes is not a violation.
    for (const [reference, changedKeys] of this.toForbid ?? []) yield* this.follow(reference, changedKeys);
    for (const [reference, rowKeys] of this.unchecked ?? [])
      yield* requireParents(this.transaction, reference, rowKeys, this.context.pacer);
  }

  /** Applies a foreign key's action to the children of rows whose keys were changed or deleted. */
  private *follow(reference: Reference, changedKeys: Map<string, ParentKeyChange>): Task<void> {
    const { transaction, context } = this;
    const { child, paths } = reference;
    const writer = yield* evaluate(context, () => this.writerOf(child), NO_ROW);
    this.finders ??= new Map();
    const finder = this.finders.get(reference) ?? new ChildFinder(reference, transaction, context);
    this.finders.set(reference, finder);
    for (const key of yield* finder.find(changedKeys)) {
      if (context.pacer.due()) yield context.pacer.pause();
      const row = yield* evaluate(context, () => writer.read(key), NO_ROW);
      const change = row && changedKeys.get(finder.parentOf(row.document));
      if (row === undefined || change === undefined) continue;
      const { from, to } = change;
      const action = this.actionFor(reference, to);
      if (action === 'RESTRICT') throw restrictError(reference, change);
      // If the parent was replaced by a row with the same key, the child still has a parent.
      if (action === 'NO ACTION' || (to === undefined && (yield* hasParent(transaction, reference, from)))) {
        this.check(reference, key);
        continue;
      }
      const repoint = (document: Value, path: Path, i: number): Value =>
        action === 'SET DEFAULT'
          ? withoutPath(document, path)
          : withPath(document, path, action === 'CASCADE' ? (to?.[i] ?? null) : null);
      const assign =
        action === 'CASCADE' && to === undefined
          ? undefined
          : (document: Document) => paths.reduce(repoint, document) as Document;
      if (child.triggers.length > 0)
        yield* this.triggers.edit(writer, { key, assigned: paths, prepare: assign && (() => assign) });
      else
        yield* evaluate(context, () => writer.apply(row, assign && writer.revise(row, assign(row.document))), NO_ROW);
      context.indirectRows++;
      // Check the child again: a trigger may have prevented the change, or the default may be the old key.
      if (child.triggers.length > 0 || action === 'SET DEFAULT') this.check(reference, key);
    }
  }
}

function restrictError(
  { child, parent, parentKey, paths, constraint }: Reference,
  { from, to }: ParentKeyChange,
): GenmaiError {
  return new GenmaiError(
    'CONSTRAINT',
    `a row of table "${child.name}" refers to the row of table "${parent.name}" with ${describeValues(pathsOf(parentKey), from)} (FOREIGN KEY "${constraint.name}", ON ${to === undefined ? 'DELETE' : 'UPDATE'} RESTRICT)`,
    { table: child.name, constraint: constraint.name, violation: 'foreignKey', path: formatPaths(paths) },
  );
}
