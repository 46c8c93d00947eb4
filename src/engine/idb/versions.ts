/// <reference lib="dom" />

/**
 * Multi-version storage in IndexedDB. IndexedDB has no snapshot that outlasts a turn of the event loop. So each value
 * is stored with the number of its commit, and a snapshot is just a commit number. A value's key is `[key, -version]`,
 * which puts the newest version first.
 */

import { GenmaiError } from '../../runtime/errors.js';
import { type Entry, SCAN_BYTES, type ScanRange, type ScanResult, type Write } from '../engine.js';
import type { LockWaits } from './lock-waits.js';

/** `null` is a tombstone. */
const VALUES = 'values';
/** For each commit that has not been trimmed, the keys that it wrote and those that it deleted. */
const COMMITS = 'commits';
/** The number of the last commit, under the key 0. */
const STATE = 'state';

export const STORES = [VALUES, COMMITS, STATE];

type StoredVersion = Uint8Array | null | undefined;

interface CommitRecord {
  readonly version: number;
  readonly written: readonly string[];
  readonly deleted: readonly string[];
}

const TRIMMED_AT_ONCE = 256;

/** The range of a key's values at `version` and earlier. */
function upTo(key: string, version: number, excluded = false): IDBKeyRange {
  return IDBKeyRange.bound([key, -version], [key, 1], excluded);
}

export class Versions {
  /** Reads that are made together share a transaction, as starting one costs more than a read. */
  private reading: IDBTransaction | undefined;

  constructor(
    private readonly database: IDBDatabase,
    private readonly waits: LockWaits,
  ) {}

  async newest(): Promise<number> {
    // A transaction that began earlier might not see a commit that has been acknowledged since.
    return (await this.waits.resultOf(this.begin([STATE]).objectStore(STATE).get(0))) ?? 0;
  }

  async get(key: string, version: number): Promise<Uint8Array | undefined> {
    return (await this.waits.resultOf<StoredVersion>(this.values().get(upTo(key, version)))) ?? undefined;
  }

  scan({ start, end, reverse, limit }: ScanRange, version: number): Promise<ScanResult> {
    const request = this.values().openCursor(IDBKeyRange.bound([start], [end], false, true), reverse ? 'prev' : 'next');
    const entries: Entry[] = [];
    let best: { key: string; version: number; value: StoredVersion } | undefined;
    let bytes = 0;
    return new Promise((resolve, reject) => {
      this.waits.limit(request, reject);
      request.onerror = () => reject(request.error);
      request.onsuccess = () => {
        const cursor = request.result;
        const [key, negated] = (cursor?.key ?? []) as [string, number];
        if (best !== undefined && best.key !== key) {
          if (best.value) bytes += entries[entries.push([best.key, best.value]) - 1][1].length;
          best = undefined;
        }
        if (cursor === null || entries.length >= limit || bytes >= SCAN_BYTES)
          return resolve({ entries, done: cursor === null });
        if (-negated <= version && -negated > (best?.version ?? 0))
          best = { key, version: -negated, value: cursor.value };
        cursor.continue();
      };
    });
  }

  /** Returns the new version. If the latest version is not `base`, it writes nothing and returns `undefined`. */
  async commit(writes: readonly Write[], base: number | undefined, durable: boolean): Promise<number | undefined> {
    const transaction = this.begin(STORES, 'readwrite', { durability: durable ? 'strict' : 'relaxed' });
    const [values, commits, state] = STORES.map((name) => transaction.objectStore(name));
    const last = state.get(0);
    let committed: number | undefined;
    // An exception in this handler aborts the transaction.
    last.onsuccess = () => {
      if (base !== undefined && base !== (last.result ?? 0)) return;
      const version: number = (last.result ?? 0) + 1;
      const record = { version, written: [] as string[], deleted: [] as string[] };
      for (const [key, value] of writes) {
        // Copy a view, because IndexedDB would store its whole buffer.
        const isView = value !== undefined && value.length < value.buffer.byteLength;
        values.put(isView ? new Uint8Array(value) : (value ?? null), [key, -version]);
        record[value === undefined ? 'deleted' : 'written'].push(key);
      }
      commits.put(record, version);
      state.put(version, 0);
      committed = version;
      transaction.commit();
    };
    await this.completionOf(transaction, last);
    return committed;
  }

  /** Deletes a batch of values that no snapshot from `oldest` onwards can see. Returns whether there may be more. */
  async trim(oldest: number): Promise<boolean> {
    const transaction = this.begin([VALUES, COMMITS], 'readwrite', { durability: 'relaxed' });
    const [values, commits] = [VALUES, COMMITS].map((name) => transaction.objectStore(name));
    const request: IDBRequest<CommitRecord[]> = commits.getAll(IDBKeyRange.upperBound(oldest), TRIMMED_AT_ONCE);
    request.onsuccess = () => {
      const dead = new Map<string, IDBKeyRange>();
      for (const { version, written, deleted } of request.result) {
        for (const key of written) dead.set(key, upTo(key, version, true));
        for (const key of deleted) dead.set(key, upTo(key, version));
        commits.delete(version);
      }
      for (const range of dead.values()) values.delete(range);
    };
    await this.completionOf(transaction, request);
    return request.result.length === TRIMMED_AT_ONCE;
  }

  private begin(stores: string[], mode?: IDBTransactionMode, options?: IDBTransactionOptions): IDBTransaction {
    try {
      return this.database.transaction(stores, mode, options);
    } catch (error) {
      if ((error as Error).name !== 'InvalidStateError') throw error;
      throw new GenmaiError(
        'CLOSED',
        `"idb:${this.database.name}" was deleted, or the browser cleared or closed this site's storage; open it again`,
        { cause: error },
      );
    }
  }

  /** A write changes nothing until its first request is answered, so it is safe to give up until then. */
  private completionOf(transaction: IDBTransaction, first: IDBRequest): Promise<void> {
    const { waits } = this;
    return new Promise((resolve, reject) => {
      transaction.oncomplete = () => resolve();
      transaction.onabort = () => reject(transaction.error ?? new Error('the browser aborted the transaction'));
      first.addEventListener('success', () => {
        waits.ownWrites++;
        for (const end of ['complete', 'abort']) transaction.addEventListener(end, () => waits.ownWrites--);
      });
      waits.limit(first, (error) => {
        reject(error);
        transaction.abort();
      });
    });
  }

  private values(): IDBObjectStore {
    if (this.reading === undefined) {
      this.reading = this.begin([VALUES]);
      queueMicrotask(() => {
        this.reading = undefined;
      });
    }
    return this.reading.objectStore(VALUES);
  }
}
