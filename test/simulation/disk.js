/**
 * A disk that can fail and lose power, and the engines that open it.
 *
 * Each commit makes a new version of the data. A commit with `sync` also flushes it, and all before it. A power cut keeps
 * the flushed version and some of those that follow, in order, as a log does.
 */
import { crc32 } from 'node:zlib';
import { FORMAT_KEY, HEAD_KEY, isBlockKey, SCHEMA_KEY, spaceEnd, spaceOf } from '../../src/encoding/spaces.ts';
import { KeyTree } from '../../src/engine/key-tree.ts';
import { entryDecrypter, HIDDEN_KEY, keyOf } from '../support/encrypted.js';

const turn = () => new Promise(setImmediate);

export class Disk {
  /** The number of commits so far. */
  version = 0;
  /** The data as of the last flush, and then after each later commit. */
  #versions = [new KeyTree()];
  #openings = 0;
  /**
   * Decrypts the entries of an encrypted database. It is created once, from key 0, because the data key never changes.
   */
  #decrypt = undefined;
  /**
   * The next fault, as `{ kind, after, lands }`. It strikes after `after` commits. If `lands` is true, the failed
   * commit is still written.
   */
  planned = undefined;
  /** The fault that has struck, until the simulation has dealt with it. */
  struck = undefined;
  /** The snapshots that the last engine has open. */
  snapshots = 0;

  constructor(random, settings, record) {
    this.random = random;
    this.settings = settings;
    this.record = record;
  }

  get data() {
    return this.#versions.at(-1);
  }

  /** The data as an unencrypted database would store it. */
  get plainData() {
    if (!this.settings.encrypted) return this.data;
    const { keys, values } = this.data.slice('\0', '\x7f', false, Infinity);
    const plain = new KeyTree();
    for (const [key, value] of this.#decrypted(keys.map((key, i) => [key, values[i]]))) plain.set(key, value);
    return plain;
  }

  /**
   * Decrypts the writes, leaving out the key header. The original key of a delete cannot be recovered, so only its
   * prefix is kept.
   */
  #decrypted(writes) {
    if (!this.settings.encrypted) return writes;
    this.#decrypt ??= entryDecrypter(new Map(writes).get(FORMAT_KEY), keyOf(0));
    return writes
      .filter(([key]) => key !== FORMAT_KEY)
      .map(([key, value]) => (value ? this.#decrypt(key, value) : [HIDDEN_KEY.exec(key)?.[0] ?? key, undefined]));
  }

  get isOff() {
    return this.struck?.kind === 'power cut';
  }

  /** Brings the power back. Any number of the commits that were not flushed are lost. */
  restart() {
    const lost = this.random.below(this.#versions.length);
    this.#versions = [this.#versions.at(-1 - lost)];
    this.version -= lost;
    this.struck = undefined;
    this.record.note(`the power is back, and ${lost} commits are lost`);
    this.record.count('commits lost', lost);
  }

  engine() {
    const id = ++this.#openings;
    this.snapshots = 0;
    return {
      shared: this.settings.shared,
      presence: this.settings.shared ? { id, has: (other) => other === id } : undefined,
      snapshot: () => this.#call(() => this.#snapshot()),
      commit: (writes, options) => this.#call(() => this.#commit(writes, options)),
      close() {},
    };
  }

  /** An asynchronous engine resolves after a random number of event loop turns, so that calls overtake each other. */
  #call(action) {
    const perform = () => {
      if (this.isOff) throw new Error('the power is off');
      return action();
    };
    if (!this.settings.asynchronous) return perform();
    if (this.random.chance(0.8)) return Promise.resolve().then(perform);
    return (this.random.chance(0.7) ? turn() : turn().then(turn)).then(perform);
  }

  #snapshot() {
    const { data, version } = this;
    let isOpen = true;
    const read = (action) =>
      this.#call(() => {
        if (!isOpen) this.record.breach('a snapshot was read after its release');
        return action();
      });
    this.snapshots++;
    return {
      version,
      get: (key) => read(() => data.get(key)),
      scan: ({ start, end, reverse, limit }) =>
        read(() => {
          // An engine may return fewer entries than were asked for.
          const most = Math.min(limit, this.random.pick([3, 50, limit]));
          const { keys, values } = data.slice(start, end, reverse, most);
          return { entries: keys.map((key, i) => [key, values[i]]), done: keys.length < most };
        }),
      release: () => {
        if (!isOpen) this.record.breach('a snapshot was released twice');
        isOpen = false;
        this.snapshots--;
      },
    };
  }

  #commit(writes, { sync, base }) {
    if (base !== undefined && base.version !== this.version)
      throw Object.assign(new Error('another commit came first'), { code: 'CONFLICT' });
    const fault = this.planned && this.planned.after-- === 0 ? this.planned : undefined;
    this.record.note(`  engine commit of ${writes.length} writes, checksum ${checksumOf(this.#decrypted(writes))}`);
    if (fault === undefined || fault.lands) this.#write(writes);
    if (fault !== undefined) {
      [this.struck, this.planned] = [fault, undefined];
      const name = `${fault.kind} ${fault.lands ? 'after' : 'before'} the write`;
      this.record.note(`  ${name}`);
      this.record.count(name);
      throw new Error(name);
    }
    if (sync) this.#versions = [this.data];
  }

  #write(writes) {
    const [before, data] = [this.data, this.data.clone()];
    const hadBlocks = (space) => before.slice(space, spaceEnd(space), false, 1).keys.length > 0;
    for (const [key, value] of writes) {
      if (value === undefined) data.delete(key);
      else data.set(key, new Uint8Array(value));
      if (!isBlockKey(key)) continue;
      if (key[5] === '\x02') this.record.count(value === undefined ? 'patches removed' : 'patches written');
      else if (value === undefined) this.record.count('blocks freed');
      else if (before.get(key) === undefined && hadBlocks(spaceOf(key))) this.record.count('blocks split off');
    }
    this.#versions.push(data);
    this.version++;
  }
}

/** A checksum of the writes. Stamps are left out, because they are random on purpose. */
function checksumOf(writes) {
  let sum = 0;
  for (const [key, value] of writes) {
    sum = crc32(key, sum);
    if (value !== undefined && key !== SCHEMA_KEY && key !== HEAD_KEY) sum = crc32(value, sum);
  }
  return sum;
}
