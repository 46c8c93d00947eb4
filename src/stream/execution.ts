import type { Catalog } from '../catalog/catalog.js';
import type { Table } from '../catalog/table.js';
import type { Value } from '../document/value.js';
import type { Codec } from '../encoding/codec.js';
import type { Space } from '../encoding/spaces.js';
import { type Counted, eachRow, evaluate, NO_ROW } from '../expression/context.js';
import type { Row } from '../expression/term.js';
import type { ConflictAction } from '../parser/ast.js';
import { type Limits, limitError } from '../runtime/limits.js';
import { Pacer, type Task } from '../runtime/task.js';
import type { Reader } from '../storage/reader.js';
import { SpillFile } from '../storage/spill.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { Changes } from '../table/changes.js';
import type { OnFraction, WriteContext } from '../table/fractions.js';
import { hasRowid, rowidOf } from '../table/rowid.js';
import type { TriggerRunner } from '../table/triggers.js';
import { ChangeCounts } from './change-counts.js';

export interface ExecutionSettings {
  readonly limits: Limits;
  readonly spillCodec: Codec | undefined;
}

/** Runs a trigger inside the statement of `execution`. */
export type RunTrigger = (execution: Execution, ...given: Parameters<TriggerRunner>) => Task<void>;

const WRITES_BETWEEN_CHECKS = 16;

/** One run of one statement. Plans are shared, so all that a run has to remember is here. */
export class Execution implements WriteContext {
  readonly limits: Limits;
  pacer = new Pacer();
  readonly outer: Row[] = [];
  answers: Map<unknown, Value> | undefined = undefined;
  /** The transaction itself, until `freeze`. */
  reader: Reader;
  changedRows = 0;
  /** The rows that its triggers and foreign keys have changed. Only the outermost statement counts them. */
  indirectRows = 0;
  /** The rows and index entries that scans have decoded, which tells the plan cache whether its estimates still hold. */
  rowsRead = 0;
  /** A fast path is evaluating subqueries, so one that has no fast path of its own must give up. */
  isInFastPath = false;
  lastKey: Value | undefined = undefined;
  isLossless = false;
  /** In a trigger, the conflict action of the statement that fired it. */
  outerAction: ConflictAction | undefined = undefined;
  /** The outermost statement. The writers of tables are shared with it, and have it as their context. */
  private root: Execution = this;
  private insertedInto: Table | undefined = undefined;
  private insertedKey = '';
  /** While a trigger runs, the rows that its latest write has changed. */
  private changedInTrigger: number | undefined = undefined;
  private kept: Map<object, unknown> | undefined = undefined;
  private moment: Date | undefined = undefined;
  private written: Changes | undefined = undefined;
  private file: SpillFile | undefined = undefined;

  constructor(
    readonly transaction: StorageTransaction,
    readonly catalog: Catalog,
    public parameters: readonly Value[],
    private readonly settings: ExecutionSettings,
    private readonly triggerRunner?: RunTrigger,
    public onFraction?: OnFraction,
    readonly counts = new ChangeCounts(),
  ) {
    this.limits = settings.limits;
    this.reader = transaction;
  }

  /**
   * Makes this the run of the transaction's next statement, after a fast path that has succeeded. It keeps the catalog and the
   * tables' writers, so no record may have changed in between.
   */
  restart(parameters: readonly Value[], onFraction: OnFraction): void {
    this.parameters = parameters;
    this.onFraction = onFraction;
    this.pacer = new Pacer();
    this.changedRows = this.indirectRows = this.rowsRead = 0;
    this.isInFastPath = false;
    this.answers = this.lastKey = this.kept = this.moment = this.insertedInto = undefined;
    this.written?.restart();
  }

  /** Makes the statement read the database as it is now. That is needed wherever a write may come before a read. */
  freeze(): void {
    this.reader = this.transaction.view();
  }

  /** The run of a statement of a trigger. It is a part of this one, with the same changes and the same `now`. */
  nested(): Execution {
    const execution = new Execution(this.transaction, this.catalog, [], this.settings, this.triggerRunner);
    execution.root = this.root;
    execution.written = this.changes;
    execution.moment = this.now();
    return execution;
  }

  /** Runs a trigger, and then restores what its statements have changed in this one. */
  private *aroundTrigger(trigger: Task<void>): Task<void> {
    const { isLossless, insertedInto, insertedKey, changedInTrigger } = this;
    try {
      yield* trigger;
    } finally {
      this.isLossless = isLossless;
      this.insertedInto = insertedInto;
      this.insertedKey = insertedKey;
      this.changedInTrigger = changedInTrigger;
    }
  }

  setLossless(isLossless: boolean): void {
    this.isLossless = this.root.isLossless = isLossless;
  }

  noteInserted(table: Table, key: string): void {
    this.root.insertedInto = table;
    this.root.insertedKey = key;
  }

  /** Call this when an INSERT, UPDATE or DELETE has ended. One in a trigger is remembered only until that trigger ends. */
  updateCounts(): void {
    const { root, counts, changedRows, insertedInto } = this;
    if (root !== this) {
      root.changedInTrigger = changedRows;
      root.indirectRows += changedRows;
      return;
    }
    counts.changes = changedRows;
    counts.totalChanges += changedRows + this.indirectRows;
    if (insertedInto !== undefined) counts.noteInserted(insertedInto, this.insertedKey);
  }

  counted(what: Counted): number | bigint {
    const { counts, insertedInto, insertedKey, changedInTrigger, indirectRows } = this.root;
    if (what === 'changes') return changedInTrigger ?? counts.changes;
    if (what === 'totalChanges') return counts.totalChanges + indirectRows;
    return (
      (insertedInto && hasRowid(insertedInto) ? rowidOf(insertedInto, insertedKey) : undefined) ?? counts.lastRowid
    );
  }

  runTrigger(...given: Parameters<TriggerRunner>): Task<void> {
    return this.aroundTrigger((this.triggerRunner as RunTrigger)(this, ...given));
  }

  get memo(): Map<object, unknown> {
    this.kept ??= new Map();
    return this.kept;
  }

  get changes(): Changes {
    this.written ??= new Changes(this.transaction, this.catalog, this);
    return this.written;
  }

  get spillFile(): SpillFile {
    this.file ??= new SpillFile(this.settings.spillCodec);
    return this.file;
  }

  now(): Date {
    this.moment ??= new Date();
    return this.moment;
  }

  nextValue(name: string): Task<Value> {
    return this.catalog.get('sequence', name).sequence.next(this.transaction);
  }

  setValue(name: string, value: bigint): Value {
    return this.catalog.get('sequence', name).sequence.moveTo(this.transaction, value);
  }

  /** Evaluates one step of a write, waiting if it has to. */
  *step<Result>(evaluation: () => Result): Task<Result> {
    const result = yield* evaluate(this, evaluation, NO_ROW);
    this.root.answers = undefined;
    return result;
  }

  /** Calls `write` for each item, as `eachRow` does. Between them it may stage the spaces that the statement has `created`. */
  *eachWrite<Item>(items: readonly Item[], created: readonly Space[], write: (item: Item) => void): Task<void> {
    const { root } = this;
    // What a writer has waited for is kept in the root, and must not be taken for the next row's answer.
    const writeNested = (item: Item): void => {
      write(item);
      root.answers = undefined;
    };
    for (let from = 0; from < items.length; from += WRITES_BETWEEN_CHECKS) {
      if (this.pacer.due()) yield this.pacer.pause();
      yield* eachRow(this, items.slice(from, from + WRITES_BETWEEN_CHECKS), root === this ? write : writeNested);
      if (created.length > 0 && this.transaction.full) yield* this.transaction.stage(created);
    }
  }

  /** Fails with LIMIT if something that cannot spill has grown too large. */
  requireRoom(bytes: number, what: string): void {
    if (bytes > this.limits.transactionSize)
      throw limitError(this.limits, 'transactionSize', `${what} needs too much memory`);
  }

  close(): void {
    if (this.reader !== this.transaction) this.transaction.closeView(this.reader);
    this.file?.close();
    this.file = undefined;
  }
}
