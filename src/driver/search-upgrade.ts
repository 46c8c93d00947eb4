/**
 * Rebuilds full-text indexes that were built with an older tokenizer, in the background and in place.
 *
 *     rows in key order:   [ new tokenizer ........ | old tokenizer ........ ]
 *                                                   ^ rebuiltBefore
 *
 * Each step is an ordinary, short transaction. It replaces the index entries of the next rows, and moves
 * `rebuiltBefore` past them. Writes and searches use that position to choose the tokenizer for each row. The index is
 * therefore correct after every step, a crash loses at most one step, and several processes can share the work.
 */
import type { Catalog } from '../catalog/catalog.js';
import { saveTable } from '../catalog/records.js';
import type { Table } from '../catalog/table.js';
import type { Document } from '../document/value.js';
import { spaceEnd } from '../encoding/spaces.js';
import { FulltextIndex } from '../fulltext/fulltext-index.js';
import { NEWEST_TOKENIZER, type Tokenizing } from '../fulltext/tokenizers.js';
import { rowPointer } from '../indexes/keys.js';
import type { Holder } from '../live/live-query.js';
import { hasCode, messageOf } from '../runtime/errors.js';
import { MEBIBYTE } from '../runtime/limits.js';
import { shortcut } from '../runtime/shortcuts.js';
import { isPromise, Pacer, pause, run, type Task, wait } from '../runtime/task.js';
import { warn } from '../runtime/warn.js';
import type { DatabaseState } from '../session/database-state.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { addTally, readCounters, writeCounters } from '../table/counters.js';

const STEP_ROWS = 4096;
const STEP_BYTES = MEBIBYTE;
const RETRY_MILLISECONDS = { least: 20, most: 30_000 };

/** Both tokenizers find the same terms in ASCII text without apostrophes, so those rows keep their entries. */
const SKIP_PLAIN_ROWS = shortcut('search upgrade skips plain rows');
const PLAIN = /^[\t\n\r -&(-~]*$/;

function findOutdated({ tables }: Catalog): { table: Table; index: FulltextIndex } | undefined {
  for (const table of tables) {
    for (const index of table.indexes)
      if (index instanceof FulltextIndex && index.tokenizing.version !== NEWEST_TOKENIZER) return { table, index };
  }
  return undefined;
}

/** Starts the upgrade if any index needs it. It stops when the database closes, and resumes when it is next opened. */
export function upgradeSearchIndexes(database: DatabaseState, catalog: Catalog): void {
  if (findOutdated(catalog) !== undefined) void new SearchUpgrade(database).work();
}

class SearchUpgrade implements Holder {
  private readonly closing = new AbortController();
  private stepRows = STEP_ROWS;
  private delay = RETRY_MILLISECONDS.least;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly database: DatabaseState) {
    database.holders.add(this);
  }

  release(): void {
    this.closing.abort();
    clearTimeout(this.timer);
    this.database.holders.delete(this);
  }

  async work(): Promise<void> {
    this.database.enter();
    try {
      do await pause();
      while (!this.closing.signal.aborted && (await run(this.step())));
      this.release();
    } catch (error) {
      if (!this.closing.signal.aborted) this.recover(error);
    } finally {
      this.database.exit();
    }
  }

  private recover(error: unknown): void {
    if (hasCode(error, 'LIMIT') && this.stepRows > 1) this.stepRows = Math.ceil(this.stepRows / 4);
    else if (hasCode(error, 'CONFLICT') || hasCode(error, 'TIMEOUT') || hasCode(error, 'IO'))
      this.delay = Math.min(2 * this.delay, RETRY_MILLISECONDS.most);
    else {
      const advice = 'Searches still work; run REINDEX to rebuild it';
      warn('GENMAI_SEARCH_UPGRADE', `an older full-text index could not be rebuilt: ${messageOf(error)}. ${advice}`);
      this.release();
      return;
    }
    this.timer = setTimeout(() => this.work(), this.delay);
    this.timer.unref?.();
  }

  /** Upgrades one batch of rows. Returns false if there was nothing left to do. */
  private *step(): Task<boolean> {
    const { store, catalogs } = this.database;
    const transaction = yield* wait(store.write({ signal: this.closing.signal, background: true, flushed: true }));
    try {
      const outdated = findOutdated(yield* catalogs.of(transaction));
      if (outdated === undefined) return false;
      const { table, index } = outdated;
      const rebuiltBefore = yield* this.rebuildRows(transaction, table, index);
      const tokenizing: Tokenizing =
        rebuiltBefore === undefined ? { version: NEWEST_TOKENIZER } : { ...index.tokenizing, rebuiltBefore };
      const indexes = table.indexes.map((each) => (each === index ? { ...index, tokenizing } : each));
      saveTable(transaction, { ...table, indexes });
      yield* wait(transaction.commit());
      this.delay = RETRY_MILLISECONDS.least;
      return true;
    } finally {
      transaction.rollback();
    }
  }

  /** Rebuilds the entries of at least one row. Returns the pointer of the first remaining row, if there is one. */
  private *rebuildRows(transaction: StorageTransaction, table: Table, index: FulltextIndex): Task<string | undefined> {
    const { queue } = this.database.store;
    const rebuilt = new FulltextIndex({ ...index, tokenizing: { version: NEWEST_TOKENIZER } });
    const counters = yield* wait(readCounters(transaction, table));
    const pacer = new Pacer();
    let [rows, bytes, isFull] = [0, 0, false];
    const store = (from: FulltextIndex, document: Document, pointer: string, erases: boolean): void => {
      const { block, longest, tally } = from.blockOf(document, pointer, erases);
      if (block.count === 0) return;
      transaction.checkKey(block.keyAt(index.space, longest));
      transaction.putBlock(index.space, block, false);
      addTally(counters, index.space, erases ? -tally : tally);
      bytes += block.offsets[block.count - 1];
    };

    let firstLeft: string | undefined;
    const start = table.space + (index.tokenizing.rebuiltBefore ?? '');
    for (const batch of transaction.scan(table.space, start, spaceEnd(table.space), false)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      for (let i = 0; i < batch.count; i++) {
        const pointer = rowPointer(batch.keyAt(i));
        if (isFull) {
          firstLeft = pointer;
          break;
        }
        const document = batch.valueAt(i) as Document;
        const isPlain = index.textsOf(document).every((texts) => texts.every((text) => PLAIN.test(text)));
        if (!(isPlain && SKIP_PLAIN_ROWS.take())) {
          store(index, document, pointer, true);
          store(rebuilt, document, pointer, false);
        }
        isFull = ++rows >= this.stepRows || bytes >= STEP_BYTES;
        if (!pacer.due()) continue;
        yield pacer.pause();
        isFull ||= queue.waiting > 0 || this.closing.signal.aborted;
      }
      if (firstLeft !== undefined) break;
    }
    writeCounters(transaction, table, counters);
    return firstLeft;
  }
}
