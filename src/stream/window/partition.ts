import type { Execution } from '../execution.js';
import { PagedList } from './paged-list.js';

/** The rows [start, end) of a partition. */
export interface FrameSpan {
  start: number;
  end: number;
}

/** The layout of an entry: the number of the row's peer group, its first sort key, then the arguments of each call. */
export const GROUP = 0;
export const SORT_KEY = 1;
export const FIRST_ARGUMENT = 2;

/**
 * The part of a partition that has been read so far. Each row has an entry with the values that the calls need. One
 * instance is reused for every partition, since most partitions are small.
 */
export class Partition {
  readonly entries: PagedList;
  /** Whether the partition's last row has been read. */
  complete = false;
  /** The row whose values were calculated last, and the number of its peer group. */
  row = -1;
  group = -1;
  /** The peers of that row, as far as they have been read. */
  readonly peers: FrameSpan = { start: 0, end: 0 };

  constructor(execution: Execution) {
    this.entries = new PagedList(execution, execution.limits.workMemory / 4);
  }

  reset(): void {
    this.entries.clear();
    this.complete = false;
    this.row = this.group = -1;
    this.peers.start = this.peers.end = 0;
  }

  advance(): void {
    const { entries, peers } = this;
    if (++this.row === peers.end) {
      const group = entries.at(peers.end++)[GROUP] as number;
      if (group !== this.group) peers.start = this.row;
      this.group = group;
    }
    while (peers.end < entries.length && entries.at(peers.end)[GROUP] === this.group) peers.end++;
  }
}
