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

/** One run of one statement. Plans are shared between runs, so all the state of a run lives here. */
export class Execution implements WriteContext {
  readonly limits: Limits;
  pacer = new Pacer();
  readonly outer: Row[] = [];
  answers: Map<unknown, Value> | undefined = undefined;
  /** Reads go through the transaction itself until `freeze` replaces it with a snapshot. */
  reader: Reader;
  changedRows = 0;
  /** The rows changed by triggers and foreign key actions. Only the outermost execution counts them. */
  indirectRows = 0;
  /** The rows and index entries decoded by scans. The plan cache uses this to notice bad estimates. */
  rowsRead = 0;
  /**
   * Set while a fast path evaluates subqueries. A subquery without a fast path must then give up instead of waiting.
   */
  isInFastPath = false;
  lastKey: Value | undefined = undefined;
  isLossless = false;
  /** In a trigger, the conflict action of the statement that fired it. */
  outerAction: ConflictAction | undefined = undefined;
  /**
   * The execution of the outermost statement. Nested executions share its table writers, which use it as their context.
   */
  private root: Execution = this;
  private insertedInto: Table | undefined = undefined;
  private insertedKey = '';
  /** While a trigger runs, the number of rows changed by its latest write. */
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
   * Reuses this execution for the transaction's next statement, after a successful fast path. The catalog and the table
   * writers are kept, so the transaction's records must not have changed in between.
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

  /**
   * Makes the statement read from a snapshot, so that it does not see its own writes. Needed if it may write before a
   * read.
   */
  freeze(): void {
    this.reader = this.transaction.view();
  }

  /** Creates the execution for a statement in a trigger. It shares this execution's changes and its `now`. */
  nested(): Execution {
    const execution = new Execution(this.transaction, this.catalog, [], this.settings, this.triggerRunner);
    execution.root = this.root;
    execution.written = this.changes;
    execution.moment = this.now();
    return execution;
  }

  /** Runs a trigger, then restores the fields of this execution that the trigger's statements changed. */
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

  /**
   * Call this after an INSERT, UPDATE or DELETE. Inside a trigger, the new `changes()` lasts only until the trigger
   * ends.
   */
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

  /**
   * Calls `write` for each item, as `eachRow` does. If the transaction fills up, the spaces that the statement has
   * `created` are staged between items.
   */
  *eachWrite<Item>(items: readonly Item[], created: readonly Space[], write: (item: Item) => void): Task<void> {
    const { root } = this;
    // The values that a writer waited for are stored in the root. Clear them, so that the next row does not reuse them.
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

  /** Throws a LIMIT error if something that cannot spill has grown too large. */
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
