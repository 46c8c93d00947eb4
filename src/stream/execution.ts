import type { Catalog } from '../catalog/catalog.js';
import type { Value } from '../document/value.js';
import type { Codec } from '../encoding/codec.js';
import type { Space } from '../encoding/spaces.js';
import { eachRow } from '../expression/context.js';
import type { Row } from '../expression/term.js';
import { type Limits, limitError } from '../runtime/limits.js';
import { Pacer, type Task } from '../runtime/task.js';
import type { Reader } from '../storage/reader.js';
import { SpillFile } from '../storage/spill.js';
import type { Transaction } from '../storage/transaction.js';
import { Changes } from '../table/changes.js';
import type { OnFraction, WriteContext } from '../table/fractions.js';
import type { TriggerRunner } from '../table/triggers.js';

export interface ExecutionSettings {
  readonly limits: Limits;
  readonly codec: Codec | undefined;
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
  /** The rows and index entries that scans have decoded, which tells the plan cache whether its estimates still hold. */
  rowsRead = 0;
  /** A fast path is evaluating subqueries, so one that has no fast path of its own must give up. */
  isInFastPath = false;
  lastKey: Value | undefined = undefined;
  private kept: Map<object, unknown> | undefined = undefined;
  private moment: Date | undefined = undefined;
  private written: Changes | undefined = undefined;
  private file: SpillFile | undefined = undefined;

  constructor(
    readonly transaction: Transaction,
    readonly catalog: Catalog,
    public parameters: readonly Value[],
    private readonly settings: ExecutionSettings,
    private readonly triggerRunner?: RunTrigger,
    public onFraction?: OnFraction,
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
    this.changedRows = this.rowsRead = 0;
    this.isInFastPath = false;
    this.answers = this.lastKey = this.kept = this.moment = undefined;
    this.written?.restart();
  }

  /** Makes the statement read the database as it is now. That is needed wherever a write may come before a read. */
  freeze(): void {
    this.reader = this.transaction.view();
  }

  /** The run of a statement of a trigger. It is a part of this one, with the same changes and the same `now`. */
  nested(): Execution {
    const execution = new Execution(this.transaction, this.catalog, [], this.settings, this.triggerRunner);
    execution.written = this.changes;
    execution.moment = this.now();
    return execution;
  }

  runTrigger(...given: Parameters<TriggerRunner>): Task<void> {
    return (this.triggerRunner as RunTrigger)(this, ...given);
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
    this.file ??= new SpillFile(this.settings.codec);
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

  /** Calls `write` for each item, as `eachRow` does. Between them it may stage the spaces that the statement has `created`. */
  *eachWrite<Item>(items: readonly Item[], created: readonly Space[], write: (item: Item) => void): Task<void> {
    for (let from = 0; from < items.length; from += WRITES_BETWEEN_CHECKS) {
      if (this.pacer.due()) yield this.pacer.pause();
      yield* eachRow(this, items.slice(from, from + WRITES_BETWEEN_CHECKS), write);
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
