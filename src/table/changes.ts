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

/** Values that a parent row no longer has, and those that it has now unless it was deleted. */
interface ParentKeyChange {
  readonly from: Value[];
  readonly to: Value[] | undefined;
}

/** The changed keys of the parents of some foreign keys. */
type ParentKeyChanges = Map<Reference, Map<string, ParentKeyChange>>;

/** A writer is found by a linear search. */
const MOST_WRITERS_KEPT = 8;

/** The writes of one statement and its triggers, to any tables. Foreign keys are acted on and checked when it ends. */
export class Changes implements ChangeListener, TriggerHost {
  private readonly writers: TableWriter[] = [];
  /** Changes of keys that the children have to follow, and changes that children can only forbid. */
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

  /** This is an evaluation, and may suspend. */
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

  /** Ends the statement. Every statement that writes ends here. */
  *finish(): Task<void> {
    if (this.hasDeferredWork) yield* this.doDeferredWork();
    this.saveCounters();
  }

  /** The same for a fast path. If it would have to wait it gives false, and the caller must undo the statement. */
  tryFinish(): boolean {
    // A cascade may reach a trigger, which must not be left half run.
    if (this.toFollow !== undefined && this.catalog.references.some(({ child }) => child.triggers.length > 0))
      return false;
    if (this.hasDeferredWork && !this.doDeferredWork().next().done) return false;
    this.saveCounters();
    return true;
  }

  *finishPendingWork(): Task<void> {
    for (;;) {
      for (const writer of this.writers) if (writer.hasPendingWork) yield* writer.flushPending();
      // A key may change again in an action, so what has been gathered so far is followed apart from that.
      this.following = [...this.following, ...(this.toFollow ?? [])];
      this.toFollow?.clear();
      const next = this.following.shift();
      if (next === undefined) break;
      try {
        yield* this.follow(...next);
      } catch (error) {
        // The children that have not been reached would be left without a parent, so FAIL cannot keep anything.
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
        // A row that keeps its key and its reference either has its parent still, or is due to be checked already.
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

  /** As in SQLite, a foreign key that lacks its parent, or the parent's unique key, fails the writes that would need it. */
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

  /** Notes that a row must have a parent when the statement ends, or the transaction. */
  private check(reference: Reference, rowKey: string): void {
    if (DeferredChecks.defers(this.transaction, reference.constraint))
      return void DeferredChecks.of(this.transaction).note(reference.constraint, rowKey);
    this.unchecked ??= new Map();
    if (this.unchecked.get(reference)?.push(rowKey) === undefined) this.unchecked.set(reference, [rowKey]);
  }

  /** Whether ending the statement takes more than `saveCounters`. */
  get hasDeferredWork(): boolean {
    const { writers } = this;
    for (let i = 0; i < writers.length; i++) if (writers[i].hasPendingWork) return true;
    return this.toFollow !== undefined || this.unchecked !== undefined;
  }

  /** Forgets a statement that has ended. The writers stay for the next one, with the counters that they have read. */
  restart(): void {
    if (this.writers.length > MOST_WRITERS_KEPT) this.writers.length = 0;
    this.toFollow = this.toForbid = this.unchecked = this.finders = this.ownTriggers = undefined;
  }

  /** A scan checks its rows against the counters, so call this before reading in the middle of a statement. */
  saveCounters(): void {
    for (let i = 0; i < this.writers.length; i++) this.writers[i].saveCounters();
  }

  private *doDeferredWork(): Task<void> {
    yield* this.finishPendingWork();
    // A row that one foreign key deletes is no reason for another to refuse, so those that only refuse go last.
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
      // A row that was replaced by one with the same key is a parent still.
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
      // A trigger may have kept the row, which then has no parent. So may a default that is the old key.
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
