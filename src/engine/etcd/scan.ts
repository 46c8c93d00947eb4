/**
 * Scans etcd in pages of a bounded size. etcd can limit a reply only by its number of keys, so we adjust that number to
 * the size of the values seen last.
 *
 * To return a range in reverse, etcd would load all of it. So a reverse scan finds the start of the last page by
 * counting keys, and reads that page forwards.
 */

import type { Entry, ScanRange, ScanResult } from '../engine.js';
import { SCAN_BYTES } from '../engine.js';

/** The entries of [start, end) that one call returned, and the total number in that range. */
interface RangeResponse {
  readonly entries: Entry[];
  readonly count: number;
}

/** `limit` is called for each attempt, with the number of attempts that have failed. */
export type ReadPage = (
  start: string,
  end: string,
  limit: (failures: number) => number,
  keysOnly: boolean,
) => Promise<RangeResponse>;

/** So few that a reply is within bounds even if every value is as large as etcd allows by default. */
const SAFE_KEYS = 8;

export class EtcdScanner {
  private pageKeys = SAFE_KEYS;

  async scan(read: ReadPage, { start, end, reverse, limit }: ScanRange): Promise<ScanResult> {
    for (let most = Math.min(limit, this.pageKeys); ; most = Math.ceil(most / 16)) {
      const from = reverse ? await lastPageStart(read, start, end, most) : start;
      // A reply that is too long fails, and the next attempt asks for less.
      const { entries, count } = await read(from, end, (failures) => Math.ceil(most / 16 ** failures), false);
      const bytes = entries.reduce((sum, [key, value]) => sum + key.length + value.length, 1);
      if (entries.length > 0)
        this.pageKeys = Math.max(
          1,
          Math.min(16 * this.pageKeys, Math.floor((2 * SCAN_BYTES * entries.length) / bytes)),
        );
      if (!reverse) return { entries, done: entries.length === count };
      if (entries.length === count) return { entries: entries.reverse(), done: from === start };
    }
  }
}

/**
 * Finds a key such that between 1 and `most` entries lie from it to `end`. Returns `start` if the whole range is that
 * small.
 */
async function lastPageStart(read: ReadPage, start: string, end: string, most: number): Promise<string> {
  const probe = async (from: string): Promise<RangeResponse> =>
    from < end ? read(from, end, () => 1, true) : { entries: [], count: 0 };
  let crowded = await probe(start);
  while (crowded.count > most) {
    // Binary search over candidate keys. A candidate is a prefix of the first key, followed by one greater byte.
    const [[first]] = crowded.entries;
    const branches: number[] = [];
    for (let at = first.length; at >= 0; at--)
      for (let byte = at === first.length ? 0 : first.charCodeAt(at) + 1; byte < 0x80; byte++)
        branches.push(at * 0x80 + byte);
    let found: string | undefined;
    for (let [low, high] = [0, branches.length]; low < high; ) {
      const middle = (low + high) >>> 1;
      const from = first.slice(0, branches[middle] >> 7) + String.fromCharCode(branches[middle] & 0x7f);
      const page = await probe(from);
      if (page.count > most) [crowded, low] = [page, middle + 1];
      else if (page.count * 4 >= most) return from;
      else [found, high] = [page.count > 0 ? from : found, middle];
    }
    if (found !== undefined) return found;
  }
  return start;
}
