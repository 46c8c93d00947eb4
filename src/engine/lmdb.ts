/** `genmai/lmdb`: one file that several processes or threads can have open at once. */
import { accessSync, closeSync, constants, openSync, readSync, statSync } from 'node:fs';
import type { RootDatabase, Transaction } from 'lmdb';
import { asCoded, conflictError, GenmaiError, messageOf } from '../runtime/errors.js';
import {
  type CommitOptions,
  type Engine,
  type Entry,
  type ScanRange,
  type ScanResult,
  type Snapshot,
  takeEntries,
  type Write,
} from './engine.js';
import { type EngineOptions, noDatabase } from './format.js';
import { loadLmdb } from './packages.js';

const MAX_KEY_LENGTH = 1978;
const MAX_READERS = 2048;
const MAGIC = Buffer.from('dec0efbe', 'hex');
/** Counts the commits, so that a stale commit can be detected. This key sorts after every key of the database. */
const COUNT_KEY = '\x7fcommits';

type Root = RootDatabase<Uint8Array, string>;

/** Keys are stored as their bytes. Reading one straight to a string spares a buffer for each entry. */
const KEY_ENCODER = {
  writeKey(key: string, target: Buffer, start: number): number {
    target.set(Buffer.from(key, 'latin1'), start);
    return start + key.length;
  },
  readKey: (source: Buffer, start: number, end: number): string => source.toString('latin1', start, end),
};

/** Opens the engine behind `lmdb:path`. */
export async function openLmdb(
  path: string,
  { readOnly = false, mustExist = false }: EngineOptions = {},
): Promise<Engine> {
  const { open } = await loadLmdb();
  try {
    inspect(path, readOnly || mustExist);
    // Without overlappingSync, a commit resolves only when it is flushed. Batching by event turn makes a promise that
    // nobody holds, whose rejection would end the process when a commit fails.
    return new LmdbEngine(
      open({
        path,
        // All instances in a process share the flags of the first one. So a reader also opens the file for writing, if
        // it is allowed to.
        readOnly: readOnly && !isWritable(path),
        eventTurnBatching: false,
        noSubdir: true,
        overlappingSync: false,
        maxReaders: MAX_READERS,
        encoding: 'binary',
        keyEncoder: KEY_ENCODER,
      }),
      path,
    );
  } catch (error) {
    throw translate(error, `cannot open "lmdb:${path}"`);
  }
}

/**
 * Checks the file first. LMDB would create a lock file beside any path that it is given, and trusts the bytes that it
 * maps.
 */
function inspect(path: string, mustExist: boolean): void {
  if (path === '') throw new GenmaiError('MISUSE', '"lmdb:" must be followed by the path of a file');
  const found = statSync(path, { throwIfNoEntry: false });
  if (found?.isDirectory()) throw new GenmaiError('MISUSE', `"${path}" is a folder, and an LMDB database is a file`);
  if (!found?.size) {
    if (mustExist) throw noDatabase(`lmdb:${path}`);
    return;
  }
  const head = Buffer.alloc(32);
  const descriptor = openSync(path, 'r');
  try {
    readSync(descriptor, head);
  } finally {
    closeSync(descriptor);
  }
  if (!head.includes(MAGIC))
    throw new GenmaiError('MISUSE', `"${path}" is not a Genmai database: it is not an LMDB file`);
}

function isWritable(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

function translate(error: unknown, context: string): GenmaiError {
  const message = messageOf(error);
  if (/MDB_READERS_FULL/.test(message))
    return asCoded(
      error,
      'LIMIT',
      `more than ${MAX_READERS} snapshots (LMDB's maxReaders) are open; end some transactions or iterators`,
    );
  return asCoded(error, /MDB_(CORRUPTED|PAGE_NOTFOUND|INVALID)/.test(message) ? 'CORRUPT' : 'IO', context);
}

function countOf(bytes: Uint8Array | undefined): number {
  return bytes === undefined ? 0 : Buffer.from(bytes).readDoubleBE(0);
}

class LmdbSnapshot implements Snapshot {
  users = 0;
  private readonly options: { transaction: Transaction };

  constructor(
    private readonly root: Root,
    readonly count: number,
    transaction: Transaction,
  ) {
    this.options = { transaction };
  }

  get(key: string): Uint8Array | undefined {
    try {
      return key.length > MAX_KEY_LENGTH ? undefined : this.root.get(key, this.options);
    } catch (error) {
      throw translate(error, 'a read failed');
    }
  }

  scan(range: ScanRange): ScanResult {
    try {
      return takeEntries(this.entries(range), range.limit);
    } catch (error) {
      throw translate(error, 'a read failed');
    }
  }

  /** LMDB rejects a bound that is longer than its maximum key. Truncating a bound changes whether it is inclusive. */
  private entries({ start, end, reverse }: ScanRange): Iterable<Entry> {
    const [low, high] = [start.slice(0, MAX_KEY_LENGTH), end.slice(0, MAX_KEY_LENGTH)];
    const [withLow, withHigh] = [start.length <= MAX_KEY_LENGTH, end.length > MAX_KEY_LENGTH];
    const bounds = reverse
      ? { start: high, exclusiveStart: !withHigh, end: low, inclusiveEnd: withLow }
      : { start: low, exclusiveStart: !withLow, end: high, inclusiveEnd: withHigh };
    return this.root.getRange({ ...bounds, reverse, ...this.options }).map(({ key, value }): Entry => [key, value]);
  }

  release(): void {
    if (--this.users === 0) this.options.transaction.done();
  }
}

class LmdbEngine implements Engine {
  readonly shared = true;
  readonly maxKeyLength = MAX_KEY_LENGTH;
  /** Snapshots of the same commit share a read transaction, because LMDB has a fixed number of reader slots. */
  private newest: LmdbSnapshot | undefined;

  constructor(
    private readonly root: Root,
    private readonly path: string,
  ) {}

  snapshot(): Snapshot {
    const { root } = this;
    try {
      // The library keeps its read transaction until the event loop turns, and would miss another process's commit.
      root.resetReadTxn();
      const count = countOf(root.get(COUNT_KEY));
      if (!this.newest?.users || this.newest.count !== count)
        this.newest = new LmdbSnapshot(root, count, root.useReadTransaction());
      this.newest.users++;
      return this.newest;
    } catch (error) {
      throw translate(error, 'a read failed');
    }
  }

  async commit(writes: readonly Write[], { base }: CommitOptions): Promise<void> {
    const { root } = this;
    // Clear the slots of readers that were killed. They would stop LMDB from reusing the pages that they could see.
    root.readerCheck();
    // This runs under LMDB's write lock, and is rolled back if it throws.
    const apply = (): boolean => {
      const count = countOf(root.get(COUNT_KEY));
      if (base !== undefined && (base as LmdbSnapshot).count !== count) return false;
      for (const [key, value] of writes) {
        if (value === undefined) root.removeSync(key);
        else root.putSync(key, value);
      }
      const next = Buffer.alloc(8);
      next.writeDoubleBE(count + 1);
      root.putSync(COUNT_KEY, next);
      return true;
    };
    const applied = await root.childTransaction(apply).catch(async (error: { commitError?: Promise<never> }) => {
      throw translate(
        (await error.commitError?.catch((cause: unknown) => cause)) ?? error,
        'the commit could not be written',
      );
    });
    if (!applied) throw conflictError();
  }

  size(): number {
    return statSync(this.path).size;
  }

  close(): Promise<void> {
    return this.root.close();
  }
}
