/**
 * Reads a table straight from the disk, following docs/storage-format.md and using plain msgpackr. This catches a row
 * that was written wrongly even if the database's reader has a matching bug.
 */
import assert from 'node:assert/strict';
import { Unpackr } from 'msgpackr';
import { unescapeValue } from '../../src/encoding/escape.ts';
import { blockPrefix, DEFINITIONS, rootKey, SHAPES, spaceEnd } from '../../src/encoding/spaces.ts';
import { blockKey, patchKey } from '../../src/storage/blocks/tree.ts';

const CHECKSUM_BYTES = 4;

function unpack(bytes, structures = []) {
  const value = new Unpackr({ structures: structures.slice(), mapsAsObjects: false }).unpack(bytes.subarray(1));
  return bytes[0] & 1 ? unescapeValue(value) : value;
}

/** The entries of a block as `[key, value]`, with `undefined` for a tombstone. */
function entriesOf(bytes = Buffer.alloc(0)) {
  let at = 0;
  const length = () => (bytes[at] < 0x80 ? bytes[at++] : (bytes[at++] & 0x7f) + 0x80 * length());
  const take = (count) => {
    at += count;
    return bytes.subarray(at - count, at);
  };
  const entries = [];
  while (at < bytes.length) {
    const key = take(length()).toString('latin1');
    const size = length();
    entries.push([key, size === 0 ? undefined : take(size - 1)]);
  }
  return entries;
}

export class StoredData {
  constructor(data, codec) {
    this.data = data;
    this.codec = codec;
  }

  /** The record of each table, by name. */
  tables() {
    const records = this.#keys(DEFINITIONS, spaceEnd(DEFINITIONS)).map((key) => [key.slice(6, -1), this.#record(key)]);
    return Object.fromEntries(records);
  }

  /** The spaces of tables and indexes that hold data, but belong to no table. */
  strayData() {
    const used = Object.values(this.tables()).flatMap((table) => [table, ...table.indexes].map(({ space }) => space));
    const spaces = new Set([...this.#keys('I', 'J'), ...this.#keys('T', 'U')].map((key) => key.slice(0, 5)));
    return [...spaces].filter((space) => !used.includes(space));
  }

  /** The rows of a table, leaf by leaf, and the height and number of shared shapes that it has reached. */
  read(space) {
    const { root = 0, height = 0 } = this.#record(rootKey(space)) ?? {};
    const form = this.#record(SHAPES + space) ?? [];
    const shapes = form.shapes ?? form;
    const unreached = new Set(this.#keys(blockPrefix(space), `${space}\x03`));
    const block = (key) => {
      unreached.delete(key);
      return entriesOf(this.#payload(key));
    };
    const leavesUnder = (id, level) => {
      const entries = block(blockKey(space, id));
      if (level > 0) return entries.flatMap(([, child]) => leavesUnder(child.readUIntBE(0, child.length), level - 1));
      const values = [...new Map([...entries, ...block(patchKey(space, id))]).values()];
      return [values.filter((bytes) => bytes !== undefined).map((bytes) => unpack(bytes, shapes))];
    };
    const leaves = leavesUnder(root, height);
    assert.deepEqual([...unreached], [], 'the disk has blocks that their tree does not lead to');
    return { leaves, height, shapes: shapes.length };
  }

  #keys(start, end) {
    return this.data.slice(start, end, false, Infinity).keys;
  }

  #payload(key) {
    const bytes = this.data.get(key)?.subarray(CHECKSUM_BYTES);
    return bytes && Buffer.from(this.codec?.decode(bytes) ?? bytes);
  }

  #record(key) {
    const bytes = this.#payload(key);
    return bytes && unpack(bytes);
  }
}
