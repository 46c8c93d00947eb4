/**
 * The wrapping of every value that is stored in the engine:
 *
 *     | checksum, 4 bytes | payload, encoded by the user's codec if there is one |
 *
 * To *seal* a value is to add this wrapping. To *open* it is to verify the checksum and decode the payload.
 */

import type { Value } from '../document/value.js';
import { asCoded, CallbackFailure, GenmaiError } from '../runtime/errors.js';
import { Block } from './block.js';
import type { Crc } from './checksum.js';
import { CHECKSUM_BYTES, CRC32, CRC32C } from './checksum.js';
import type { Codec } from './codec.js';
import { Packer, Unpacker } from './packer.js';
import { HEAD_KEY, isBlockKey, isIndexSpace } from './spaces.js';

export class Envelope {
  private readonly packer = new Packer();
  private readonly unpacker = new Unpacker();

  constructor(readonly codec?: Codec) {}

  sealRecord(key: string, value: Value): Uint8Array {
    return this.seal(CRC32C, key, this.packer.pack(value, CHECKSUM_BYTES));
  }

  openRecord(key: string, stored: Uint8Array): Value {
    const payload = this.open(CRC32C, key, stored);
    return this.unpacker.unpack(payload, 0, payload.length);
  }

  /** The block must come from `copyBlock`, which leaves room for the checksum. */
  sealBlock(key: string, block: Block): Uint8Array {
    return this.seal(CRC32, key, block.bytes);
  }

  openBlock(key: string, stored: Uint8Array): Block {
    const payload = this.open(CRC32, key, stored);
    // The block may be cached, and must not keep alive a larger buffer that it is a part of.
    const isView = payload.buffer.byteLength > payload.length + 64;
    return Block.parse(isView ? new Uint8Array(payload) : payload, 0);
  }

  /** Seals a single row or index entry, as format 1 stores it. The codec is not applied to an index entry. */
  sealLoose(key: string, payload: Uint8Array): Uint8Array {
    return isIndexSpace(key) ? CRC32C.stamp(key, withRoom(payload)) : this.seal(CRC32C, key, withRoom(payload));
  }

  openLoose(key: string, stored: Uint8Array): Uint8Array {
    if (!isIndexSpace(key)) return this.open(CRC32C, key, stored);
    verifyStored(key, stored);
    return stored.subarray(CHECKSUM_BYTES);
  }

  /** `bytes` has the payload after room for the checksum. */
  private seal(crc: Crc, key: string, bytes: Uint8Array): Uint8Array {
    // A codec may work in place, and the cache keeps these bytes, so it is given a copy.
    return crc.stamp(
      key,
      this.codec ? withRoom(applyCodec(this.codec, new Uint8Array(bytes.subarray(CHECKSUM_BYTES)))) : bytes,
    );
  }

  private open(crc: Crc, key: string, stored: Uint8Array): Uint8Array {
    if (!crc.accepts(key, stored)) throw checksumError();
    const payload = new Uint8Array(stored.buffer, stored.byteOffset + CHECKSUM_BYTES, stored.length - CHECKSUM_BYTES);
    if (this.codec === undefined) return payload;
    try {
      // A codec may reuse the buffer that it returns.
      return new Uint8Array(this.codec.decode(stored.subarray(CHECKSUM_BYTES)));
    } catch (error) {
      throw asCoded(
        error,
        'CORRUPT',
        `a stored value cannot be decoded by the codec "${this.codec.name}" (is its key the right one?)`,
      );
    }
  }
}

function withRoom(payload: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(CHECKSUM_BYTES + payload.length);
  bytes.set(payload, CHECKSUM_BYTES);
  return bytes;
}

function checksumError(): GenmaiError {
  return new GenmaiError('CORRUPT', 'a stored entry fails its checksum: the database is damaged');
}

/**
 * Verifies the checksum of any engine entry. The head may have either checksum, depending on the format that wrote it.
 */
export function verifyStored(key: string, stored: Uint8Array): void {
  if (key === HEAD_KEY && CRC32.accepts(key, stored)) return;
  if (!(isBlockKey(key) ? CRC32 : CRC32C).accepts(key, stored)) throw checksumError();
}

export function applyCodec(codec: Codec, bytes: Uint8Array): Uint8Array {
  let encoded: unknown;
  try {
    encoded = codec.encode(bytes);
  } catch (error) {
    throw new CallbackFailure(error);
  }
  if (encoded instanceof Uint8Array) return encoded;
  throw new GenmaiError('MISUSE', `the encode method of the codec "${codec.name}" must return a Uint8Array`);
}
