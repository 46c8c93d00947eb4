/**
 * Reads leaves ahead of a long scan. When leaves are not cached, a scan spends most of its time in the engine, which
 * has to find and decompress them. An engine with `getMany` can do that on another thread. So whenever the scan enters
 * a window of leaves, it requests the next window, and processes rows while the engine reads.
 */

import type { Space } from '../../encoding/spaces.js';
import type { Awaitable } from '../../runtime/task.js';
import type { TreeNode } from './tree.js';
import { blockKey, patchKey } from './tree.js';

type StoredBytes = Uint8Array | undefined;

/** The stored block and patch of a leaf. */
export type StoredLeaf = readonly [base: StoredBytes, patch: StoredBytes];

export interface BackgroundReads {
  /** Returns `undefined` if the engine cannot read in the background. */
  getManyBytes(keys: string[]): Promise<readonly StoredBytes[]> | undefined;
}

class Window {
  /** The base and the patch of each leaf, in turn. The list is empty if the read failed. */
  private values: Awaitable<readonly StoredBytes[]>;

  constructor(
    readonly leaves: readonly TreeNode[],
    reading: Promise<readonly StoredBytes[]>,
  ) {
    // Ignore a failure: the scan then reads each leaf itself, and reports the error if it gets that far.
    this.values = reading
      .catch(() => [])
      .then((values) => {
        this.values = values;
        return values;
      });
  }

  at(position: number): Awaitable<StoredLeaf | undefined> {
    const { values } = this;
    if ('then' in values) return values.then(() => this.at(position));
    return values.length === 0 ? undefined : [values[2 * position], values[2 * position + 1]];
  }
}

export class ReadAhead {
  /** False once the engine has turned out to have no `getMany`. */
  isSupported = true;
  private current: Window | undefined = undefined;
  private next: Window | undefined = undefined;

  /** Whether there is room for another window. */
  get wantsMore(): boolean {
    return this.isSupported && this.next === undefined;
  }

  has(leaf: TreeNode): boolean {
    return this.current?.leaves.includes(leaf) === true;
  }

  request(space: Space, leaves: readonly TreeNode[], source: BackgroundReads): void {
    const reading = source.getManyBytes(leaves.flatMap(({ id }) => [blockKey(space, id), patchKey(space, id)]));
    this.isSupported = reading !== undefined;
    this.next = reading && new Window(leaves, reading);
  }

  /** Returns the stored bytes of a leaf, or `undefined` if the caller must read them itself. */
  take(leaf: TreeNode): Awaitable<StoredLeaf | undefined> {
    if (this.next !== undefined && !this.has(leaf)) {
      this.current = this.next;
      this.next = undefined;
    }
    const position = this.current?.leaves.indexOf(leaf) ?? -1;
    return position < 0 ? undefined : this.current?.at(position);
  }
}
