/** CRC-32C, four bytes a step. It is also what LevelDB puts on its log records. */

const TABLE = new Int32Array(4 * 256);
for (let byte = 0; byte < 256; byte++) {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1;
  TABLE[byte] = crc;
}
for (let i = 256; i < TABLE.length; i++) TABLE[i] = (TABLE[i - 256] >>> 8) ^ TABLE[TABLE[i - 256] & 0xff];

export function readInt32(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

/** The checksum of `bytes[start..end]`, as a signed integer, carrying on from `previous`. */
export function crc32c(bytes: Uint8Array, start: number, end: number, previous = 0): number {
  let crc = ~previous;
  let i = start;
  for (; i + 4 <= end; i += 4) {
    crc ^= readInt32(bytes, i);
    crc =
      TABLE[768 + (crc & 0xff)] ^
      TABLE[512 + ((crc >>> 8) & 0xff)] ^
      TABLE[256 + ((crc >>> 16) & 0xff)] ^
      TABLE[crc >>> 24];
  }
  for (; i < end; i++) crc = (crc >>> 8) ^ TABLE[(crc ^ bytes[i]) & 0xff];
  return ~crc;
}

/** A stored value starts with this many bytes of checksum. */
export const CHECKSUM_BYTES = 4;

/** It covers the key too, so that a value found under the wrong key is caught. */
function entryChecksum(key: string, value: Uint8Array): number {
  let crc = -1;
  for (let i = 0; i < key.length; i++) crc = (crc >>> 8) ^ TABLE[(crc ^ key.charCodeAt(i)) & 0xff];
  return crc32c(value, CHECKSUM_BYTES, value.length, ~crc);
}

/** Fills in the room left for the checksum. */
export function stampChecksum(key: string, value: Uint8Array): Uint8Array {
  const crc = entryChecksum(key, value);
  for (let i = 0; i < CHECKSUM_BYTES; i++) value[i] = crc >>> (8 * i);
  return value;
}

export function hasValidChecksum(key: string, value: Uint8Array): boolean {
  return value.length >= CHECKSUM_BYTES && readInt32(value, 0) === entryChecksum(key, value);
}
