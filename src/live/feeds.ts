import type { Catalog } from '../catalog/catalog.js';
import { andThen, type Task, wait } from '../runtime/task.js';
import type { Reader } from '../storage/reader.js';
import type { Store } from '../storage/store.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { ChangedRows, type ChangeSink } from './changed-rows.js';

/**
 * The change feeds of one database.
 *
 * A commit's changes are computed before it is flushed, and only if a feed wants them. A feed that starts during the
 * flush therefore misses that commit, so new reads wait for the flush instead. As a result, every commit either appears
 * in the feed or is visible to any read made after the feed started.
 */
export class Feeds {
  private readonly sinks = new Set<ChangeSink>();
  /** Commits finish in order, so when this one has finished, all of them have. */
  private lastCommit: Promise<void> | undefined;

  constructor(private readonly store: Store) {}

  [Symbol.iterator](): Iterator<ChangeSink> {
    return this.sinks.values();
  }

  add(sink: ChangeSink): void {
    this.sinks.add(sink);
    if (this.lastCommit !== undefined) this.store.holdReadersUntil(this.lastCommit);
  }

  delete(sink: ChangeSink): void {
    this.sinks.delete(sink);
  }

  /** Commits a transaction, and then delivers its changes to the feeds. */
  commit(transaction: StorageTransaction, catalogs: Catalogs): Task<void> {
    if (!transaction.writable || transaction.failure !== undefined) return wait(transaction.commit());
    return this.sinks.size === 0 ? wait(this.start(transaction)) : this.commitAndNotify(transaction, catalogs);
  }

  private start(transaction: StorageTransaction): Promise<void> | undefined {
    const done = transaction.commit();
    this.lastCommit = done ?? this.lastCommit;
    return done;
  }

  private *commitAndNotify(transaction: StorageTransaction, catalogs: Catalogs): Task<void> {
    const [before, after] = [yield* catalogs.of(transaction.original), yield* catalogs.of(transaction)];
    const tables = [...before.tables, ...after.tables];
    const isWanted = (table: string): boolean => [...this.sinks].some((sink) => sink.wants(table));
    const gathered = new Set<string>();
    let rows: ChangedRows;
    // Gathering may pause, and a feed that starts during the pause may want another table.
    do {
      for (const { name } of tables) if (isWanted(name)) gathered.add(name);
      rows = yield* new ChangedRows(transaction, this.store.limits).gather(before, after, (name) => gathered.has(name));
    } while (tables.some(({ name }) => !gathered.has(name) && isWanted(name)));

    const sinks = [...this.sinks];
    const { changes, overflowing } = rows;
    yield* wait(
      andThen(this.start(transaction), () => {
        for (const sink of sinks) sink.take(changes, overflowing);
      }),
    );
  }
}

interface Catalogs {
  of(reader: Reader): Task<Catalog>;
}
