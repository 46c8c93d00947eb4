/**
 * A snapshot that decrypts what it reads. Hidden keys are stored in the order of their HMACs, so a scan that meets a
 * hidden prefix reads all of its entries and sorts them. There are only a few for each table.
 */
import { keyAfter, prefixEnd } from '../encoding/key.js';
import { type Entry, type ScanRange, type ScanResult, type Snapshot, takeEntries } from '../engine/engine.js';
import { type Awaitable, andThen, run, type Task, wait } from '../runtime/task.js';
import type { DataCipher } from './cipher.js';
import { decryptEntry, HIDDEN_PREFIXES, storedKeyOf } from './entries.js';

/** A range of keys that are either all hidden under the prefix `start`, or all stored unchanged. */
interface Region {
  readonly start: string;
  readonly end: string;
  readonly isHidden: boolean;
}

const BOUNDARIES = ['', ...HIDDEN_PREFIXES.flatMap((prefix) => [prefix, prefixEnd(prefix)]), '\x80'];
const REGIONS = BOUNDARIES.slice(1).map((end, i): Region => ({ start: BOUNDARIES[i], end, isHidden: i % 2 === 1 }));

const BULK_READ = 1024;
const NO_VALUE = new Uint8Array(0);

export class EncryptedSnapshot implements Snapshot {
  readonly getMany: Snapshot['getMany'];
  /** The sorted entries of each hidden prefix that a scan has met. */
  private hidden: Map<string, Entry[]> | undefined = undefined;

  constructor(
    readonly inner: Snapshot,
    private readonly cipher: DataCipher,
  ) {
    const getMany = inner.getMany?.bind(inner);
    this.getMany =
      getMany &&
      (async (keys) => {
        const storedKeys = keys.map((key) => storedKeyOf(cipher, key));
        return (await getMany(storedKeys)).map((stored, i) => stored && decryptEntry(cipher, storedKeys[i], stored)[1]);
      });
  }

  get(key: string): Awaitable<Uint8Array | undefined> {
    const storedKey = storedKeyOf(this.cipher, key);
    return andThen(this.inner.get(storedKey), (stored) => stored && decryptEntry(this.cipher, storedKey, stored)[1]);
  }

  scan(range: ScanRange): Awaitable<ScanResult> {
    return run(this.scanRegions(range));
  }

  release(): void {
    this.inner.release();
  }

  /** Returns entries from the first region that has any in the range. */
  private *scanRegions(range: ScanRange): Task<ScanResult> {
    const regions = REGIONS.filter(({ start, end }) => start < range.end && end > range.start);
    if (range.reverse) regions.reverse();
    for (const region of regions) {
      const { entries, done } = yield* region.isHidden
        ? this.scanHidden(region, range)
        : this.scanStored(region, range);
      if (entries.length > 0) return { entries, done: done && region === regions.at(-1) };
    }
    return { entries: [], done: true };
  }

  private *scanStored(region: Region, range: ScanRange): Task<ScanResult> {
    // The two ranges overlap, so their intersection lies between the middle two of their four bounds.
    const [, start, end] = [region.start, region.end, range.start, range.end].sort();
    const { entries, done } = yield* wait(this.inner.scan({ ...range, start, end }));
    // A damaged value must not keep its key from being found and deleted.
    if (range.keysOnly) return { entries: entries.map(([key]) => [key, NO_VALUE]), done };
    return { entries: entries.map(([key, stored]) => decryptEntry(this.cipher, key, stored)), done };
  }

  private *scanHidden(region: Region, { start, end, reverse, limit }: ScanRange): Task<ScanResult> {
    const all = this.hidden?.get(region.start) ?? (yield* this.loadHidden(region));
    const found = all.filter(([key]) => key >= start && key < end);
    return takeEntries(reverse ? found.reverse() : found, limit);
  }

  private *loadHidden({ start: prefix, end }: Region): Task<Entry[]> {
    const all: Entry[] = [];
    // The bare prefix is never a hidden key. Starting after it skips the key header.
    for (let start = keyAfter(prefix); ; ) {
      const { entries, done } = yield* wait(this.inner.scan({ start, end, reverse: false, limit: BULK_READ }));
      for (const [key, stored] of entries) all.push(decryptEntry(this.cipher, key, stored));
      if (done) break;
      start = keyAfter(entries[entries.length - 1][0]);
    }
    all.sort(([a], [b]) => (a < b ? -1 : 1));
    this.hidden ??= new Map();
    this.hidden.set(prefix, all);
    return all;
  }
}
