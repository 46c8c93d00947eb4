/// <reference lib="dom" />

/**
 * The engine behind `idb:name`, which all the tabs and workers of one origin can share. A commit is one IndexedDB
 * transaction, so a closed tab leaves no lock behind. `versions.ts` defines the stored form, and `pins.ts` keeps old
 * versions alive for readers.
 */

import { asCoded, conflictError, GenmaiError } from '../../runtime/errors.js';
import type { CommitOptions, Engine, Snapshot, Write } from '../engine.js';
import { type EngineOptions, noDatabase } from '../format.js';
import { LockWaits } from './lock-waits.js';
import { Pins } from './pins.js';
import { STORES, Versions } from './versions.js';

/** The IndexedDB version of the object stores. It is unrelated to Genmai's storage format. */
const LAYOUT = 1;

const TIDY_MILLISECONDS = 500;

/** Every statement reads the same few small keys, and they cannot change within a version. */
const READS_KEPT = 256;
const KEPT_VALUE_BYTES = 1024;

export async function openIdb(
  name: string,
  { readOnly = false, mustExist = false, lockTimeout = Number.POSITIVE_INFINITY }: EngineOptions = {},
): Promise<Engine> {
  if (name === '') throw new GenmaiError('MISUSE', '"idb:" must be followed by a name');
  if (globalThis.indexedDB === undefined || globalThis.navigator?.locks === undefined) {
    throw new GenmaiError(
      'MISUSE',
      `"idb:${name}" needs IndexedDB and Web Locks, which browsers provide only to pages on https or localhost`,
    );
  }
  const waits = new LockWaits(lockTimeout);
  let isMissing = false;
  let database: IDBDatabase | undefined;
  try {
    const request = indexedDB.open(name, LAYOUT);
    request.onupgradeneeded = () => {
      isMissing = readOnly || mustExist;
      if (isMissing) request.transaction?.abort();
      else for (const store of STORES) request.result.createObjectStore(store);
    };
    database = await waits.resultOf(request).catch((error: unknown) => {
      // An open request cannot be cancelled. If it succeeds after the timeout, it must create nothing and close again.
      request.onupgradeneeded = () => request.transaction?.abort();
      request.onsuccess = () => request.result.close();
      throw error;
    });
    if (Array.from(database.objectStoreNames).join() !== STORES.toSorted().join()) throw notOurs(name);
    const pins = new Pins(name);
    await pins.open();
    return new IdbEngine(database, pins, readOnly, waits);
  } catch (error) {
    database?.close();
    if (isMissing) throw noDatabase(`idb:${name}`);
    if ((error as Error).name === 'VersionError') throw notOurs(name);
    throw asCoded(error, 'IO', `cannot open "idb:${name}"`);
  }
}

function notOurs(name: string): GenmaiError {
  return new GenmaiError(
    'MISUSE',
    `the IndexedDB database "${name}" was created by another library, or by a newer release of Genmai`,
  );
}

interface IdbSnapshot extends Snapshot {
  readonly version: number;
}

class IdbEngine implements Engine {
  readonly shared = true;
  private readonly versions: Versions;
  private readonly channel: BroadcastChannel;
  /** The versions that are being read. A snapshot that is still opening holds the lowest version that it could get. */
  private readonly inUse = new Set<{ version: number }>();
  private newest = { version: 0, values: new Map<string, Uint8Array | undefined>() };
  private isUsed = false;
  private hasGarbage = false;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private closed = false;

  constructor(
    private readonly database: IDBDatabase,
    readonly presence: Pins,
    private readonly readOnly: boolean,
    waits: LockWaits,
  ) {
    this.versions = new Versions(database, waits);
    this.channel = new BroadcastChannel(`genmai ${database.name}`);
    // Deleting the database waits for this connection, so close it. Then wake the listeners, which find that it is
    // gone.
    database.onversionchange = database.onclose = () => {
      database.close();
      this.channel.dispatchEvent(new MessageEvent('message'));
    };
  }

  async snapshot(): Promise<IdbSnapshot> {
    const use = { version: this.newest.version };
    this.inUse.add(use);
    this.tidySoon();
    try {
      await this.presence.pin(use.version);
      use.version = await this.versions.newest();
    } catch (error) {
      this.inUse.delete(use);
      throw error;
    }
    const { version } = use;
    const values = this.saw(version);
    const read = async (key: string): Promise<Uint8Array | undefined> => {
      const value = await this.versions.get(key, version);
      if (values.size < READS_KEPT && (value?.length ?? 0) <= KEPT_VALUE_BYTES) values.set(key, value);
      return value;
    };
    return {
      version,
      get: (key) => (values.has(key) ? values.get(key) : read(key)),
      scan: (range) => this.versions.scan(range, version),
      release: () => void this.inUse.delete(use),
    };
  }

  async commit(writes: readonly Write[], { base, sync }: CommitOptions): Promise<void> {
    const version = await this.versions
      .commit(writes, (base as IdbSnapshot | undefined)?.version, sync)
      .catch((error: Error) => {
        if (error.name !== 'QuotaExceededError') throw error;
        this.hasGarbage = true;
        throw new GenmaiError('IO', "the browser's storage quota for this site is full, and nothing was written", {
          cause: error,
        });
      });
    if (version === undefined) throw conflictError();
    const values = this.saw(version);
    const head = writes.at(-1);
    if (head?.[1] !== undefined && head[1].length <= KEPT_VALUE_BYTES) values.set(head[0], new Uint8Array(head[1]));
    this.hasGarbage = true;
    this.channel.postMessage(version);
    this.tidySoon();
  }

  onCommit(listener: () => void): () => void {
    this.channel.addEventListener('message', listener);
    return () => this.channel.removeEventListener('message', listener);
  }

  /**
   * Deletes the versions that no reader needs. The newest version is noted before the pins are read, so a reader that
   * pins later cannot need an older one.
   */
  async compact(): Promise<void> {
    const { version } = this.newest;
    const oldest = Math.min(this.oldestInUse, await this.presence.oldestOfOthers());
    while (await this.versions.trim(oldest));
    if (oldest >= version && this.newest.version === version) this.hasGarbage = false;
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    if (this.hasGarbage) await this.compact().catch(() => {});
    this.presence.close();
    this.channel.close();
    this.database.close();
  }

  private get oldestInUse(): number {
    let oldest = this.newest.version;
    for (const { version } of this.inUse) oldest = Math.min(oldest, version);
    return oldest;
  }

  /** Records that a version exists, and returns its cache of small values. */
  private saw(version: number): Map<string, Uint8Array | undefined> {
    if (version > this.newest.version) this.newest = { version, values: new Map() };
    return version === this.newest.version ? this.newest.values : new Map();
  }

  private tidySoon(): void {
    this.isUsed = true;
    this.timer ??= setTimeout(() => this.tidy(), TIDY_MILLISECONDS);
  }

  /** Runs on a timer. An idle instance releases its pin, so that it does not stop old versions from being deleted. */
  private async tidy(): Promise<void> {
    const isIdle = !this.isUsed && this.inUse.size === 0;
    this.isUsed = false;
    this.presence.moveTo(isIdle ? undefined : this.oldestInUse);
    if (this.hasGarbage && !this.readOnly) await this.compact().catch(() => {});
    this.timer = this.closed || (isIdle && !this.isUsed) ? undefined : setTimeout(() => this.tidy(), TIDY_MILLISECONDS);
  }
}
