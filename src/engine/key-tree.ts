/**
 * An in-memory, copy-on-write B+tree with string keys. It holds the data of the memory engine, and the records of
 * snapshots and write sets.
 *
 * A clone shares all its nodes with the original, so cloning takes constant time. Each node records the tree that owns
 * it, and any other tree copies the node before changing it.
 */

const NODE_SIZE = 32;

/** A leaf's items are values. In a branch, `keys[i]` is a lower bound for the keys under `items[i]`, unless i is 0. */
interface KeyTreeNode {
  /** Only the tree with this token may change the node in place. */
  readonly owner: object;
  readonly leaf: boolean;
  keys: string[];
  items: unknown[];
}

/** A recently used leaf, and the range of keys that belong in it: [low, high). */
interface Finger {
  readonly leaf: KeyTreeNode;
  readonly low: string;
  readonly high: string;
}

export interface Slice<T> {
  readonly keys: readonly string[];
  readonly values: readonly T[];
}

/** The position of the first key that is not less than `key`. */
export function lowerBound(keys: readonly string[], key: string): number {
  let low = 0;
  let high = keys.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (keys[middle] < key) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The position of the last key that is not greater than `key`, or -1. */
export function floorIndex(keys: readonly string[], key: string): number {
  const at = lowerBound(keys, key);
  return keys[at] === key ? at : at - 1;
}

export class KeyTree<T> {
  private owner = {};
  private root: KeyTreeNode;
  /**
   * One finger for each kind of space, chosen by a key's first byte. Consecutive statements tend to use the same few
   * leaves: the end of a table, its counters, and the schema's stamp.
   */
  private fingers: (Finger | undefined)[] | undefined = undefined;

  constructor(
    root?: KeyTreeNode,
    public size = 0,
  ) {
    this.root = root ?? { owner: this.owner, leaf: true, keys: [], items: [] };
  }

  clone(): KeyTree<T> {
    this.owner = {};
    return new KeyTree<T>(this.root, this.size);
  }

  get(key: string): T | undefined {
    const node = this.leafOf(key);
    const at = lowerBound(node.keys, key);
    return node.keys[at] === key ? (node.items[at] as T) : undefined;
  }

  /** Returns the key's previous value. */
  set(key: string, value: T): T | undefined {
    let node = this.leafOf(key);
    if (node.owner !== this.owner || node.keys.length >= NODE_SIZE) node = this.makeRoom(key);
    const at = lowerBound(node.keys, key);
    if (node.keys[at] === key) {
      const previous = node.items[at] as T;
      node.items[at] = value;
      return previous;
    }
    insertAt(node, at, key, value);
    this.size++;
    return undefined;
  }

  /** Nodes are dropped when they empty, and never merged. */
  delete(key: string): void {
    if (this.get(key) === undefined) return;
    this.fingers = undefined;
    this.root = this.own(this.root);
    if (--this.size === 0) this.root = { owner: this.owner, leaf: true, keys: [], items: [] };
    else this.remove(this.root, key);
  }

  /** Up to `limit` entries of [start, end), from the first or from the last. */
  slice(start: string, end: string, reverse: boolean, limit: number): Slice<T> {
    const slice = { keys: [] as string[], values: [] as T[] };
    const visit = (node: KeyTreeNode): void => {
      const first = node.leaf ? lowerBound(node.keys, start) : childIndex(node, start);
      const last = node.leaf ? lowerBound(node.keys, end) - 1 : childIndex(node, end);
      for (let i = first; i <= last && slice.keys.length < limit; i++) {
        const at = reverse ? first + last - i : i;
        if (node.leaf) {
          slice.keys.push(node.keys[at]);
          slice.values.push(node.items[at] as T);
        } else visit(node.items[at] as KeyTreeNode);
      }
    };
    visit(this.root);
    return slice;
  }

  /** Every entry, in order, a leaf at a time. */
  *leaves(node = this.root): Generator<Slice<T>> {
    if (node.leaf) yield { keys: node.keys, values: node.items as T[] };
    else for (const child of node.items) yield* this.leaves(child as KeyTreeNode);
  }

  private leafOf(key: string): KeyTreeNode {
    let node = this.root;
    if (node.leaf) return node;
    this.fingers ??= new Array(8);
    const kind = key.charCodeAt(0) & 7;
    const finger = this.fingers[kind];
    if (finger !== undefined && finger.low <= key && key < finger.high) return finger.leaf;
    let low = '';
    let high = '\x80';
    while (!node.leaf) {
      const at = childIndex(node, key);
      if (at > 0) low = node.keys[at];
      if (at + 1 < node.keys.length) high = node.keys[at + 1];
      node = node.items[at] as KeyTreeNode;
    }
    this.fingers[kind] = { leaf: node, low, high };
    return node;
  }

  /**
   * Returns the key's leaf, after copying and splitting nodes so that this tree owns the whole path and none of it is
   * full.
   */
  private makeRoom(key: string): KeyTreeNode {
    this.fingers = undefined;
    this.root = this.own(this.root);
    if (this.root.keys.length >= NODE_SIZE)
      this.root = { owner: this.owner, leaf: false, keys: [''], items: [this.root] };
    let node = this.root;
    while (!node.leaf) {
      const at = childIndex(node, key);
      const child = this.ownChild(node, at);
      if (child.keys.length < NODE_SIZE) node = child;
      else this.split(node, at);
    }
    return node;
  }

  private own(node: KeyTreeNode): KeyTreeNode {
    if (node.owner === this.owner) return node;
    return { owner: this.owner, leaf: node.leaf, keys: node.keys.slice(), items: node.items.slice() };
  }

  private ownChild(parent: KeyTreeNode, at: number): KeyTreeNode {
    const child = this.own(parent.items[at] as KeyTreeNode);
    parent.items[at] = child;
    return child;
  }

  private split(parent: KeyTreeNode, at: number): void {
    const { leaf, keys, items } = parent.items[at] as KeyTreeNode;
    const right = { owner: this.owner, leaf, keys: keys.splice(NODE_SIZE / 2), items: items.splice(NODE_SIZE / 2) };
    insertAt(parent, at + 1, right.keys[0], right);
  }

  private remove(node: KeyTreeNode, key: string): void {
    const at = node.leaf ? lowerBound(node.keys, key) : childIndex(node, key);
    if (!node.leaf) {
      const child = this.ownChild(node, at);
      this.remove(child, key);
      if (child.keys.length > 0) return;
    }
    node.keys.splice(at, 1);
    node.items.splice(at, 1);
  }
}

/** The first key of a branch is ignored: the first child takes every key below the second child's key. */
function childIndex({ keys }: KeyTreeNode, key: string): number {
  let low = 1;
  let high = keys.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (key < keys[middle]) high = middle;
    else low = middle + 1;
  }
  return low - 1;
}

function insertAt({ keys, items }: KeyTreeNode, at: number, key: string, item: unknown): void {
  for (let i = keys.length; i > at; i--) {
    keys[i] = keys[i - 1];
    items[i] = items[i - 1];
  }
  keys[at] = key;
  items[at] = item;
}
