/**
 * The checksums of stored values. Each covers the value's key too, so a value that is stored under the wrong key is
 * detected.
 */

/** A stored value starts with this many bytes of checksum. */
export const CHECKSUM_BYTES = 4;

export function readInt32(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

type NativeCrc = (bytes: Uint8Array, previous: number) => number;
/** Below this length, a native call costs more than it saves. */
const NATIVE_FROM = 256;

/** A 32-bit cyclic redundancy check, four bytes a step. */
export class Crc {
  private readonly table = new Int32Array(4 * 256);

  constructor(
    polynomial: number,
    private readonly native?: () => NativeCrc | undefined,
  ) {
    const { table } = this;
    for (let byte = 0; byte < 256; byte++) {
      let crc = byte;
      for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ polynomial : crc >>> 1;
      table[byte] = crc;
    }
    for (let i = 256; i < table.length; i++) table[i] = (table[i - 256] >>> 8) ^ table[table[i - 256] & 0xff];
  }

  /** The checksum of `bytes[start..end]`, as a signed integer, carrying on from `previous`. */
  of(bytes: Uint8Array, start: number, end: number, previous = 0): number {
    const native = end - start >= NATIVE_FROM ? this.native?.() : undefined;
    if (native !== undefined) return native(bytes.subarray(start, end), previous >>> 0) | 0;
    const { table } = this;
    let crc = ~previous;
    let i = start;
    for (; i + 4 <= end; i += 4) {
      crc ^= readInt32(bytes, i);
      crc =
        table[768 + (crc & 0xff)] ^
        table[512 + ((crc >>> 8) & 0xff)] ^
        table[256 + ((crc >>> 16) & 0xff)] ^
        table[crc >>> 24];
    }
    for (; i < end; i++) crc = (crc >>> 8) ^ table[(crc ^ bytes[i]) & 0xff];
    return ~crc;
  }

  /** Writes the checksum into the first bytes of `value`, which must be reserved for it. */
  stamp(key: string, value: Uint8Array): Uint8Array {
    const crc = this.ofEntry(key, value);
    for (let i = 0; i < CHECKSUM_BYTES; i++) value[i] = crc >>> (8 * i);
    return value;
  }

  accepts(key: string, value: Uint8Array): boolean {
    return value.length >= CHECKSUM_BYTES && readInt32(value, 0) === this.ofEntry(key, value);
  }

  private ofEntry(key: string, value: Uint8Array): number {
    let crc = -1;
    for (let i = 0; i < key.length; i++) crc = (crc >>> 8) ^ this.table[(crc ^ key.charCodeAt(i)) & 0xff];
    return this.of(value, CHECKSUM_BYTES, value.length, ~crc);
  }
}

/** The checksum of records and loose entries. LevelDB uses it for its logs too. */
export const CRC32C = new Crc(0x82f63b78);

let zlib: { crc32?: NativeCrc } | undefined;
/** The checksum of blocks. Node computes this one in native code. */
export const CRC32 = new Crc(0xedb88320, () => {
  zlib ??= globalThis.process?.getBuiltinModule?.('node:zlib') ?? {};
  return zlib.crc32;
});
