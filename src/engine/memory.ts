import { type Awaitable, Pacer, run, type Task } from '../runtime/task.js';
import { type Engine, type Entry, type Snapshot, takeEntries, type Write } from './engine.js';
import { KeyTree } from './key-tree.js';

/**
 * The engine behind `:memory:`. Each commit creates a new copy-on-write tree, so a snapshot is just the current tree.
 */
export class MemoryEngine implements Engine {
  readonly shared = false;
  private tree = new KeyTree<Uint8Array>();

  snapshot(): Snapshot {
    const { tree } = this;
    return {
      get: (key) => tree.get(key),
      scan({ start, end, reverse, limit }) {
        const { keys, values } = tree.slice(start, end, reverse, limit);
        return takeEntries(
          keys.map((key, i): Entry => [key, values[i]]),
          limit,
        );
      },
      release() {},
    };
  }

  commit(writes: readonly Write[]): Awaitable<void> {
    return run(this.apply(writes));
  }

  close(): void {
    this.tree = new KeyTree();
  }

  private *apply(writes: readonly Write[]): Task<void> {
    const tree = this.tree.clone();
    const pacer = new Pacer();
    for (let i = 0; i < writes.length; i++) {
      const [key, value] = writes[i];
      // Copied, since a value may be a view that would keep a much larger buffer alive.
      if (value !== undefined) tree.set(key, new Uint8Array(value));
      else tree.delete(key);
      if (i % 256 === 255 && pacer.due()) yield pacer.pause();
    }
    this.tree = tree;
  }
}
