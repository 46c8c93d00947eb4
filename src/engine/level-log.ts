import { crc32c, readInt32 } from '../encoding/checksum.js';

const BLOCK_BYTES = 32 * 1024;
const HEADER_BYTES = 7;

/**
 * The offset of the first damaged record in a LevelDB log or manifest, if there is one. LevelDB itself would drop
 * such a record, with the rest of its block, and open as if nothing had happened.
 *
 * A record is a masked CRC-32C, a two-byte length, a type and data, and never crosses a block. A last record that is
 * cut short, or that ends in zeros, is a write that a crash interrupted and that nobody was told had succeeded.
 */
export function findLogDamage(log: Uint8Array): number | undefined {
  let written = log.length;
  while (written > 0 && log[written - 1] === 0) written--;

  for (let at = 0; at + HEADER_BYTES <= written; ) {
    const room = BLOCK_BYTES - (at % BLOCK_BYTES);
    if (room < HEADER_BYTES) {
      at += room;
      continue;
    }
    const expected = unmask(readInt32(log, at));
    const end = at + HEADER_BYTES + (log[at + 4] | (log[at + 5] << 8));
    if (end - at > room) return at;
    if (end > log.length || crc32c(log, at + 6, end) !== expected) {
      const torn = end > log.length || end - written >= 512;
      return torn && !endsEarlier(log, at + 6, expected) ? undefined : at;
    }
    at = end;
  }
  return undefined;
}

/** A record whose checksum fits a shorter length was not cut short: its length is damaged. */
function endsEarlier(log: Uint8Array, start: number, expected: number): boolean {
  let crc = 0;
  for (let i = start; i < Math.min(log.length, start + BLOCK_BYTES); i++) {
    crc = crc32c(log, i, i + 1, crc);
    if (crc === expected) return true;
  }
  return false;
}

function unmask(masked: number): number {
  const rotated = (masked - 0xa282ead8) | 0;
  return (rotated >>> 17) | (rotated << 15);
}
