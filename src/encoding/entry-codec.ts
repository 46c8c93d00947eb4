import type { Value } from '../document/value.js';
import { asCoded, CallbackFailure, GenmaiError } from '../runtime/errors.js';
import { CHECKSUM_BYTES, hasValidChecksum, stampChecksum } from './checksum.js';
import type { Codec } from './codec.js';
import { Packer, type Shapes, Unpacker } from './packer.js';
import { isIndexSpace, isTableSpace, type Space } from './spaces.js';

const SLAB_BYTES = 16 * 1024;

/**
 * Turns the values of entries into stored bytes and back: a checksum, then the row's key for an index entry, or the
 * packed value for anything else. Each table has its own shapes.
 */
export class EntryCodec {
  private readonly plainPacker = new Packer();
  private readonly plainUnpacker = new Unpacker();
  private readonly packers = new Map<Space, Packer>();
  private readonly unpackers = new Map<Space, Unpacker>();
  private slab = new Uint8Array(0);
  private slabUsed = 0;

  constructor(readonly custom?: Codec) {}

  encode(space: Space, key: string, value: Value): Uint8Array {
    if (isIndexSpace(space)) return stampChecksum(key, this.asciiBytes(value as string));
    const packer = isTableSpace(space) ? this.packerOf(space) : this.plainPacker;
    if (this.custom === undefined) return stampChecksum(key, packer.pack(value, CHECKSUM_BYTES));
    const payload = applyCodec(this.custom, packer.pack(value, 0));
    const bytes = new Uint8Array(CHECKSUM_BYTES + payload.length);
    bytes.set(payload, CHECKSUM_BYTES);
    return stampChecksum(key, bytes);
  }

  decode(space: Space, key: string, bytes: Uint8Array): Value {
    verifyEntry(key, bytes);
    if (isIndexSpace(space)) return asciiText(bytes);
    const unpacker = this.unpackers.get(space) ?? this.plainUnpacker;
    try {
      if (this.custom === undefined) return unpacker.unpack(bytes, CHECKSUM_BYTES);
      return unpacker.unpack(this.custom.decode(bytes.subarray(CHECKSUM_BYTES)), 0);
    } catch (error) {
      const by = this.custom === undefined ? '' : ` by the codec "${this.custom.name}" (is its key the right one?)`;
      throw asCoded(error, 'CORRUPT', `a stored value cannot be decoded${by}`);
    }
  }

  /** The shapes that encoding rows of `space` has added. Store them in the same commit, then call `adopt`. */
  takeGrownShapes(space: Space): Shapes | undefined {
    return this.packers.get(space)?.takeGrownShapes();
  }

  /** Takes up shapes that are known to be stored. An older snapshot's shorter list changes nothing. */
  adopt(space: Space, shapes: Shapes): void {
    if (shapes.length <= (this.unpackers.get(space)?.shapes.length ?? 0)) return;
    this.unpackers.set(space, new Unpacker(shapes));
    this.packers.delete(space);
  }

  /** After a failed commit: forgets the shapes that only it would have stored. */
  discardGrownShapes(): void {
    this.packers.clear();
  }

  private packerOf(space: Space): Packer {
    let packer = this.packers.get(space);
    if (packer === undefined) {
      packer = new Packer(this.unpackers.get(space)?.shapes ?? []);
      this.packers.set(space, packer);
    }
    return packer;
  }

  /** Cut from a slab, as a buffer of its own would cost more than all the rest of an index entry. */
  private asciiBytes(text: string): Uint8Array {
    const length = CHECKSUM_BYTES + text.length;
    if (this.slabUsed + length > this.slab.length) {
      this.slab = new Uint8Array(Math.max(SLAB_BYTES, length));
      this.slabUsed = 0;
    }
    const bytes = this.slab.subarray(this.slabUsed, this.slabUsed + length);
    this.slabUsed += length;
    for (let i = 0; i < text.length; i++) bytes[CHECKSUM_BYTES + i] = text.charCodeAt(i);
    return bytes;
  }
}

function asciiText(bytes: Uint8Array): string {
  let text = '';
  for (let i = CHECKSUM_BYTES; i < bytes.length; i++) text += String.fromCharCode(bytes[i]);
  return text;
}

export function verifyEntry(key: string, bytes: Uint8Array): void {
  if (hasValidChecksum(key, bytes)) return;
  throw new GenmaiError('CORRUPT', 'a stored entry fails its checksum: the database is damaged');
}

export function applyCodec(codec: Codec, bytes: Uint8Array): Uint8Array {
  let encoded: unknown;
  try {
    encoded = codec.encode(bytes);
  } catch (error) {
    throw new CallbackFailure(error);
  }
  if (encoded instanceof Uint8Array) return encoded;
  throw new GenmaiError('MISUSE', `encode of the codec "${codec.name}" must return a Uint8Array`);
}
