/**
 * All the uncommitted writes of a transaction or a commit group: a buffer for each table or index, and the changed
 * records.
 */

import type { Value } from '../../document/value.js';
import type { Space } from '../../encoding/spaces.js';
import type { RowCodec } from '../../encoding/value-codec.js';
import { KeyTree } from '../../engine/key-tree.js';
import { WriteBuffer } from './write-buffer.js';

const RECORD_BYTES = 128;
const NO_RECORDS = new KeyTree<Value>();

/** A position in a write set, to roll back to or to read at. */
export interface WritePosition {
  /** The sequence number of the first write after it. */
  readonly sequence: number;
  readonly records: KeyTree<Value>;
  /**
   * The codecs of the tables whose fields had been changed at this position. They override the codecs of those tables'
   * buffers and trees. The map is immutable: a change replaces it.
   */
  readonly codecs: ReadonlyMap<Space, RowCodec> | undefined;
}

/** Writes that the engine does not have yet. Used as a `WritePosition`, a write set means its latest position. */
export class WriteSet implements WritePosition {
  readonly buffers = new Map<Space, WriteBuffer>();
  /** `null` is a tombstone. */
  records = new KeyTree<Value>();
  codecs: ReadonlyMap<Space, RowCodec> | undefined = undefined;
  sequence = 0;
  /** The memory that the buffers take. */
  bufferedBytes = 0;

  get bytes(): number {
    return this.bufferedBytes + RECORD_BYTES * this.records.size;
  }

  get count(): number {
    let count = this.records.size;
    for (const buffer of this.buffers.values()) count += buffer.count;
    return count;
  }

  now(): WritePosition {
    const { sequence, records, codecs } = this;
    return { sequence, records: records.size === 0 ? NO_RECORDS : records.clone(), codecs };
  }

  /**
   * Rolls back to a position. Set `keeps` if a reader still needs the later writes: this write set is then left
   * unchanged, and a new one is returned.
   */
  rolledBack({ sequence, records, codecs }: WritePosition, keeps: boolean): WriteSet {
    const writes = keeps ? new WriteSet() : this;
    for (const [space, buffer] of this.buffers) {
      if (keeps) writes.buffers.set(space, buffer.copyBefore(sequence));
      else buffer.truncate(sequence);
    }
    writes.records = records.clone();
    writes.codecs = codecs;
    writes.sequence = this.sequence;
    writes.recount();
    return writes;
  }

  /** Adds the writes of a later transaction. */
  absorb(later: WriteSet): void {
    for (const [space, buffer] of later.buffers) {
      if (buffer.count === 0 && !later.codecs?.has(space)) continue;
      const own = this.buffers.get(space) ?? new WriteBuffer(space, buffer.codec);
      this.buffers.set(space, own);
      own.absorb(buffer, this.sequence);
    }
    for (const { keys, values } of later.records.leaves())
      for (let i = 0; i < keys.length; i++) this.records.set(keys[i], values[i]);
    if (later.codecs !== undefined) this.codecs = new Map([...(this.codecs ?? []), ...later.codecs]);
    this.sequence++;
    this.bufferedBytes += later.bufferedBytes;
  }

  recount(): void {
    this.bufferedBytes = 0;
    for (const buffer of this.buffers.values()) this.bufferedBytes += buffer.bytes;
  }
}
