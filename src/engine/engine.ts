/**
 * The contract between Genmai and the key-value stores that it runs on. An engine provides snapshots and atomic
 * commits, and knows nothing about tables or transactions. `contract.ts` tests an implementation.
 */

import type { Awaitable } from '../runtime/task.js';

/**
 * An ordered key-value store that holds a database. Implement this interface to run Genmai on another store, and check
 * the result with `contractTests` from `genmai/testing`. Genmai adds transactions, caching and checksums on top.
 *
 * Keys are ASCII strings, in the order of JavaScript's `<`. A key is never empty, and never starts with the byte 0x7F.
 * A method may return its result directly or as a native promise. If it throws an error that has no Genmai code, the
 * application receives an error with the code `IO`.
 */
export interface Engine {
  /** Whether other processes or instances may commit to the same data while this engine is open. */
  readonly shared: boolean;
  /** The most that one commit can hold, if there is a limit. Genmai splits work such as building an index to fit. */
  readonly capacity?: CommitCapacity;
  /** The length of the longest key that the engine can store, if there is a limit. */
  readonly maxKeyLength?: number;
  /** Returns a view of all the commits so far. Later commits must not change it. Many snapshots may be open at once. */
  snapshot(): Awaitable<Snapshot>;
  /** Applies all of the writes or none, and resolves once they are durable. Calls never overlap. */
  commit(writes: readonly Write[], options: CommitOptions): Awaitable<void>;
  /**
   * For a shared engine that is notified of commits by other instances. It calls `listener` after each of those
   * commits, and returns a function that unsubscribes.
   */
  onCommit?(listener: () => void): () => void;
  /**
   * For a shared engine that can tell which instances are still open. `id` identifies this instance, and `has` says
   * whether another one is open. Writers then need not wait for the lease of a closed instance to expire.
   */
  readonly presence?: { readonly id: number; has(id: number): Awaitable<boolean> };
  /**
   * For an engine that changes its files when it opens. It durably records the storage format outside the data, so that
   * an older release can reject the database without opening it.
   */
  markFormat?(format: number): Awaitable<void>;
  /** Like `markFormat`, but records that the database is encrypted, so that a missing passphrase is reported early. */
  markEncrypted?(): Awaitable<void>;
  /**
   * Erases the old values of a key from the files, unless a snapshot can still see them. It never overlaps a commit.
   */
  purge?(key: string): Awaitable<void>;
  /** Reclaims the space of deleted data. */
  compact?(): Awaitable<void>;
  /** Checks the engine's own files. Returns a description of each problem, or an empty array. */
  verify?(): Awaitable<string[]>;
  /** Returns the number of bytes in use on disk. */
  size?(): Awaitable<number>;
  /** Closes the store. It is called once, after every snapshot has been released. */
  close(): Awaitable<void>;
}

/** A read-only view of an {@link Engine} at one moment. */
export interface Snapshot {
  /** Returns the value of a key, or `undefined` if there is none. */
  get(key: string): Awaitable<Uint8Array | undefined>;
  /**
   * Returns the values of many keys, in the order of the keys. Implement this if the store can read on another thread.
   * Long scans then use it to read ahead.
   */
  getMany?(keys: string[]): Promise<readonly (Uint8Array | undefined)[]>;
  /** Returns the first entries of a range. To continue, Genmai calls it again with the rest of the range. */
  scan(range: ScanRange): Awaitable<ScanResult>;
  /** Releases the snapshot. It is called once, when no read is in flight. */
  release(): void;
}

/** The keys that a scan reads: from `start` up to, but not including, `end`. */
export interface ScanRange {
  /** The lower bound, which is inclusive. */
  readonly start: string;
  /** The upper bound, which is exclusive. It is always greater than `start`. */
  readonly end: string;
  /** Whether to return the entries in descending order, starting from the upper bound. */
  readonly reverse: boolean;
  /** The most entries to return. An engine may return fewer, but must return at least one unless the range is empty. */
  readonly limit: number;
  /** Whether only the keys are needed. An engine may then return empty values, or may ignore this hint. */
  readonly keysOnly?: boolean;
}

/** One page of a scan. */
export interface ScanResult {
  readonly entries: readonly Entry[];
  /** May be true only if the range has no more entries. It must be true when `entries` is empty. */
  readonly done: boolean;
}

/** A stored key and its value. */
export type Entry = readonly [key: string, value: Uint8Array];

/** Sets the value of a key, or deletes the key if the value is `undefined`. A commit has each key at most once. */
export type Write = readonly [key: string, value: Uint8Array | undefined];

/** How an {@link Engine} must apply a commit. */
export interface CommitOptions {
  /** If false, the commit may resolve before it has been flushed to disk. */
  readonly sync: boolean;
  /**
   * For a shared engine, the open snapshot that the writes are based on. If anything has been committed since, the
   * engine must write nothing, and must throw an error whose `code` is `CONFLICT`.
   */
  readonly base?: Snapshot;
}

/** The limits of one commit. */
export interface CommitCapacity {
  /** The most writes. */
  readonly writes: number;
  /** The most bytes of keys and values together. */
  readonly bytes: number;
}

/** The built-in engines end a scan early once it holds this many bytes, so that large values do not fill memory. */
export const SCAN_BYTES = 1024 * 1024;

/** Takes as many entries from an iterator as one scan may return. */
export function takeEntries(source: Iterable<Entry>, limit: number): ScanResult {
  const entries: Entry[] = [];
  let bytes = 0;
  for (const entry of source) {
    entries.push(entry);
    bytes += entry[1].length;
    if (entries.length >= limit || bytes >= SCAN_BYTES) return { entries, done: false };
  }
  return { entries, done: true };
}
