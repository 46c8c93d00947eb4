import type { Value } from '../document/value.js';
import { asCoded, CallbackFailure, GenmaiError } from '../runtime/errors.js';
import { Block } from './block.js';
import type { Crc } from './checksum.js';
import { CHECKSUM_BYTES, CRC32, CRC32C } from './checksum.js';
import type { Codec } from './codec.js';
import { Packer, Unpacker } from './packer.js';
import { HEAD_KEY, isBlockKey, isIndexSpace } from './spaces.js';

/** Wraps what goes to the engine: a checksum, and then the payload as the user's codec, if any, has encoded it. */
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

  /** A row or an index entry on its own, as format 1 stores it. The codec does not see an index entry. */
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

/** Checks any entry of the engine. The head has the checksum of its format. */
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
  throw new GenmaiError('MISUSE', `encode of the codec "${codec.name}" must return a Uint8Array`);
}
