/**
 * The contract between Genmai and the key-value stores that it runs on. An engine gives snapshots and atomic commits,
 * and knows nothing of tables or transactions. `contract.ts` tests an implementation.
 */

import type { Awaitable } from '../runtime/task.js';

/**
 * An ordered key-value store. Transactions, caching and checksums are built above it.
 *
 * A key is a string of ASCII bytes, ordered as `<` orders it. It is never empty and never starts with 7F.
 * Any method may answer at once or with a native promise.
 * An error without a Genmai code reaches the caller as `IO`.
 */
export interface Engine {
  /** Whether others may commit to the same data while this is open. */
  readonly shared: boolean;
  /** What one commit may hold. Work that can be split, such as building an index, keeps within it. */
  readonly capacity?: CommitCapacity;
  /** The longest key that it can store. */
  readonly maxKeyLength?: number;
  /** A view of all the commits so far that no later one changes. Many may be open at once. */
  snapshot(): Awaitable<Snapshot>;
  /** Applies all of the writes or none, and resolves once they are durable. Calls never overlap. */
  commit(writes: readonly Write[], options: CommitOptions): Awaitable<void>;
  /** For a shared engine that hears of others' commits. It gives the function that ends the listening. */
  onCommit?(listener: () => void): () => void;
  /** For a shared engine that can tell when another opening has ended, so that nobody has to wait for its claim to lapse. */
  readonly presence?: { readonly id: number; has(id: number): Awaitable<boolean> };
  /**
   * For an engine that changes its files as it opens: durably notes the storage format outside the data, so that an older
   * release can refuse the database without opening it.
   */
  markFormat?(format: number): Awaitable<void>;
  /** For such an engine too: notes that the database is encrypted, so that it can be refused without being opened. */
  markEncrypted?(): Awaitable<void>;
  /** Removes the earlier values of a key from the files, unless a snapshot can see them. It never overlaps a commit. */
  purge?(key: string): Awaitable<void>;
  /** Gives back the space of deleted data. */
  compact?(): Awaitable<void>;
  /** Checks the engine's own files, and describes any damage. */
  verify?(): Awaitable<string[]>;
  /** The bytes in use on disk. */
  size?(): Awaitable<number>;
  /** Called once, after every snapshot has been released. */
  close(): Awaitable<void>;
}

export interface Snapshot {
  /** The value of a key, or `undefined`. */
  get(key: string): Awaitable<Uint8Array | undefined>;
  /** Optional: the values of many keys, read on another thread. A long scan uses it to read ahead. */
  getMany?(keys: string[]): Promise<readonly (Uint8Array | undefined)[]>;
  /** The first entries of a range. To go on, the caller asks again for what is left of it. */
  scan(range: ScanRange): Awaitable<ScanResult>;
  /** Called once, with no read in flight. */
  release(): void;
}

export interface ScanRange {
  /** The least key, included. */
  readonly start: string;
  /** The key to stop before. It is greater than `start`. */
  readonly end: string;
  /** Whether to go from the end towards the start. */
  readonly reverse: boolean;
  /** The most entries to give. An engine may give fewer, but at least one if there is one. */
  readonly limit: number;
  /** The caller needs no values. An engine may then give empty ones, or ignore this. */
  readonly keysOnly?: boolean;
}

export interface ScanResult {
  readonly entries: readonly Entry[];
  /** True only if the range holds no more. It must be true when there are no entries. */
  readonly done: boolean;
}

export type Entry = readonly [key: string, value: Uint8Array];

/** Puts a value, or deletes the key if the value is `undefined`. A commit names a key at most once. */
export type Write = readonly [key: string, value: Uint8Array | undefined];

export interface CommitOptions {
  /** False allows the commit to resolve before it is flushed. */
  readonly sync: boolean;
  /** For a shared engine: fail with `CONFLICT`, changing nothing, if any commit has followed this open snapshot. */
  readonly base?: Snapshot;
}

export interface CommitCapacity {
  readonly writes: number;
  /** The most bytes of keys and values together. */
  readonly bytes: number;
}

/** The engines here end a scan early once it holds this much, so that large values do not fill memory. */
export const SCAN_BYTES = 1024 * 1024;

/** Takes from an iterator as much as one scan may give. */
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
