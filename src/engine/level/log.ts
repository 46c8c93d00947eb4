/**
 * Reads LevelDB's logs and manifests. LevelDB itself would drop a damaged record, with the rest of its block, and open
 * as if nothing had happened.
 *
 * A record is written as fragments that never cross a block. Each is a masked CRC-32C, a two-byte length, a type and data.
 */

import { CRC32C, readInt32 } from '../../encoding/checksum.js';

const BLOCK_BYTES = 32 * 1024;
const HEADER_BYTES = 7;
/** The smallest unit that a disk writes atomically. */
const SECTOR_BYTES = 512;
const [WHOLE, FIRST, MIDDLE, LAST] = [1, 2, 3, 4];

export interface Log {
  /** The fragments of each intact record. */
  readonly records: readonly (readonly Uint8Array[])[];
  /** Where the intact records end. */
  readonly end: number;
  /**
   * What follows the intact records. A last record that is `cut` short, or has `unwritten` sectors of zeros, is a write
   * that a crash interrupted. Such a write was never reported as successful.
   */
  readonly rest: 'nothing' | 'cut' | 'unwritten' | 'damage';
}

export function readLog(log: Uint8Array): Log {
  const records: Uint8Array[][] = [];
  let fragments: Uint8Array[] = [];
  let end = 0;
  for (let at = 0; at < log.length; ) {
    if (!isIntact(log, at)) return { records, end, rest: diagnose(log, at) };
    const [type, next] = [log[at + 6], endOf(log, at)];
    fragments.push(log.subarray(at + HEADER_BYTES, next));
    if (type !== FIRST && type !== MIDDLE) {
      records.push(fragments);
      [fragments, end] = [[], next];
    }
    at = roomAt(next) < HEADER_BYTES ? next + roomAt(next) : next;
  }
  return { records, end, rest: fragments.length === 0 ? 'nothing' : 'cut' };
}

function roomAt(at: number): number {
  return BLOCK_BYTES - (at % BLOCK_BYTES);
}

function endOf(log: Uint8Array, at: number): number {
  return at + HEADER_BYTES + (log[at + 4] | (log[at + 5] << 8));
}

function checksumAt(log: Uint8Array, at: number): number {
  const rotated = (readInt32(log, at) - 0xa282ead8) | 0;
  return (rotated >>> 17) | (rotated << 15);
}

function isIntact(log: Uint8Array, at: number): boolean {
  const end = endOf(log, at);
  const fits = end <= log.length && end - at <= roomAt(at) && log[at + 6] >= WHOLE && log[at + 6] <= LAST;
  return fits && CRC32C.of(log, at + 6, end) === checksumAt(log, at);
}

/** Why the fragment at `at` is not intact. */
function diagnose(log: Uint8Array, at: number): Log['rest'] {
  if (at + HEADER_BYTES > log.length) return 'cut';
  const end = endOf(log, at);
  if (end - at > roomAt(at) || endsElsewhere(log, at) || hasLaterRecord(log, at)) return 'damage';
  if (end > log.length) return 'cut';
  for (let from = at; from < end; from += SECTOR_BYTES - (from % SECTOR_BYTES)) {
    if (log.subarray(from, from - (from % SECTOR_BYTES) + SECTOR_BYTES).every((byte) => byte === 0)) return 'unwritten';
  }
  return 'damage';
}

/**
 * Whether the checksum matches at some other length. If so, the fragment was written whole and its length is damaged.
 */
function endsElsewhere(log: Uint8Array, at: number): boolean {
  const expected = checksumAt(log, at);
  let crc = 0;
  for (let i = at + 6; i < Math.min(log.length, at + roomAt(at)); i++) {
    crc = CRC32C.of(log, i, i + 1, crc);
    if (crc === expected) return true;
  }
  return false;
}

/** A record is written only after the one before it has been flushed, so only the last can be torn. */
function hasLaterRecord(log: Uint8Array, after: number): boolean {
  for (let at = after + 1; at + HEADER_BYTES <= log.length; ) {
    if (!isIntact(log, at)) at++;
    else if (log[at + 6] === WHOLE || log[at + 6] === FIRST) return true;
    else at = endOf(log, at);
  }
  return false;
}
